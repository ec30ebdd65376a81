"""`explain-indicator`: each tree's arithmetic must give the value of its view. The studies are synthetic."""

import json

import pytest
from audited import assert_the_arithmetic_holds, nodes, small
from support import SEEDS, read_table

import popaccounts

TOWNS = SEEDS.parent / "tests" / "fixtures" / "studies" / "towns"
DRAWN = {"projection.periods": 2, "uncertainty.draws": 20, "life_table.method": "none"}
QUANTILES = ["low_95", "low_80", "median", "high_80", "high_95"]


def rows_of(db, view, where):
    return popaccounts.sql(f"SELECT * FROM {view} WHERE {where}", db=db).to_pylist()


def assert_traced(db, view, where, when):
    """Every figure of one row of the view is traced, and every blank is refused. Returns the names of the blanks."""
    table = popaccounts.sql(f"SELECT * FROM {view} WHERE {where}", db=db)
    (row,), blanks = table.to_pylist(), set()
    for name in (field.name for field in table.schema if field.type == "double" or field.type == "null"):
        asked = {"db": db, "region": row["area"], when: row[when], "depth": 50}
        if row[name] is None:
            blanks.add(name)
            with pytest.raises(popaccounts.InputError, match=f"has no {name} for"):
                popaccounts.explain_indicator(name, **asked)
            continue
        tree = popaccounts.explain_indicator(name, **asked)
        assert tree["value"] == pytest.approx(row[name], rel=1e-9, abs=1e-9), name
        assert "equation" in tree and any("cells" in node for node in nodes(tree)), name
        assert_the_arithmetic_holds(tree)
    return blanks


def older_towns(work):
    """The towns with their open group divided at 80, so that they have every indicator. 15 and 65 cut groups."""
    tables = {}
    for name in ("population", "deaths", "migration", "immigration", "emigration"):
        tables[name] = []
        for row in read_table(TOWNS / f"{name}.csv"):
            parts = {"60-79": 0.75, "80+": 0.25} if row["age"] == "60+" else {row["age"]: 1}
            tables[name] += [row | {"age": age, "count": float(row["count"]) * share} for age, share in parts.items()]
    return work.study(like=TOWNS, **tables)


@pytest.mark.parametrize("database", ["duckdb", "postgres"])
def test_every_indicator_and_interval_is_that_of_its_view(request, work, database):
    db = work.db if database == "duckdb" else request.getfixturevalue("postgres")
    popaccounts.run(older_towns(work), db=db, settings=DRAWN | {"uncertainty.seed": 7, "uncertainty.migration": 0.05})

    for area, year in (("A", 2000), ("east", 2020), ("all", 2060)):
        assert not assert_traced(db, "v_population_indicators", f"area = '{area}' AND year = {year}", "year")
    assert not assert_traced(db, "v_period_indicators", "area = 'east' AND start_year = 2000", "period")
    for area, name in (("all", "total_fertility_rate"), ("all", "growth_rate"), ("C", "net_migration_rate")):
        (row,) = rows_of(db, "v_period_indicators", f"area = '{area}' AND end_year = 2060")
        assert popaccounts.explain_indicator(name, db=db, region=area, year=2060)["value"] == pytest.approx(row[name])

    people = popaccounts.explain_indicator("people", db=db, region="Town B", year=2060, sex="male", age="20-39")
    where = "year = 2060 AND sex = 'male' AND age = '20-39'"
    assert people["value"] == pytest.approx(rows_of(db, "v_age_structure", f"region = 'B' AND {where}")[0]["people"])
    assert people["cells"] == "the cells that survived in Town B (2040-2060, male), aged 20-39 at the end"
    traced = [(people, *rows_of(db, "v_population_intervals", f"area = 'B' AND {where}"))]
    for name in ("births", "internal_in", "net_migration"):
        tree = popaccounts.explain_indicator(name, db=db, region="east", period="2020-2040")
        central = rows_of(db, "v_group_components", "group_name = 'east' AND start_year = 2020")
        assert tree["value"] == pytest.approx(sum(row[name] for row in central))
        assert_the_arithmetic_holds(tree)
        where = f"area = 'east' AND start_year = 2020 AND component = '{name}'"
        traced.append((tree, *rows_of(db, "v_component_intervals", where)))
    for tree, row in traced:
        assert [tree["interval"][key] for key in (*QUANTILES, "draws", "seed")] == [*map(row.get, QUANTILES), 20, 7]
    walks = {(walk["component"], walk["walk"]): walk for walk in people["interval"]["walks"]}
    stored = {(row["component"], row["walk"]): row["variance"] for row in rows_of(db, "v_walk_variances", "TRUE")}
    assert {key: walk["value"] for key, walk in walks.items()} == stored
    assert walks["internal_in", "regional"]["value"] == pytest.approx(0.025**2 * 20)
    for walk in walks.values():
        assert_the_arithmetic_holds(walk)


@pytest.mark.parametrize(
    ("model", "when", "given"),
    [("aggregate", "start", {"people"}), ("age_group", "event", {"people", "share_under_15"})],
)
def test_other_models_are_traced_and_blanks_are_refused(work, model, when, given):
    work.run(work.study(**small(when)), {"model": model})

    blanks = assert_traced(work.db, "v_population_indicators", "area = 'B' AND year = 2005", "year")
    assert "sex_ratio" in blanks and not blanks & given
    assert "total_fertility_rate" in assert_traced(work.db, "v_period_indicators", "area = 'A'", "period")


def test_a_walks_variance_weighs_what_history_shows(work):
    work.shared_run(SEEDS / "synthetic", DRAWN | {"projection.periods": 1})

    walks = popaccounts.explain_indicator("births", db=work.db, run="synthetic", year=2025)["interval"]["walks"]

    changes = [node["value"] for walk in walks for node in nodes(walk) if node.get("symbol") == "n"]
    assert 0 < min(changes) < 30 < max(changes)
    assert any(node["value"] for walk in walks for node in nodes(walk) if node.get("symbol") == "seen")
    for walk in walks:
        assert_the_arithmetic_holds(walk)


def test_a_stock_is_the_sum_of_the_cells_that_it_names(work):
    work.shared_run(TOWNS, DRAWN)

    tree = popaccounts.explain_indicator("people", db=work.db, region="A", year=2020, sex="female", age="20-39")

    assert tree["cells"] == "the cells that existed in Town A (2020-2040, female, cohort 20-39)"
    where = "origin = 'A' AND period = '2020-2040' AND sex = 'female' AND cohort = '20-39'"
    assert tree["value"] == pytest.approx(work.value(f"SELECT sum(people) FROM v_cells WHERE {where}"))
    assert "interval" not in tree


def test_the_command_prints_the_interval_and_refuses_what_it_cannot_trace(cli, work):
    work.shared_run(TOWNS, DRAWN)
    (row,) = rows_of(work.db, "v_component_intervals", "area = 'all' AND component = 'deaths' AND end_year = 2040")

    printed = cli("explain-indicator", "deaths", "--period", "2020-2040").out
    for words in (*(f"{row[name]:,.1f}" for name in QUANTILES), "20 draws", "the cells that died in any region"):
        assert words in printed
    assert json.loads(cli("explain-indicator", "people", "--year", 2060, "--format", "json").out)["interval"]["walks"]
    for arguments, remedy in {
        "median --year 2000": "median_age",
        "median_age": "--year",
        "births": "--period",
        "births --year 2000": "no period that ends in",
        "births --year 2020 --period 2000-2020": "not both",
        "births --year 2020 --sex male": "Only 'people'",
        "people --year 2020 --age 20-24": "20-39",
        "people --year 2020 --region external": "outside the study",
        "life_expectancy_all_low_95 --year 2040": "Only a period of history",
    }.items():
        result = cli("explain-indicator", *arguments.split())
        assert result.status == 2 and remedy in " ".join(result.err.split()), arguments
