"""Nothing from after an origin may reach the projection from it. Each test alters the later data of a synthetic study.

The projected people are recovered from the errors, as published x (1 + bias / 100).
"""

from collections import defaultdict
from random import Random

import pytest
from support import SEEDS, read_table

import popaccounts

ORIGIN = 2015
TABLES = ("population", "births", "deaths", "migration", "immigration", "emigration")


def synthetic():
    return {name: read_table(SEEDS / "synthetic" / f"{name}.csv") for name in TABLES}


def is_later(row):
    return int((row.get("year") or row["period"])[-4:]) > ORIGIN


def altered(tables):
    """Every later figure is up to 5% larger or smaller."""
    factor = Random(1).uniform
    return {
        name: [row | {"count": float(row["count"]) * factor(0.95, 1.05)} if is_later(row) else row for row in rows]
        for name, rows in tables.items()
    }


def summed(rows, labels):
    sums = defaultdict(float)
    for row in rows:
        sums[tuple(labels(row).items())] += float(row["count"])
    return [dict(key, count=count) for key, count in sums.items()]


def projected(study, settings):
    """The people whom each method expects in 2020, from 2010 and from 2015, by region and age."""
    published = defaultdict(float)
    for row in read_table(study / "population.csv"):
        if row["year"] == "2020":
            published[row["region"], "85+" if row["age"] in ("85-89", "90+") else row["age"]] += float(row["count"])
    rows = popaccounts.backtest(study, settings=settings, by=["origin", "region", "age"]).to_pylist()
    return {
        (row["method"], row["origin"], *place): published[place] * (1 + row["bias"] / 100)
        for row in rows
        if row["origin"] + 5 * row["horizon"] == 2020
        for place in [(row["region"], row["age"])]
    }


def as_it_is(tables):
    return tables


def with_ages_of_deaths_only_later(tables):
    """The whole study spreads the earlier deaths by the schedule of the last period."""
    earlier = (row for row in tables["deaths"] if not is_later(row))
    totals = summed(earlier, lambda row: {name: row[name] for name in ("period", "region", "sex")} | {"age": "0+"})
    return tables | {"deaths": totals + list(filter(is_later, tables["deaths"]))}


def with_a_matrix_only_later(tables):
    """The whole study fits the earlier totals to the pattern of the last period."""
    earlier = [row for row in tables["migration"] if not is_later(row)]

    def totals(end):
        return summed(
            earlier, lambda row: {name: row[name] for name in ("period", "sex", "age")} | {"region": row[end]}
        )

    matrix = list(filter(is_later, tables["migration"]))
    return tables | {"migration": matrix, "in_migration": totals("destination"), "out_migration": totals("origin")}


FITTED = {"method.destinations": "fitted", "tables.in_migration.age": "end", "tables.out_migration.age": "end"}


@pytest.mark.parametrize(
    ("arrange", "settings"),
    [
        (as_it_is, {}),
        (as_it_is, {"balance.enabled": True, "balance.method": "other_change"}),
        (as_it_is, {"projection.base_periods": 2, "method.closure": "residual_migration"}),
        (as_it_is, {"projection": {"mortality_trend": "fitted", "smoothing": "own_past", "start": "published"}}),
        (with_ages_of_deaths_only_later, {"model": "cohort"}),
        (with_a_matrix_only_later, FITTED),
    ],
)
def test_later_figures_do_not_move_a_projection(memory, arrange, settings):
    tables = arrange(synthetic())
    before, after = (memory.study(like="synthetic", **own) for own in (tables, altered(tables)))
    expected = projected(before, settings)

    assert ("study", ORIGIN, "CAP", "20-24") in expected
    assert projected(after, settings) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("arrange", "settings"), [(with_ages_of_deaths_only_later, {"model": "cohort"}), (with_a_matrix_only_later, FITTED)]
)
def test_in_the_whole_study_those_figures_do_reach_earlier_periods(memory, arrange, settings):
    tables = arrange(synthetic())
    before, after = (memory.run(memory.study(like="synthetic", **own), settings) for own in (tables, altered(tables)))
    first = "SELECT sex, cohort, origin, destination, sum(people) FROM v_cells WHERE start_year = 2005 AND run_id = "

    assert memory.keyed(f"{first}{before.run_id} GROUP BY ALL") != pytest.approx(
        memory.keyed(f"{first}{after.run_id} GROUP BY ALL")
    )


@pytest.fixture(scope="module")
def plain():
    return projected(SEEDS / "synthetic", {})


def test_later_constraints_and_settings_do_not_move_a_projection(memory, plain):
    constraints = "period,sex,age,side,region,count 2015-2020,female,20-24,died,CAP,500"
    later = {"periods.2015-2020": {"balance": {"enabled": True}, "births": {"male_share": 0.9, "exposure": "initial"}}}
    study = memory.study(like="synthetic", constraints=constraints)

    assert projected(study, later | {"projection.periods": 4, "projection.backward_periods": 1}) == plain


def test_a_table_that_begins_later_is_absent_and_not_zero(memory):
    tables = synthetic()
    late = memory.study(like="synthetic", emigration=list(filter(is_later, tables["emigration"])))
    settings = (SEEDS / "synthetic" / "study.toml").read_text().replace('emigration = { age = "end" }', "")

    assert projected(late, {}) == projected(memory.study(settings, like="synthetic", emigration=None), {})


@pytest.mark.parametrize(
    "change",
    [
        {"component": "immigration", "scale": 0.5},
        {"component": "deaths", "trend": -0.02, "from": 2020},
        {"component": "births", "target": 1.1, "by": 2030},
        {"component": "deaths", "target": 88},
    ],
)
def test_the_studys_assumptions_about_the_future_are_left_out(plain, change):
    settings = {"projection.periods": 3, "projection.changes": [change]}

    assert projected(SEEDS / "synthetic", settings) == plain


def test_a_note_says_that_they_are():
    settings = {"projection.periods": 1, "projection.changes": [{"component": "births", "target": 1.1}]}

    assert (
        b"projection.changes" in popaccounts.backtest(SEEDS / "synthetic", settings=settings).schema.metadata[b"notes"]
    )


def test_control_totals_are_left_out_whatever_their_years(memory, plain):
    study = memory.study(
        like="synthetic", control_totals="year,count 2010,1900000 2015,2000000 2020,2100000 2025,2200000"
    )

    assert projected(study, {"projection.periods": 1}) == plain
    assert b"hindsight: control_totals" in popaccounts.backtest(study).schema.metadata[b"notes"]


def test_coverage_is_that_of_the_intervals_which_could_have_been_drawn_then(memory):
    """Each region's later stock is put just inside or just outside an end of its interval."""
    tables, draws = synthetic(), {"uncertainty.draws": 30, "uncertainty.seed": 4}
    then = {name: [row for row in rows if not is_later(row)] for name, rows in tables.items()}
    solved = memory.run(memory.study(like="synthetic", **then), draws | {"projection.periods": 1})
    intervals = {
        row["area"]: row
        for row in solved.population_intervals.to_pylist()
        if (row["year"], row["level"], row["sex"], row["age"]) == (2020, "region", "all", "all")
    }
    places = {"CAP": ("low_80", 1), "COA": ("low_80", -1), "ISL": ("high_80", 1), "UPL": ("high_80", -1)}
    later = altered(tables)
    for region, (end, step) in places.items():
        rows = [row for row in later["population"] if is_later(row) and row["region"] == region]
        factor = (intervals[region][end] + step) / sum(row["count"] for row in rows)
        for row in rows:
            row["count"] *= factor
    study = memory.study(like="synthetic", **later)

    def coverage(*by):
        rows = popaccounts.backtest(study, settings=draws, horizon=1, by=["origin", *by]).to_pylist()
        assert all((row["coverage"] is None) == (row["method"] != "study") for row in rows)
        return {
            row.get("region"): row["coverage"] for row in rows if (row["method"], row["origin"]) == ("study", ORIGIN)
        }

    assert coverage("region") == {"CAP": 100, "COA": 0, "ISL": 0, "UPL": 100}
    assert coverage() == {None: 50}
