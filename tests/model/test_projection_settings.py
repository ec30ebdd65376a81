"""The changes that every run of a study has, and the stock that its projection starts from."""

import pytest
from audited import ALL_AGES, by_year, failures, pooled, small

HALF = {"component": "immigration", "scale": 0.5}
IMMIGRANTS = (
    "SELECT run_id, sum(people) FROM v_cells WHERE period = '2005-2010' AND origin = 'external' "
    "AND initial_state = 'existed' AND final_state = 'survived' GROUP BY 1"
)
PUBLISHED = {"periods": 2, "start": "published"}


def test_a_scenario_multiplies_the_changes_of_the_study(memory):
    study = memory.study(**ALL_AGES)
    settings = {"projection": {"periods": 1, "changes": [HALF]}, "scenarios.s.changes": [HALF | {"scale": 3}]}

    solved = memory.run(study, settings)
    memory.run(study, settings, scenario="s")

    assert memory.keyed(IMMIGRANTS) == pytest.approx({1: 40 * 0.5, 2: 40 * 0.5 * 3})
    assert "The projection assumes that immigration is multiplied by 0.5." in solved.notes


def test_a_change_beyond_a_short_projection_is_noted_and_a_wrong_one_refused(memory):
    study = memory.study(**ALL_AGES)

    solved = memory.run(study, {"projection": {"periods": 1, "changes": [HALF | {"from": 2030}]}})

    assert memory.keyed(IMMIGRANTS) == pytest.approx({1: 40})
    assert any("does not reach this change" in note for note in solved.notes)
    refusal = memory.refusal(study, {"projection.changes": [HALF | {"regions": ["Z"]}]})
    assert "projection.changes: " in refusal


@pytest.mark.parametrize(
    ("study", "year", "published"),
    [
        (ALL_AGES, 2005, {"A": 930, "B": 560}),
        (pooled("event"), 2005, {"A": 535, "B": 58}),
        (by_year("event", "moves", closing=True), 2002, {"A": 530, "B": 50}),
    ],
    ids=["aggregate", "cohort", "age_group"],
)
def test_a_projection_can_start_from_the_published_stock(work, study, year, published):
    work.run(work.study(**study), {"projection": PUBLISHED})

    stocks = "SELECT region, sum({}_population) FROM v_components_of_growth WHERE {}_year = {} GROUP BY 1"
    assert work.keyed(stocks.format("initial", "start", year)) == pytest.approx(published)
    assert work.keyed(stocks.format("final", "end", year)) != pytest.approx(published)
    assert failures(work.db) == []


def test_a_published_start_needs_that_stock(memory):
    refusal = memory.refusal(memory.study(**small()), {"projection": PUBLISHED})

    assert "published population of 2005, and there is none" in refusal
