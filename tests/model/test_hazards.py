"""Migrants who die by fitted hazards, against systems whose hazards are known.

Run as a script, it prints the errors that the manual quotes.
"""

import numpy as np
import pytest
from audited import ALL_AGES, CASES, assert_the_arithmetic_holds, crowded, nodes, run_case, small, tampered

import popaccounts
from popaccounts import estimate_accounts

REGIONS = 5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(40)
TIMES, WEIGHTS = (NODES + 1) / 2, WEIGHTS / 2


def system(hazard, seed, people=1_000_000, born=False):
    """The expected cells, by numerical integration over the moment of moving. Each person moves at most once."""
    random = np.random.default_rng(seed)
    dying = hazard * random.uniform(0.8, 1.2, REGIONS)
    moving = random.uniform(0.01, 0.09, (REGIONS, REGIONS + 1)) * (1 - np.eye(REGIONS, REGIONS + 1))
    both, start = dying + moving.sum(axis=1), people * random.uniform(0.3, 1.7, REGIONS)
    after = np.column_stack([np.tile(dying, (REGIONS, 1)), dying])
    survived, died = np.zeros((2, REGIONS + 1, REGIONS + 1))
    for lived, weight in zip(TIMES, WEIGHTS, strict=True) if born else [(1, 1)]:
        for moment, share in zip(lived * TIMES, lived * WEIGHTS * weight, strict=True):
            at_home = share * start * np.exp(-both * moment)
            lasting = np.exp(-after * (lived - moment))
            survived[:-1] += at_home[:, None] * moving * lasting
            died[:-1] += at_home[:, None] * moving * (1 - lasting) + np.diag(at_home * dying, 0) @ np.eye(*moving.shape)
        survived[:-1, :-1] += np.diag(weight * start * np.exp(-both * lived))
    arriving, lasting = 0.05 * start, np.exp(-np.outer(dying, TIMES)) @ WEIGHTS
    survived[-1, :-1], died[-1, :-1] = arriving * lasting, arriving * (1 - lasting)
    return survived, died


def counted(survived, died, born=False, in_moves=False):
    flows = survived + died * in_moves
    return {
        "births" if born else "initial": (survived + died)[:-1].sum(axis=1),
        "final": survived[:, :-1].sum(axis=0),
        "deaths": died[:, :-1].sum(axis=0),
        "migration": flows[:-1, :-1] * (1 - np.eye(REGIONS)),
        "emigration": flows[:-1, -1],
        "immigration": flows[-1, :-1],
        "in_moves": in_moves,
    }


def worst_error(hazard, seed, form):
    tables = counted(*system(hazard, seed))
    final = tables.pop("final")
    estimate = estimate_accounts(**tables, migrant_deaths=form)
    return np.abs(estimate.survived[:, :-1].sum(axis=0) / final - 1).max()


def median_error(dying, form):
    return np.median([worst_error(-np.log(1 - dying), seed, form) for seed in range(20)])


@pytest.mark.parametrize(("dying", "limit"), [(0.78, 0.005), (0.95, 0.03)])
def test_the_worst_region_is_close_where_most_die(dying, limit):
    assert median_error(dying, "hazards") < limit < median_error(dying, "half_period")


@pytest.mark.parametrize("in_moves", [False, True])
@pytest.mark.parametrize("born", [False, True])
@pytest.mark.parametrize(
    ("closure", "unknown"), [("forward", "final"), ("residual_emigrants", "emigration"), ("residual_deaths", "deaths")]
)
def test_each_closure_gives_back_the_true_cells_of_a_large_population(closure, unknown, born, in_moves):
    survived, died = system(1.5, 1, people=1e9, born=born)
    tables = counted(survived, died, born, in_moves)
    del tables[unknown]
    estimate = estimate_accounts(**tables, closure=closure, migrant_deaths="hazards")
    assert (estimate.born_survived if born else estimate.survived) == pytest.approx(survived, rel=1e-4)
    assert (estimate.born_died if born else estimate.died) == pytest.approx(died, rel=1e-4)


def test_small_counts_take_the_papers_rule():
    tables = counted(*system(1.5, 1, people=600))
    del tables["final"]
    assert np.median(tables["initial"] - tables["deaths"]) < 250
    assert (estimate_accounts(**tables, migrant_deaths="hazards").died == estimate_accounts(**tables).died).all()


@pytest.mark.parametrize("deaths", [0, 0.001])
def test_a_region_with_hardly_any_deaths_gets_no_negative_cell(deaths):
    tables = counted(*system(0.01, 1, people=1000))
    del tables["final"]
    tables["deaths"][0] = deaths
    died = estimate_accounts(**tables, migrant_deaths="hazards").died
    assert died.min() > -1e-9
    assert died[:, 0].sum() == pytest.approx(deaths, abs=1e-9)


def test_a_hazard_that_runs_away_takes_the_papers_rule():
    tables = counted(*system(1.5, 1))
    del tables["final"]
    tables["deaths"][0] = 2 * tables["initial"][0]
    assert (estimate_accounts(**tables, migrant_deaths="hazards").died == estimate_accounts(**tables).died).all()


HAZARDS = {"method.migrant_deaths": "hazards"}


def test_an_old_cohort_that_is_too_small_is_a_finding(work):
    study = small()
    study["deaths"] = study["deaths"].replace("20+,40", "20+,150")

    solved = popaccounts.solve(work.study(**study), settings=HAZARDS)

    (message,) = [row["message"] for row in solved.findings.to_pylist() if row["kind"] == "hazards_not_fitted"]
    assert "20+" in message
    assert "15-19" not in message
    assert "half_period" in message


def test_a_backcast_takes_the_papers_rule_and_says_so(work):
    study, backcast = work.study(**crowded(ALL_AGES)), {"method.closure": "backcast"}

    work.run(study, HAZARDS | backcast)

    assert work.value("SELECT count(*) FROM v_notes WHERE message LIKE '%hazards need an initial population%'") == 1
    assert work.value("SELECT count(*) FROM v_hazards") == 0
    with_hazards, without = (popaccounts.solve(study, settings=backcast | own).cells for own in (HAZARDS, {}))
    assert with_hazards == without


@pytest.fixture
def stored(work):
    return run_case(work, *next(case.values for case in CASES if case.id == "hazards"))


def test_explain_traces_a_death_to_both_hazards(work, stored):
    cell = {"period": "2000-2005", "cohort": "5-9", "origin": "A", "destination": "B", "final_state": "died"}

    tree = popaccounts.explain(db=work.db, depth=8, **cell)

    assert_the_arithmetic_holds(tree)
    shown = "SELECT DISTINCT equation FROM v_cell_operands WHERE method = 'migrant_deaths' AND cohort = '5-9'"
    assert "fitted hazards" in tree["method_equation"] == work.value(shown)
    explained = {node["name"].split(" (")[0] for node in nodes(tree) if "equation" in node}
    assert {"death hazard in A", "death hazard in B", "leaving hazard in A"} <= explained


@pytest.mark.parametrize("hazard", ["death", "leaving", "mean"])
def test_verify_names_a_changed_hazard(work, stored, hazard):
    assert f"{hazard} hazard" in tampered(work, f"UPDATE hazards SET {hazard}_hazard = {hazard}_hazard + 0.001")


if __name__ == "__main__":
    for form in ("half_period", "hazards"):
        print(form, *(f"{median_error(dying, form):.3%}" for dying in (0.26, 0.55, 0.78, 0.95)))
