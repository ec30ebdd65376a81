import pytest
from hypothesis import given, settings
from random_studies import studies
from support import SEEDS, assert_same_cells, figures

import popaccounts

ON = {"balance.enabled": True}
BRITAIN = ("EA", "SE", "RB", "external")

# Rees (1981), Figure 3.17.
CONSTRAINED = figures("""
    108147    5727    6959  4260  475   12    17   9
     11208 1250203   59783 82255   23 5489   143 170
      8783   52189 2896011 86527   18  108 14225 207
      6868   47924   58658     0   14   99   140   0""")

ISLANDS = {
    "population": "year,region,count 2000,A,100 2000,B,100 2000,C,100 2001,A,80 2001,B,90 2001,C,130",
    "migration": "period,origin,destination,count 2000-2001,A,B,5 2000-2001,B,A,5",
    "deaths": "period,region,count",
}


def assert_stocks_are_met(work, run):
    worst = "SELECT max(abs(final_population - published_final_population)) FROM v_components_of_growth"
    assert work.value(f"{worst} WHERE run_id = {run.run_id}") < 0.01
    starts = "SELECT max(abs(moved)) FROM v_balance_margins WHERE region <> 'external'"
    assert work.value(starts) == 0
    missed = """
        SELECT max(abs(m.wanted - coalesce(r.people, 0))) FROM v_balance_margins m
        LEFT JOIN v_row_sums r
            ON (r.period, r.sex, r.cohort, r.region) = (m.period, m.sex, m.cohort, m.region)
            AND (r.initial_state = 'born') = (m.side = 'births')
        WHERE m.side IN ('initial', 'births') AND m.region <> 'external'"""
    assert work.value(missed) < 0.01
    assert work.value("SELECT count(*) FROM v_cells WHERE people < 0") == 0


@pytest.mark.parametrize("test", ["margins", "factors", "cells_relative", "cells_absolute"])
def test_east_anglia_within_one_person(work, test):
    work.run(SEEDS / "east_anglia", ON | {"balance.test": test})

    assert work.matrix(BRITAIN) == pytest.approx(CONSTRAINED, abs=1)
    emigrants = work.keyed("SELECT side, target FROM v_balance_margins WHERE region = 'external' AND side <> 'initial'")
    assert emigrants == pytest.approx({"survived": 173042, "died": 386}, abs=1)


@pytest.mark.parametrize("history", ["cells", "regions"])
def test_the_history_shows_each_cell_before_and_after(work, history):
    work.shared_run(SEEDS / "east_anglia", ON | {"history": history})

    assert work.matrix(BRITAIN, "v_cell_history", "stage = 'balance'") == work.matrix(BRITAIN)
    cells = work.rows("SELECT * FROM v_balance_cells ORDER BY origin, final_state DESC, destination")
    assert (len(cells), cells[0]["estimated"]) == (30, pytest.approx(108108, abs=0.5))
    for cell in cells:
        assert cell["balanced"] == pytest.approx(cell["row_factor"] * cell["estimated"] * cell["column_factor"])
    exposure = 108147 + (475 + 5727 + 6959 + 4260 + 11208 + 8783 + 6868) / 2 + (12 + 17 + 9 + 23 + 18 + 14) / 4
    assert work.value("SELECT death_exposure FROM v_vital_rates WHERE region = 'EA'") == pytest.approx(exposure, abs=2)


@pytest.mark.parametrize(
    ("rule", "margins"),
    [
        ("immigrants", {("initial", "external"): 4967}),
        (
            "final_populations",
            {
                ("survived", code): -4967 * stock / 4512460
                for code, stock in (("EA", 135006), ("SE", 1356043), ("RB", 3021411))
            },
        ),
    ],
)
def test_each_rule_records_what_it_moved(work, rule, margins):
    work.run(SEEDS / "east_anglia", ON | {"balance.reconcile": rule})

    moved = work.keyed("SELECT side, region, moved FROM v_balance_margins WHERE moved <> 0")
    assert moved == pytest.approx(margins, abs=1)


def test_totals_that_differ_cannot_balance_without_reconciling(memory):
    with pytest.raises(popaccounts.RunError, match=r"row targets add up to 4,96\d.* less than the columns"):
        memory.run(SEEDS / "east_anglia", ON | {"balance.reconcile": "none"})


def test_constraints_override_the_study(work):
    constraints = "period,age,side,region,count 1966-1971,0-4,died,EA,600 1966-1971,0-4,initial,external,120000"
    work.run(work.study(like="east_anglia", constraints=constraints), ON)

    assert work.value("SELECT deaths FROM v_components_of_growth WHERE region = 'EA'") == pytest.approx(600)
    assert work.value("SELECT people FROM v_row_sums WHERE region = 'external'") == pytest.approx(120000)
    wrong = work.study(like="east_anglia", constraints=constraints.replace("0-4,died", "5-9,died"))
    assert "constraints.csv, line 2: No account has the cohort '5-9'" in work.refusal(wrong, ON)


def test_the_three_responses_to_targets_that_cannot_be_met(work):
    study = work.study(**ISLANDS)
    at_fault = r"\[initial population of A, initial population of B\] have cells only in .* exceed those by 30\."
    with pytest.raises(popaccounts.RunError, match=at_fault):
        work.run(study, ON | {"balance.infeasible": "fail"})

    skipped, opened = work.run(study, ON | {"balance.infeasible": "skip"}), work.run(study, ON)

    assert work.cells(skipped) == work.cells(work.run(study))
    assert (skipped.balanced, skipped.findings["kind"].to_pylist()) == (0, ["not_balanced"])
    assert opened.findings["kind"].to_pylist() == ["cells_opened"]
    new = work.keyed("SELECT origin, destination, people FROM v_cells WHERE method = 'opened'")
    assert (set(new), sum(new.values())) == ({("A", "C"), ("B", "C")}, pytest.approx(30))


def test_fixed_cells_are_never_opened_or_exceeded(memory):
    with pytest.raises(popaccounts.RunError, match="Opening zero cells does not help"):
        memory.run(memory.study(**ISLANDS, fixed_cells="origin,destination A,C B,C"), ON)
    with pytest.raises(popaccounts.RunError, match="fixed cells exceed the target for final population of A by 15"):
        memory.run(memory.study(**ISLANDS, fixed_cells="origin,final_state,destination A,survived,A"), ON)


@settings(max_examples=8)
@given(study=studies())
def test_any_study_balances_and_fixed_cells_do_not_move(work, study):
    free = work.run(work.study(**study), ON)
    held = work.run(
        work.study(**study, fixed_cells="origin,final_state,destination A,survived,external external,,A"),
        ON | {"balance.infeasible": "skip"},
    )

    cells = "FROM v_balance_cells WHERE run_id = {} AND "
    assert (
        work.value(
            "SELECT count(*) " + cells.format(free.run_id) + "estimated <= 0 AND balanced > 0 AND method <> 'opened'"
        )
        == 0
    )
    assert free.gaps["gap"].to_pylist() == pytest.approx([0] * free.gaps.num_rows, abs=0.01)
    fixed = "(origin || destination = 'externalA' OR origin || final_state || destination = 'Asurvivedexternal')"
    assert work.value("SELECT count(*) " + cells.format(held.run_id) + fixed + " AND change <> 0") == 0


def test_both_solvers_give_the_same_accounts(memory):
    newton = memory.run(SEEDS / "starter", ON)
    sweeps = memory.run(SEEDS / "starter", ON | {"balance.test": "factors", "balance.tolerance": 1e-12})

    assert_same_cells(memory.cells(sweeps), memory.cells(newton), 1e-4)


@pytest.mark.parametrize("name", ["au_states", "greenland", "nl_corop", "nl_municipalities"])
def test_real_studies_meet_their_published_stocks(work, real_studies, name):
    run = work.run(real_studies / name, ON)

    assert_stocks_are_met(work, run)
    if name == "au_states":
        assert run.findings["kind"].to_pylist().count("gap_spilled") == 6
