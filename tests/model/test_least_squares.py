"""Reconciling by reliability and the cells' errors, against dense algebra, general solvers and a simulation."""

import numpy as np
import pytest
from audited import (
    ALL_AGES,
    CASES,
    IN_MOVES,
    LEAST_SQUARES,
    POOLED,
    assert_the_arithmetic_holds,
    by_region,
    by_year,
    errors,
    failures,
    nodes,
    pooled,
    run_case,
    tampered,
)
from noisy_tables import coverage, errors_of
from scipy.optimize import linprog, minimize
from scipy.sparse import csr_array
from support import SEEDS, assert_close

import popaccounts
from popaccounts.model.reliability.least_squares import Measured, best_figures

STUDIES = {case.id: case.values for case in CASES}
ONE_REGION = {
    "population": "year,region,count 2000,A,1000 2005,A,900",
    "deaths": by_region(A=50),
    "immigration": by_region(A=10),
    "emigration": by_region(A=30),
    "settings": 'tables = { immigration.counts = "moves", emigration.counts = "moves" }',
}
"""Its flows lead to 930 people, which is 30 too many."""


def reconciled(solved):
    rows = solved.adjustments.to_pylist()
    return {(row["component"], row["origin"], row["destination"]): row["reconciled"] for row in rows}


def kinds(solved):
    return {row["kind"]: row for row in solved.findings.to_pylist()}


def test_the_moves_and_chi2_are_those_of_the_dense_formula(work):
    settings = LEAST_SQUARES | IN_MOVES | errors(population=0.01, deaths=0.02, migration=0.1, emigration=0.3)
    settings |= {"tables.emigration.common_error": 0.2, "tables.births.rounded_to": 10}
    settings |= {"tables.population.common_error": 0.03}
    figures = {
        ("initial_population", "A", "A"): (1000, 0.01, 1, 0),
        ("initial_population", "B", "B"): (500, 0.01, 0, 1),
        ("final_population", "A", "A"): (930, 0.01, -1, 0),
        ("final_population", "B", "B"): (560, 0.01, 0, -1),
        ("deaths", "A", "A"): (50, 0.02, -1, 0),
        ("deaths", "B", "B"): (40, 0.02, 0, -1),
        ("births", "A", "A"): (80, 0, 1, 0),
        ("births", "B", "B"): (30, 0, 0, 1),
        ("migration", "A", "B"): (100, 0.1, -1, 1),
        ("migration", "B", "A"): (20, 0.1, 1, -1),
        ("emigration", "A", "external"): (35, 0.3, -1, 0),
        ("emigration", "B", "external"): (20, 0.3, 0, -1),
    }
    x, error, *rows = np.array(list(figures.values()), float).T
    stocks, births, emigrants = (np.array([word in key[0] for key in figures]) for word in ("pop", "births", "emig"))
    variance = np.diag((error * x) ** 2 + births * 100 / 12)
    variance += sum(np.outer(common, common) for common in (0.03 * x * stocks, 0.2 * x * emigrants))
    a = np.array(rows)
    gaps = a @ x + [30, 10]
    multipliers = np.linalg.solve(a @ variance @ a.T, gaps)

    solved = popaccounts.solve(work.study(**ALL_AGES), settings=settings)

    assert reconciled(solved) == pytest.approx(dict(zip(figures, x - variance @ a.T @ multipliers, strict=True)))
    assert solved.error_fit["chi2"].to_pylist() == pytest.approx([gaps @ multipliers / 2])
    assert solved.components["published_final_population"].to_pylist() == [930, 560]


def test_random_systems_get_the_least_moves_that_leave_nothing_negative():
    random, outcomes = np.random.default_rng(0), []
    for _ in range(60):
        ends = np.array([random.choice(5, 2, replace=False) for _ in range(10)])
        a = np.zeros((5, 10))
        a[ends[:, 0], range(10)], a[ends[:, 1], range(10)] = -1, 1
        a, x, table = a[:4], random.uniform(1, 10, 10), random.integers(0, 3, 10)
        own, common = x * random.choice([0, 0.2, 0.5, 0.5], 3)[table], x * random.choice([0, 0.3], 3)[table]
        gaps, spread = random.normal(0, 5, 4), np.hstack([np.diag(own), common[:, None] * np.eye(3)[table]])
        figures = Measured(x, own, common, table, 3, np.zeros(10, bool))

        best, closing, _ = best_figures(csr_array(a), figures, gaps, np.ones(4), np.zeros(10, bool))

        possible = linprog(np.zeros(13), -spread, x, a @ spread, -gaps, bounds=(None, None))
        assert (np.abs(closing.unexplained).max() < 1e-8) == possible.success
        outcomes.append((possible.success, bool((best == 0).any())))
        if possible.success:
            limits = [
                {"type": "ineq", "fun": lambda u, x=x, spread=spread: x + spread @ u},
                {"type": "eq", "fun": lambda u, m=a @ spread, gaps=gaps: m @ u + gaps},
            ]
            least = minimize(lambda u: u @ u, possible.x, jac=lambda u: 2 * u, constraints=limits, tol=1e-12)
            assert best == pytest.approx(x + spread @ least.x, abs=1e-4)
    assert {(True, True), (True, False), (False, True)} <= set(outcomes)


def test_a_flow_that_would_go_negative_is_held_at_zero_and_the_others_take_the_rest(work):
    settings = LEAST_SQUARES | errors(immigration=1.0, emigration=0.1)

    solved = popaccounts.solve(work.study(**ONE_REGION), settings=settings)

    assert list(reconciled(solved).values()) == pytest.approx([0, 50])
    assert solved.error_fit["chi2"].to_pylist() == pytest.approx([(10 / 10) ** 2 + (20 / 3) ** 2])
    assert kinds(solved).keys() == {"errors_too_small"}


def test_a_net_figure_may_change_its_sign(work):
    study = ONE_REGION | {"immigration": None, "emigration": None, "net_immigration": by_region(A=10), "settings": ""}

    solved = popaccounts.solve(work.study(**study), settings=LEAST_SQUARES | errors(net_immigration=1.0))

    assert reconciled(solved) == pytest.approx({("immigration", "external", "A"): -50})
    (row,) = solved.components.to_pylist()
    assert (row["immigration"], row["emigration"], row["final_population"]) == pytest.approx((0, 50, 900))
    assert kinds(solved)["gap_beyond_errors"]["region"] == "A"
    assert "6.0 times" in kinds(solved)["gap_beyond_errors"]["message"]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"method.closure": "backcast"},
        {"method.migrant_deaths": "hazards"},
        {"tables.emigration.error": 0, "tables.emigration.common_error": 0.3},
    ],
    ids=str,
)
def test_exact_stocks_are_met_where_migrants_die(more):
    settings = LEAST_SQUARES | errors(migration=0.05, emigration=0.2) | more

    solved = popaccounts.solve(SEEDS / "east_anglia", settings=settings).components

    as_given = popaccounts.solve(SEEDS / "east_anglia").components
    assert solved["final_population"].to_pylist() == pytest.approx([135006, 1356043, 3021411], abs=1e-3)
    for exact in ("initial_population", "deaths"):
        assert solved[exact].to_pylist() == pytest.approx(as_given[exact].to_pylist(), abs=1e-3)


def test_rates_move_too(work):
    study = ONE_REGION | {"deaths": "period,region,rate 2000-2005,A,0.05"}

    solved = popaccounts.solve(work.study(**study), settings=LEAST_SQUARES | errors(deaths=0.2))

    (row,) = solved.components.to_pylist()
    assert (row["deaths"], row["final_population"]) == pytest.approx((80, 900))


def test_a_total_that_includes_a_matrix_stays_exact_while_the_matrix_has_errors(work):
    study = work.study(**POOLED | {"migration": ALL_AGES["migration"]})
    settings = LEAST_SQUARES | IN_MOVES | errors(migration=0.5, emigration=0.1)

    solved = popaccounts.solve(study, settings=settings)

    assert solved.components["internal_out"].to_pylist() == pytest.approx([135, 40])
    assert solved.components["final_population"].to_pylist() == pytest.approx([930, 560])
    assert reconciled(solved)["migration", "A", "B"] == 100


@pytest.mark.parametrize(("study", "table"), [(ALL_AGES, "migration"), (ONE_REGION, "immigration")])
def test_a_gap_that_the_errors_cannot_explain_names_the_region_and_the_tables(work, study, table):
    folder, settings = work.study(**study), LEAST_SQUARES | errors(**{table: 0.5})

    with pytest.raises(popaccounts.RunError, match=rf"cannot explain .* in A \(\+.*with errors: {table}\..*population"):
        popaccounts.solve(folder, settings=settings)

    skipped = popaccounts.solve(folder, settings=settings | {"balance.infeasible": "skip"})
    assert kinds(skipped)["not_balanced"]["region"] == "A"
    assert skipped.components == popaccounts.solve(folder).components


@pytest.mark.parametrize(
    ("study", "settings", "words"),
    [
        (ALL_AGES, LEAST_SQUARES, "no table in use has any"),
        (ALL_AGES, errors(deaths=5), "write 0.05 for 5%"),
        (ALL_AGES, {"balance.method": "least_squares"}, "needs balance.enabled"),
        (ALL_AGES, errors(regions=0.1), "does not apply to regions"),
        (by_year("start", "transitions", closing=True), LEAST_SQUARES | errors(deaths=0.1), "model 'age_group'"),
    ],
)
def test_settings_that_cannot_work_are_refused(memory, study, settings, words):
    assert words in memory.refusal(memory.study(**study), settings)


def test_draws_without_errors_give_no_intervals_and_say_why(work):
    solved = popaccounts.solve(work.study(**ALL_AGES), settings={"uncertainty.draws": 10})

    assert solved.cell_intervals.num_rows == 0
    assert any("no table states an error" in note for note in solved.notes)


def standard_errors(solved):
    rows = solved.cell_intervals.to_pylist()
    return {
        (row["period"], row["origin"], row["final_state"], row["destination"]): row["standard_error"] for row in rows
    }


def test_the_seed_decides_the_figures(work):
    study, settings = work.study(**ALL_AGES), LEAST_SQUARES | errors(population=0.01, emigration=0.2)

    first, again, other = (
        popaccounts.solve(study, settings=settings | {"uncertainty": {"draws": 3, "seed": seed}}) for seed in (1, 1, 2)
    )

    assert first.cell_intervals == again.cell_intervals != other.cell_intervals
    assert first.cell_intervals["people"] == other.cell_intervals["people"] == first.cells["people"]


def test_a_stock_that_is_carried_between_censuses_keeps_its_errors(work):
    study = {
        "population": "year,region,count 2000,A,1000 2003,A,625",
        "deaths": "period,region,count 2000-2001,A,100 2001-2002,A,100 2002-2003,A,100",
    }

    solved = popaccounts.solve(work.study(**study), settings=LEAST_SQUARES | errors(deaths=0.1))

    assert list(reconciled(solved).values()) == pytest.approx([750, 125])
    assert solved.error_fit["chi2"].to_pylist() == pytest.approx([75**2 / (3 * 10**2)])


def test_draws_pass_through_other_change(work):
    settings = {"balance": {"enabled": True, "method": "other_change"}, "uncertainty.draws": 5} | errors(deaths=0.05)

    found = standard_errors(popaccounts.solve(work.study(**ONE_REGION), settings=settings))

    assert found["2000-2005", "A", "survived", "adjustment"] == pytest.approx(found["2000-2005", "A", "died", "A"], 0.1)
    assert found["2000-2005", "A", "survived", "A"] < 0.02 * found["2000-2005", "A", "died", "A"]


@pytest.mark.parametrize(("settings", "with_final"), [(LEAST_SQUARES, True), ({}, False)], ids=["reconciled", "x + e"])
def test_80_percent_intervals_cover_75_to_85_percent_of_true_cells(settings, with_final):
    shares, chi2 = coverage(3, 30, settings, with_final=with_final)

    assert len(shares) == 5
    assert all(0.75 < share < 0.85 for share in shares.values()), shares
    # Over 900 gaps, chi2 has a standard deviation of 0.047.
    assert chi2 == (pytest.approx(1, abs=0.14) if with_final else None)


def test_least_squares_keeps_the_good_figures_that_scaling_spoils():
    given, scaled, least = (errors_of(1, settings) for settings in ({}, {"balance.enabled": True}, LEAST_SQUARES))

    assert least[0] < 1.02 * given[0] < scaled[0] / 3
    assert least[1] < min(given[1], scaled[1])


@pytest.mark.parametrize("name", ["least_squares", "least_squares_by_cohort"])
def test_solve_gives_what_run_stores(work, name):
    study, settings = STUDIES[name]
    run_case(work, study, settings)

    solved = popaccounts.solve(work.study(**study), settings=settings)

    for table in ("adjustments", "error_fit", "cell_intervals"):
        own = getattr(solved, table)
        stored = popaccounts.sql(f"SELECT * EXCLUDE (run_id, run_label) FROM v_{table}", db=work.db)
        assert own.num_rows
        assert own.schema.remove_metadata() == stored.schema.remove_metadata()
        labels = [column.name for column in own.schema if column.type != "double"]
        own, stored = (rows.sort_by([(label, "ascending") for label in labels]) for rows in (own, stored))
        assert own.select(labels) == stored.select(labels)
        for figure in set(own.column_names) - set(labels):
            assert_close(own[figure].to_numpy(), stored[figure].to_numpy(), 1e-12, 1e-9, figure)


def test_net_figures_that_turn_are_explained_and_verified(work):
    study = ALL_AGES | {"immigration": None, "emigration": None, "net_immigration": by_region(A=5, B=-4)}
    study["net_internal_migration"] = by_region(A=-79, B=79)
    work.run(work.study(**study), LEAST_SQUARES | errors(net_immigration=1.0, net_internal_migration=0.02))

    assert work.value("SELECT reconciled FROM v_adjustments WHERE component = 'immigration'") < 0
    assert failures(work.db) == []
    assert work.value("SELECT max(abs(gap)) FROM v_closure_gaps") < 1e-6
    for cell in work.rows("SELECT origin, destination, final_state FROM v_cells WHERE method = 'single_move'"):
        assert_the_arithmetic_holds(popaccounts.explain(**cell, db=work.db, depth=5))


def test_a_backcast_by_cohort_meets_the_opening_stock(work):
    settings = LEAST_SQUARES | errors(in_migration=0.5, deaths=0.5, births=0.5) | {"method.closure": "backcast"}

    solved = popaccounts.solve(work.study(**pooled("start")), settings=settings | {"balance.infeasible": "skip"})

    opening = {
        row["cohort"]: row["initial_population"] for row in solved.components.to_pylist() if row["region"] == "A"
    }
    assert [opening["0-4"], opening["15+"]] == pytest.approx([90, 260])


def test_the_commands_show_the_fit_the_moves_and_the_standard_error(cli, work):
    settings = LEAST_SQUARES | errors(emigration=0.5, deaths=0.4) | {"uncertainty.draws": 3}
    flags = [word for key, value in settings.items() for word in ("--set", f"{key}={str(value).lower()}")]

    summary = cli("run", work.study(**ONE_REGION), *flags).out

    # The gap of 30 has a standard error of 25, and the emigrants take 15^2 / 25^2 of it.
    assert "chi2 is 1.44 over 1 gap, where 1 is expected. The stated errors fit" in summary
    assert ["emigration", "30", "41", "11", "0", "0.7"] in [line.split() for line in summary.splitlines()]
    assert cli("show", "adjustments", "--region", "A").out.split()[-3:] == ["30", "41", "11"]
    explained = cli("explain", "--origin", "A", "--destination", "external", "--final-state", "survived").out
    for words in ("Standard error ", "80% interval", "whose gap was +30 with a standard error of 25", "as stated"):
        assert words in explained


@pytest.mark.parametrize(
    "changes",
    [
        {
            "UPDATE region_gaps SET multiplier = 1.01 * multiplier": "the shift of a whole table",
            "UPDATE region_gaps SET gap_left = 0.1": "the gap left",
            "UPDATE region_gaps SET gap = gap + 0.01": ": gap is",
            "UPDATE error_fits SET squares = squares + 0.1": "behind chi2",
            "UPDATE cell_errors SET standard_error = 1.01 * standard_error": ": standard_error is",
        },
        {
            "UPDATE adjustments SET reconciled = 1 WHERE stated = 35 AND NOT is_repeat": "the reconciled emigration",
            "UPDATE adjustments SET stated = 101 WHERE stated = 100 AND is_repeat": "migration from the tables",
            "DELETE FROM cell_errors WHERE origin_no = 1": "cells with a standard error",
        },
    ],
    ids=["gaps", "figures"],
)
def test_verify_names_each_changed_figure(work, changes):
    run_case(work, *STUDIES["least_squares"])

    found = tampered(work, *changes)

    assert [words for words in changes.values() if words not in found] == []


def test_postgres_explains_and_verifies(work, postgres):
    import psycopg

    study, settings = STUDIES["least_squares"]
    popaccounts.run(work.study(**study), db=postgres, settings=settings)

    tree = popaccounts.explain(origin="A", destination="external", final_state="survived", db=postgres, depth=6)

    assert_the_arithmetic_holds(tree)
    assert tree["low_80"] < tree["value"] < tree["high_80"]
    assert "emigration.csv" in {node.get("file") for node in nodes(tree)}
    assert popaccounts.show("adjustments", db=postgres).num_rows == 10
    assert failures(postgres) == []
    with psycopg.connect(postgres) as connection:
        connection.execute("UPDATE region_gaps SET multiplier = 1.01 * multiplier")
    assert "the shift of a whole table" in " ".join(failures(postgres))
