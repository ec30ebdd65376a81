"""Accounts without a matrix of flows, other change, and migration as a residual. All the figures are synthetic."""

from collections import Counter

import pytest
from audited import ALL_AGES, POOLED, TOTALS, by_region, pooled
from support import write_table

import popaccounts

ACCOUNTED = {"A": 1000 + 80 - 50 + 45 - 135 + 30 - 35 + 7, "B": 500 + 30 - 40 + 130 - 40 + 10 - 20 - 3}


@pytest.fixture
def solve(tmp_path):
    def solved(study, scenario=None, **settings):
        for path in tmp_path.iterdir():
            path.unlink()
        (tmp_path / "study.toml").write_text(study.get("settings", ""))
        for name, rows in study.items():
            if rows and name != "settings":
                write_table(tmp_path / f"{name}.csv", rows)
        return popaccounts.solve(tmp_path, settings=settings, scenario=scenario)

    return solved


def summed(table, figure, *keys, **equal):
    sums = Counter()
    for row in table.to_pylist():
        if all(row[name] == value for name, value in equal.items()):
            sums[tuple(row[key] for key in keys) if len(keys) > 1 else row[keys[0]]] += row[figure]
    return dict(sums)


def kinds(solved):
    return solved.findings["kind"].to_pylist()


def test_totals_and_other_change_are_taken_as_given(solve):
    solved = solve(POOLED)

    for figure, expected in {
        "internal_in": {"A": 45, "B": 130},
        "internal_out": {"A": 135, "B": 40},
        "other_change": {"A": 7, "B": -3},
        "deaths": {"A": 50, "B": 40},
        "final_population": ACCOUNTED,
    }.items():
        assert summed(solved.components, figure, "region") == pytest.approx(expected), figure
    corrections = [row for row in solved.cells.to_pylist() if "adjustment" in (row["origin"], row["destination"])]
    assert sorted((c["origin"], c["destination"], c["final_state"], c["people"]) for c in corrections) == [
        ("B", "adjustment", "survived", 3),
        ("adjustment", "A", "survived", 7),
    ]
    assert kinds(solved) == []


def test_those_in_the_pool_die_as_emigrants_and_immigrants_do(solve):
    bare = ALL_AGES | dict.fromkeys(("migration", "immigration", "emigration"))
    abroad = {"immigration": TOTALS["in_migration"], "emigration": TOTALS["out_migration"]}
    expected = solve(bare | abroad, tables={name: {"counts": "moves"} for name in abroad}).cells
    keys = "initial_state", "origin", "final_state", "destination"

    cells = summed(solve(bare | TOTALS).cells, "people", *keys)

    renamed = {tuple("external" if label == "pool" else label for label in key): n for key, n in cells.items()}
    assert renamed == pytest.approx(summed(expected, "people", *keys))


@pytest.mark.parametrize("counts", ["moves", "transitions"])
def test_the_pool_takes_what_a_matrix_leaves(solve, counts):
    solved = solve(ALL_AGES | TOTALS, **{"tables.migration.counts": counts})

    assert summed(solved.components, "internal_out", "region") == pytest.approx({"A": 135, "B": 40}, abs=1e-7)
    assert summed(solved.components, "internal_in", "region") == pytest.approx({"A": 45, "B": 130}, abs=1e-7)
    counted = {} if counts == "moves" else {"initial_state": "existed", "final_state": "survived"}
    assert summed(solved.cells, "people", "destination", origin="A", **counted)["B"] == pytest.approx(100)


def test_a_matrix_that_exceeds_a_total_stands(solve):
    tables = {"in_migration": by_region(A=45, B=90), "out_migration": by_region(A=105, B=30)}
    solved = solve(ALL_AGES | tables, **{"tables.migration.counts": "moves"})

    assert summed(solved.components, "internal_in", "region") == pytest.approx({"A": 45, "B": 100})
    (finding,) = solved.findings.to_pylist()
    assert (finding["kind"], finding["region"], "has 10 more" in finding["message"]) == (
        "matrix_exceeds_total",
        "B",
        True,
    )


def test_a_net_figure_beside_a_matrix_may_change_sign(solve):
    solved = solve(
        ALL_AGES | {"net_internal_migration": by_region(A=-70, B=70)}, **{"tables.migration.counts": "moves"}
    )

    assert summed(solved.components, "net_internal", "region") == pytest.approx({"A": -70, "B": 70})
    assert summed(solved.cells, "people", "destination", origin="pool") == pytest.approx({"A": 10})


def test_totals_that_do_not_cancel_are_reported(solve):
    solved = solve(POOLED | {"in_migration": by_region(A=45, B=140)})

    assert kinds(solved) == ["pool_imbalance"]
    assert any("fail to cancel by up to 10" in note for note in solved.notes)
    assert summed(solved.components, "internal_in", "region") == pytest.approx({"A": 45, "B": 140})


@pytest.mark.parametrize("study", [POOLED, ALL_AGES | TOTALS, pooled("event", migration=None), pooled("start")])
@pytest.mark.parametrize("form", ["rates", "counts"])
def test_internal_migration_sums_to_zero_beyond_history(solve, study, form):
    components = solve(study, projection={"periods": 3, "migration": form}).components

    net = summed(components, "net_internal", "period", "cohort", period_kind="projected")
    assert net == pytest.approx(dict.fromkeys(net, 0), abs=1e-9)
    assert min(summed(components, "internal_out", "period", period_kind="projected").values()) > 1
    assert not any(summed(components, "other_change", "region", period_kind="projected").values())


def test_a_projection_holds_out_rates_and_in_shares(solve):
    """With nobody born or dying, A loses a tenth a period, and B and C share them three to one."""
    study = {
        "population": "year,region,count 2000,A,1000 2000,B,0 2000,C,0",
        "deaths": "period,region,count",
        "net_internal_migration": by_region(A=-100, B=75, C=25),
    }
    changes = [{"component": "migration", "scale": 3, "destinations": ["C"]}]
    settings = {"projection.periods": 1, "scenarios.c.changes": changes}
    settings["scenarios.a.changes"] = [{"component": "migration", "scale": 2}]
    # B and C had nobody in the base, so they take the rate of all regions: a tenth as well.
    left = {"A": 810, "B": 67.5, "C": 22.5}

    def final(scenario):
        return summed(solve(study, scenario, **settings).populations, "people", "region", year=2010)

    assert final(None) == pytest.approx(left | {"B": 67.5 + 75, "C": 22.5 + 25})
    assert final("c") == pytest.approx(left | {"B": 67.5 + 50, "C": 22.5 + 50})
    assert final("a") == pytest.approx({"A": 720, "B": 60 + 150, "C": 20 + 50})


def test_gaps_go_to_other_change_and_nothing_else_moves(solve):
    before, after = solve(POOLED), solve(POOLED, balance={"enabled": True, "method": "other_change"})

    assert summed(after.components, "final_population", "region") == pytest.approx({"A": 930, "B": 560})
    other = {"A": 7 + 930 - ACCOUNTED["A"], "B": -3 + 560 - ACCOUNTED["B"]}
    assert summed(after.components, "other_change", "region") == pytest.approx(other)
    for figure in (
        "initial_population",
        "births",
        "deaths",
        "internal_in",
        "internal_out",
        "immigration",
        "emigration",
    ):
        assert after.components[figure].to_pylist() == pytest.approx(before.components[figure].to_pylist()), figure


def test_scaling_leaves_other_change_and_the_size_of_the_pool(solve):
    components = solve(POOLED, **{"balance.enabled": True}).components

    assert summed(components, "final_population", "region") == pytest.approx({"A": 930, "B": 560})
    assert summed(components, "other_change", "region") == {"A": 7, "B": -3}
    for figure in ("internal_in", "internal_out"):
        assert sum(components[figure].to_pylist()) == pytest.approx(175)


def test_residual_migration_is_what_the_stocks_leave(solve):
    study = ALL_AGES | dict.fromkeys(("migration", "immigration", "emigration"))
    unasked, solved = solve(study), solve(study, **{"method.closure": "residual_migration"})

    assert any("nobody moves" in note and "residual_migration" in note for note in unasked.notes)
    assert summed(unasked.components, "net_migration", "region") == {"A": 0, "B": 0}
    net = {"A": 930 - 1000 - 80 + 50, "B": 560 - 500 - 30 + 40}
    assert summed(solved.components, "net_external", "region") == pytest.approx(net)


@pytest.mark.parametrize("study", [ALL_AGES, POOLED, pooled("event")])
def test_residual_migration_meets_every_stock(solve, study):
    components = solve(study, **{"method.closure": "residual_migration"}).components

    assert components["final_population"].to_pylist() == pytest.approx(
        components["published_final_population"].to_pylist(), abs=1e-7
    )


def test_a_net_figure_includes_infants(solve):
    study = {
        "population": "year,region,count 2000,A,1000",
        "births": by_region(A=20),
        "deaths": by_region(A=10),
        "net_immigration": by_region(A=100),
    }
    (row,) = solve(study).components.to_pylist()

    assert (row["immigration"], row["final_population"]) == pytest.approx((100, 1110))


@pytest.mark.parametrize(
    ("study", "settings", "message"),
    [
        (POOLED | {"out_migration": None}, {}, "in_migration.csv, line 2: There is in_migration, and no out_migration"),
        (POOLED | {"net_internal_migration": by_region(A=1)}, {}, "both net_internal_migration and in_migration"),
        ({name: rows and rows.replace(",B,", ",pool,") for name, rows in POOLED.items()}, {}, "has the code 'pool'"),
        (POOLED, {"balance.method": "other_change"}, "needs balance.enabled"),
        (POOLED, {"method.moves": "markov"}, "cannot take the pool"),
        (POOLED, {"projection": {"periods": 1, "method": "transition_rates"}}, "destination of every migrant"),
    ],
)
def test_refusals(solve, study, settings, message):
    with pytest.raises(popaccounts.InputError, match=message):
        solve(study, **settings)


def test_the_codes_are_reserved_only_where_they_are_needed(solve):
    solved = solve({name: rows.replace(",B,", ",pool,") for name, rows in ALL_AGES.items()})

    assert set(solved.populations["region"].to_pylist()) == {"A", "pool"}
