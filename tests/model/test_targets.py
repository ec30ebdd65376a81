"""Targets for total fertility, life expectancy and migrants. The views, which are SQL, say whether they are met."""

import numpy as np
import pytest
from audited import (
    ALL_AGES,
    BY_SEX,
    CASES,
    POOLED,
    assert_the_arithmetic_holds,
    failures,
    nodes,
    over_two_years,
    run_case,
    small,
    tampered,
)

import popaccounts

STUDIES = {case.id: case.values for case in CASES}
INDICATORS = """
    SELECT area, total_fertility_rate, life_expectancy_female, life_expectancy_male
    FROM v_period_indicators ORDER BY start_year"""
A_YEAR = """
    SELECT sum({} / (end_year - start_year)) AS figure FROM v_components_of_growth WHERE {}
    GROUP BY start_year ORDER BY start_year"""


def series(work, query):
    return [row["figure"] for row in work.rows(query)]


def line(base, target, steps, periods):
    return pytest.approx([base + (target - base) * min(step / steps, 1) for step in range(periods + 1)], rel=1e-7)


def projecting(periods, *changes, **more):
    return {"projection": {"periods": periods, "changes": list(changes), **more}}


@pytest.mark.parametrize(
    ("study", "by", "settings"),
    [
        (BY_SEX, 2012, {}),
        (BY_SEX, 2015, {"projection.method": "transition_rates", "life_table.years_lived": {"0-4": 0.5}}),
        (BY_SEX, 2011, {"projection.deaths": "counts", "projection.births": "counts", "births.fertile_sex": "both"}),
        (over_two_years(BY_SEX), 2005, {}),
    ],
    ids=["cohort", "transition_rates", "counts", "age_group"],
)
def test_the_views_move_in_a_straight_line_to_each_target_and_stay(work, study, by, settings):
    changes = [
        {"component": "births", "target": 1.4, "by": by},
        {"component": "deaths", "target": 52, "by": by, "regions": ["A"]},
        {"component": "emigration", "target": 1.5, "by": by},
    ]

    work.run(work.study(**study), projecting(3, *changes) | settings)

    rows = work.rows(INDICATORS)
    for figures, target in (
        ([row["total_fertility_rate"] for row in rows if row["area"] == "all"], 1.4),
        ([row["life_expectancy_female"] for row in rows if row["area"] == "A"], 52),
        ([row["life_expectancy_male"] for row in rows if row["area"] == "A"], 52),
        (series(work, A_YEAR.format("emigration", "TRUE")), 1.5),
    ):
        assert abs(figures[0] / target - 1) > 0.02
        assert figures == line(figures[0], target, 2, 3)


def test_greenland_meets_its_targets_from_the_mean_of_its_base(work, real_studies):
    changes = [
        {"component": "births", "target": 1.5, "by": 2030},
        {"component": "deaths", "target": 80, "by": 2022, "sexes": ["female"], "ages": "50+"},
    ]

    work.run(real_studies / "greenland", projecting(2, *changes, base_periods=3) | {"history": "regions"})

    rows = [row for row in work.rows(INDICATORS) if row["area"] == "all"]
    for name, target, steps in (("total_fertility_rate", 1.5, 10), ("life_expectancy_female", 80, 2)):
        *history, first, second = (row[name] for row in rows)
        base = np.mean(history[-3:])
        assert [base, first, second] == line(base, target, steps, 2)


@pytest.mark.parametrize(
    ("study", "change", "column", "where"),
    [
        (ALL_AGES, {"component": "immigration", "regions": ["B"]}, "immigration", "region = 'B'"),
        (POOLED, {"component": "migration", "regions": ["A"]}, "internal_out", "region = 'A'"),
        (POOLED, {"component": "migration", "destinations": ["A"]}, "internal_in", "region = 'A'"),
        (
            BY_SEX,
            {"component": "immigration", "ages": "10+", "sexes": ["male"]},
            "immigration",
            "age_from >= 10 AND sex = 'male'",
        ),
    ],
)
@pytest.mark.parametrize("target", [0, 12])
def test_migrants_are_counted_in_the_chosen_regions_ages_and_sexes(memory, study, change, column, where, target):
    memory.run(memory.study(**study), projecting(2, change | {"target": target}))

    assert series(memory, A_YEAR.format(column, where))[1:] == pytest.approx([target, target], rel=1e-7)


def test_a_later_target_takes_over_and_a_part_is_met_with_the_whole(memory):
    immigration = {"component": "immigration"}
    legs = immigration | {"target": 20}, immigration | {"target": 40, "from": 2010, "by": 2020}

    memory.run(memory.study(**ALL_AGES), projecting(4, *legs, immigration | {"target": 15, "regions": ["B"]}))

    assert series(memory, A_YEAR.format("immigration", "TRUE"))[1:] == pytest.approx([20, 30, 40, 40])
    assert series(memory, A_YEAR.format("immigration", "region = 'B'"))[1:] == pytest.approx([15] * 4)


@pytest.mark.parametrize(("change", "expected"), [({"target": 7}, 7), ({"scale": 0.5}, 10)])
def test_a_scenario_replaces_or_multiplies_the_target_of_the_study(memory, change, expected):
    settings = projecting(2, {"component": "immigration", "target": 20})
    settings["scenarios.s.changes"] = [{"component": "immigration"} | change]

    memory.run(memory.study(**ALL_AGES), settings, scenario="s")

    assert series(memory, A_YEAR.format("immigration", "TRUE"))[1:] == pytest.approx([expected] * 2, rel=1e-4)


def test_a_given_population_outranks_a_target_for_its_own_period_only(memory):
    study = ALL_AGES | {"population": f"{ALL_AGES['population']} 2010,A,900 2010,B,560"}
    changes = {"component": "emigration", "target": 2}, {"component": "immigration", "target": 12}

    solved = memory.run(memory.study(**study), projecting(2, *changes))

    assert series(memory, A_YEAR.format("immigration", "TRUE"))[1:] == pytest.approx([12, 12])
    _, balanced, later = series(memory, A_YEAR.format("emigration", "TRUE"))
    assert balanced > 10 and later == pytest.approx(2)
    assert memory.value("SELECT sum(people) FROM v_populations WHERE year = 2010") == pytest.approx(1460)
    assert sum("In 2005-2010 a scenario, or balancing" in note for note in solved.notes) == 1


def test_a_target_is_met_over_new_values_and_those_held_from_them(work):
    study = ALL_AGES | {"immigration": f"{ALL_AGES['immigration']} 2005-2010,A,5 2005-2010,B,50"}

    work.run(work.study(**study), projecting(2, {"component": "immigration", "target": 30, "by": 2015}))

    figures = series(work, A_YEAR.format("immigration", "TRUE"))
    assert figures == line(figures[0], 30, 2, 2)
    tree = popaccounts.explain(
        origin="external", destination="B", period="2010-2015", final_state="survived", db=work.db
    )
    assert_the_arithmetic_holds(tree)
    assert failures(work.db) == []


@pytest.mark.parametrize(
    ("study", "changes", "words"),
    [
        (
            BY_SEX,
            [{"component": "deaths", "target": 90, "ages": "0-4"}],
            r"needs 90 in 2005-2010.* is \d[\d.]* to [34]\d\.",
        ),
        (ALL_AGES, [{"component": "emigration", "target": 5000, "by": 2015}], r"can be reached is 0 to \d\d\d\."),
        (small(), [{"component": "immigration", "target": 5, "regions": ["B"]}], "is 0 to 0. A factor needs some"),
        (BY_SEX, [{"component": "deaths", "target": 200}], "from 10 to 120"),
        (
            ALL_AGES,
            [{"component": "immigration", "target": 10, "regions": own} for own in (["A"], ["B"], ["A", "B"])],
            "not together with the other targets",
        ),
        (ALL_AGES, [{"component": "births", "target": 2}], "without ages has no total fertility"),
        (small(), [{"component": "births", "target": 2}], "does not count women"),
        (BY_SEX, [{"component": "births", "target": 2, "scale": 2}], "both a target and a scale"),
        (BY_SEX, [{"component": "births", "target": 2, "until": 2010}], "has no 'until'"),
        (BY_SEX, [{"component": "births", "target": 2, "by": 2005}], "starts only in 2005"),
        (BY_SEX, [{"component": "births", "scale": 2, "by": 2010}], "Add a target"),
    ],
)
def test_a_target_that_cannot_be_met_is_refused_and_nothing_is_stored(work, study, changes, words):
    before = work.db.read_bytes()

    with pytest.raises(popaccounts.InputError, match=words):
        work.run(work.study(**study), projecting(2, *changes))

    assert work.db.read_bytes() == before


def test_the_factors_are_shown_and_solve_has_the_same(work, cli):
    study, settings = STUDIES["targets"]
    summary = run_case(work, study, settings)

    stored = popaccounts.sql("SELECT * FROM v_assumptions ORDER BY assumption_no, start_year", db=work.db)
    solved = popaccounts.solve(work.study(**study), settings=settings, scenario="s").assumptions
    assert solved.schema == stored.drop_columns(["run_id", "run_label"]).schema
    for ours, theirs in zip(solved.to_pylist(), stored.to_pylist(), strict=True):
        assert ours == {
            name: pytest.approx(theirs[name]) if isinstance(ours[name], float) else theirs[name] for name in ours
        }
    factor = f"{stored['factor'][1].as_py():.4f}"
    shown = cli("show", "assumptions", "--db", work.db, "--region", "B").out
    assert "total fertility reaches 1.4 by 2015" in shown and factor in shown and "life expectancy" not in shown
    assert any(note.startswith("The projection assumes that total fertility") for note in summary.notes)


def test_a_projected_cell_is_traced_to_its_target_and_its_scenario(work):
    run_case(work, *STUDIES["targets"])

    cell = {"origin": "external", "destination": "A", "final_state": "survived", "sex": "male", "cohort": "5-9"}
    tree = popaccounts.explain(**cell, period="2010-2015", db=work.db, depth=6)

    assert_the_arithmetic_holds(tree)
    (factor,) = (
        node
        for node in nodes(tree)
        if node.get("symbol") == "scenario_factor"
        and any("immigration" in child["name"] for child in node.get("children", []))
    )
    assert [child.get("wanted", child["value"]) for child in factor["children"]] == pytest.approx([9, 0.5])


def test_sql_catches_an_altered_factor_or_target(work):
    run_case(work, *STUDIES["targets"])

    found = tampered(
        work,
        "UPDATE change_factors SET factor = factor * 1.01 WHERE change_no = 1",
        "UPDATE change_targets SET target = 51 WHERE change_no = 2",
        "UPDATE change_targets SET base_value = base_value + 0.01 WHERE change_no = 5",
        "UPDATE target_steps SET reached = reached + 0.01 WHERE change_no = 1",
    )

    assert "factor of the changes to births" in found
    assert "in the accounts of life_expectancy in assumption 2" in found
    assert "The base value of internal_flow" in found
    assert "recorded as reached of total_fertility" in found
