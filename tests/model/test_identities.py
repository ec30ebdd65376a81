"""What must hold of any study, contradictory or not."""

from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings
from random_studies import studies
from support import assert_same_cells


def totals(rows, *keys):
    sums = Counter()
    for row in rows:
        sums[tuple(row[key] for key in keys)] += row["count"]
    return sums


@settings(max_examples=20)
@given(study=studies())
def test_rows_columns_and_growth_add_up(work, study):
    run = f"run_id = {work.run(work.study(**study)).run_id}"

    def summed(view, state):
        query = f"SELECT period, sex, region, sum(people) FROM {view} WHERE {run} AND {state}"
        return work.keyed(query + " AND region <> 'external' GROUP BY ALL")

    periods = {row["period"] for row in study["deaths"]}
    stocks = [row | {"period": f"{row['year']}-{row['year'] + 5}"} for row in study["population"]]
    key = "period", "sex", "region"
    opening = totals([row for row in stocks if row["period"] in periods], *key)
    assert_same_cells(summed("v_row_sums", "initial_state = 'existed'"), opening)
    assert_same_cells(summed("v_row_sums", "initial_state = 'born'"), totals(study["births"], *key))
    assert_same_cells(summed("v_column_sums", "final_state = 'died'"), totals(study["deaths"], *key))
    growth = work.rows(f"SELECT * FROM v_components_of_growth WHERE {run}")
    assert growth
    for row in growth:
        change = row["births"] - row["deaths"] + row["net_migration"]
        assert row["final_population"] == pytest.approx(row["initial_population"] + change, abs=1e-6)
    assert sum(row["net_internal"] for row in growth) == pytest.approx(0, abs=1e-6)
    births = work.value(f"SELECT sum(births) FROM v_vital_rates WHERE {run}")
    assert births == pytest.approx(sum(row["count"] for row in study["births"]))


@settings(max_examples=10)
@given(study=studies())
def test_the_order_of_regions_and_rows_changes_nothing(work, study):
    random = Random(1)
    shuffled = {name: rows if name == "settings" else random.sample(rows, len(rows)) for name, rows in study.items()}
    regions = [{"region": code} for code in dict.fromkeys(row["region"] for row in study["population"])]

    first = work.run(work.study(**study))
    second = work.run(work.study(**shuffled, regions=regions[::-1]))

    assert_same_cells(work.cells(second), work.cells(first))
