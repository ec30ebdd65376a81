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


def assert_margins_are_the_inputs(study, opening, born, died):
    """The three margins are by period, sex and region."""
    periods = {row["period"] for row in study["deaths"]}
    stocks = [row | {"period": f"{row['year']}-{row['year'] + 5}"} for row in study["population"]]
    key = "period", "sex", "region"
    assert_same_cells(opening, totals([row for row in stocks if row["period"] in periods], *key))
    assert_same_cells(born, totals(study["births"], *key))
    assert_same_cells(died, totals(study["deaths"], *key))


def assert_growth_adds_up(growth):
    assert growth
    for row in growth:
        change = row["births"] - row["deaths"] + row["net_migration"]
        assert row["final_population"] == pytest.approx(row["initial_population"] + change, abs=1e-6)
    assert sum(row["net_internal"] for row in growth) == pytest.approx(0, abs=1e-6)


@settings(max_examples=20)
@given(study=studies())
def test_rows_columns_and_growth_add_up(memory, study):
    solved = memory.run(memory.study(**study))
    cells = [cell | {"count": cell["people"]} for cell in solved.cells.to_pylist()]

    def summed(zone, state):
        chosen = [c for c in cells if state in (c["initial_state"], c["final_state"]) and c[zone] != "external"]
        return totals(chosen, "period", "sex", zone)

    assert_margins_are_the_inputs(
        study, summed("origin", "existed"), summed("origin", "born"), summed("destination", "died")
    )
    assert_growth_adds_up(solved.components.to_pylist())


@settings(max_examples=20)
@given(study=studies())
def test_the_views_of_rows_columns_and_growth_add_up(work, study):
    run = f"run_id = {work.run(work.study(**study)).run_id}"

    def summed(view, state):
        query = f"SELECT period, sex, region, sum(people) FROM {view} WHERE {run} AND {state}"
        return work.keyed(query + " AND region <> 'external' GROUP BY ALL")

    assert_margins_are_the_inputs(
        study,
        summed("v_row_sums", "initial_state = 'existed'"),
        summed("v_row_sums", "initial_state = 'born'"),
        summed("v_column_sums", "final_state = 'died'"),
    )
    assert_growth_adds_up(work.rows(f"SELECT * FROM v_components_of_growth WHERE {run}"))
    births = work.value(f"SELECT sum(births) FROM v_vital_rates WHERE {run}")
    assert births == pytest.approx(sum(row["count"] for row in study["births"]))


@settings(max_examples=10)
@given(study=studies())
def test_the_order_of_regions_and_rows_changes_nothing(memory, study):
    random = Random(1)
    shuffled = {name: rows if name == "settings" else random.sample(rows, len(rows)) for name, rows in study.items()}
    regions = [{"region": code} for code in dict.fromkeys(row["region"] for row in study["population"])]

    first = memory.run(memory.study(**study))
    second = memory.run(memory.study(**shuffled, regions=regions[::-1]))

    assert_same_cells(memory.cells(second), memory.cells(first))
