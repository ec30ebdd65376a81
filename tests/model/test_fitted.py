"""A matrix from in and out totals. All studies but the real ones are synthetic."""

import re
import shutil
from collections import Counter

import numpy as np
import pytest
from audited import (
    AGES,
    PLACES,
    THREE,
    assert_the_arithmetic_holds,
    by_age,
    by_region,
    by_route,
    failures,
    fitted_by_cohort,
    nodes,
    tampered,
)

import popaccounts
from popaccounts.benchmark.comparisons.fitted_matrix import errors

MATRIX = "period,origin,destination,count "
FITTED = {"method.destinations": "fitted"}
LEAVING, ARRIVING = np.array([100.0, 40, 60]), np.array([55.0, 90, 50]) * 200 / 195


def by_sweeps(pattern, leaving=LEAVING, arriving=ARRIVING):
    """Iterative proportional fitting, with none of the product's code."""
    matrix = np.array(pattern, float) * (1 - np.eye(len(leaving)))
    for _ in range(5000):
        matrix *= (leaving / matrix.sum(axis=1))[:, None]
        matrix *= arriving / matrix.sum(axis=0)
    return matrix


def moves(solved, zones="ABC", **equal):
    """Survivors and dead together."""
    people = Counter()
    for cell in solved.cells.to_pylist():
        if cell["origin"] != cell["destination"] and all(cell[name] == value for name, value in equal.items()):
            people[cell["origin"], cell["destination"]] += cell["people"]
    return np.array([[people[origin, destination] for destination in zones] for origin in zones], float)


def findings(solved):
    return {row["kind"]: row["message"] for row in solved.findings.to_pylist()}


def kilometres(*places):
    """From the chords between points on a sphere."""
    north, east = np.radians(places).T
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1)
    return 2 * 6371 * np.arcsin(np.linalg.norm(points[:, None] - points, axis=2) / 2) + np.eye(len(places))


FULL = {"AB": 9, "AC": 1, "BA": 4, "BC": 3, "CA": 2, "CB": 7}
AS_ARRAY = [[0, 9, 1], [4, 0, 3], [2, 7, 0]]


@pytest.mark.parametrize(
    ("tables", "pattern", "note"),
    [
        ({}, np.ones((3, 3)), "no preference"),
        ({"regions": PLACES}, kilometres((52.4, 4.9), (51.9, 4.5), (53.2, 6.6)) ** -1.5, "distance"),
        ({"regions": PLACES, "migration": MATRIX + by_route("2000-2005", **FULL)}, AS_ARRAY, "the same period"),
        ({"migration": MATRIX + by_route("2001-2002", **FULL) + " 1980-1985,A,B,5"}, AS_ARRAY, "in 2001-2002"),
        ({"migration": MATRIX + by_route("2010-2011", **FULL) + " 1980-1985,A,B,5"}, AS_ARRAY, "in 2010-2011"),
        ({"migration": MATRIX + by_route("2000-2005", AB=9, BA=4)}, np.add([[0, 9, 0], [4, 0, 0], [0] * 3], 0.5), ""),
        (
            {"migration": "period,origin,destination,rate " + by_route("2000-2005", AB=0.09, BA=0.04)},
            np.add([[0, 9, 0], [4, 0, 0], [0] * 3], 2),
            "",
        ),
    ],
)
def test_each_pattern_is_scaled_to_the_totals(memory, tables, pattern, note):
    solved = memory.run(memory.study(**THREE | tables))

    assert moves(solved) == pytest.approx(by_sweeps(pattern))
    assert any(note in line and "is fitted" in line for line in solved.notes)
    assert any("+2.56%" in line for line in solved.notes)
    assert findings(solved).keys() == {"in_totals_scaled", *["pattern_filled"] * (not note)}


def test_empty_routes_stay_empty_while_the_totals_allow(memory):
    solved = memory.run(memory.study(**THREE, migration=MATRIX + by_route("2000-2005", **FULL | {"CA": 0, "BA": 4})))
    assert "pattern_filled" in findings(solved)  # A's 56 arrivals cannot all come from B's 40.

    solved = memory.run(memory.study(**THREE, migration=MATRIX + by_route("2000-2005", **FULL | {"BC": 0})))
    assert moves(solved) == pytest.approx(by_sweeps([[0, 9, 1], [4, 0, 0], [2, 7, 0]]))


def test_an_all_ages_matrix_is_only_a_pattern(memory):
    solved = memory.run(memory.study(**fitted_by_cohort("start"), migration=MATRIX + by_route("2000-2005", **FULL)))

    assert moves(solved, cohort="0-4") == pytest.approx(by_sweeps(AS_ARRAY, np.array([4, 1, 3]), np.array([2, 4, 2])))
    assert not any("aggregate" in note or "taken as zero" in note for note in solved.notes)
    # Infants follow their parents, who leave A at 15-19.
    assert moves(solved, cohort="born")[0, 1] > 0


@pytest.mark.parametrize(("when", "young"), [("start", "0-4"), ("end", "5-9")])
def test_a_pattern_keeps_its_own_ages(memory, when, young):
    rows = [f"2000-2005,{r[0]},{r[1]},{age},{n if age == young else 1}" for r, n in FULL.items() for age in AGES]
    study = memory.study(**fitted_by_cohort("start"), migration="period,origin,destination,age,count " + " ".join(rows))

    solved = memory.run(study, {"tables.migration.age": when})

    assert moves(solved, cohort="0-4") == pytest.approx(by_sweeps(AS_ARRAY, np.array([4, 1, 3]), np.array([2, 4, 2])))
    assert moves(solved, cohort="20+") == pytest.approx(by_sweeps(np.ones((3, 3)), np.array([3, 1, 2]), np.full(3, 2)))


def test_a_pattern_keeps_its_own_sexes(memory):
    study = THREE | {
        name: re.sub(r"(\S+),(\d+)(?= |$)", r"\1,female,\2 \1,male,\2", THREE[name].replace("count", "sex,count"))
        for name in ("population", "in_migration", "out_migration")
    }
    rows = (f"2000-2005,{r[0]},{r[1]},female,{n} 2000-2005,{r[0]},{r[1]},male,1" for r, n in FULL.items())

    solved = memory.run(memory.study(**study, migration="period,origin,destination,sex,count " + " ".join(rows)))

    assert moves(solved, sex="female") == pytest.approx(by_sweeps(AS_ARRAY))
    assert moves(solved, sex="male") == pytest.approx(by_sweeps(np.ones((3, 3))))


def test_what_fits_no_matrix_goes_through_the_pool(memory):
    solved = memory.run(memory.study(**fitted_by_cohort("start")))

    zones = "A", "B", "C", "pool"
    # Of the 7 who leave A, the others take 5. Of its 3 arrivals, they send 1.
    assert moves(solved, zones, cohort="15-19") == pytest.approx(
        np.array([[0, 4, 1, 2], [1, 0, 0, 0], [0] * 4, [2, 0, 0, 0]])
    )
    assert moves(solved, zones, cohort="10-14")[0] == pytest.approx([0, 0, 0, 5])
    assert findings(solved)["totals_not_fitted"].startswith("7.0 of 34 out-migrants, and 2.0 in-migrants")


def test_a_run_without_a_pool_leaves_those_moves_out(memory):
    study = fitted_by_cohort("start") | {"other_change": None}
    study["settings"] = study["settings"].replace("other_change", "#")

    solved = memory.run(memory.study(**study), {"projection": {"periods": 1, "method": "transition_rates"}})

    assert moves(solved, cohort="15-19", period="2000-2005")[0] == pytest.approx([0, 4, 1])
    assert "pool" not in solved.cells["destination"].to_pylist()
    assert "left out" in findings(solved)["totals_not_fitted"]


@pytest.mark.parametrize(
    "settings",
    [
        {"projection": {"periods": 2, "backward_periods": 1}},
        {"projection": {"periods": 1, "method": "transition_rates"}},
        {"balance.enabled": True},
        {"method.moves": "markov"},
        {"method.closure": "residual_migration"},
    ],
    ids=str,
)
def test_a_fitted_matrix_works_as_that_matrix_would_if_given(memory, settings):
    fitted = by_sweeps(np.ones((3, 3)))
    routes = {a + b: fitted[i, j] for i, a in enumerate("ABC") for j, b in enumerate("ABC") if i != j}
    given = THREE | {"in_migration": None, "out_migration": None, "migration": MATRIX + by_route("2000-2005", **routes)}

    expected = memory.cells(memory.run(memory.study(**given), settings | {"tables.migration.counts": "moves"}))

    assert memory.cells(memory.run(memory.study(**THREE), settings)) == pytest.approx(expected)


def test_future_totals_are_fitted_and_then_held(memory):
    later = {
        name: f"{THREE[name]} 2005-2010,A,20 2005-2010,B,20 2005-2010,C,20"
        for name in ("in_migration", "out_migration")
    }

    solved = memory.run(memory.study(**THREE | later), {"projection": {"periods": 2, "migration": "counts"}})

    assert moves(solved, period="2005-2010") == pytest.approx(10 - 10 * np.eye(3))
    survivors = [moves(solved, period=period, final_state="survived") for period in ("2005-2010", "2010-2015")]
    assert survivors[1] == pytest.approx(survivors[0])


def test_a_period_with_only_a_matrix_keeps_it(memory):
    study = fitted_by_cohort("start") | {"migration": MATRIX + by_route("2005-2010", **FULL)}
    for name in ("deaths", "births", "immigration", "emigration"):
        study[name] += " " + study[name].split(" ", 1)[1].replace("2000-2005", "2005-2010")

    solved = memory.run(memory.study(**study), {"tables.migration.counts": "moves"})

    assert moves(solved, period="2005-2010") == pytest.approx(np.array(AS_ARRAY))
    assert moves(solved, period="2000-2005", cohort="0-4").sum() == pytest.approx(8)
    assert not any("migration has no rows" in note for note in solved.notes)


def test_one_period_can_keep_the_pool(memory):
    solved = memory.run(memory.study(**THREE), {"periods": {"2000-2005": {"method": {"destinations": "pool"}}}})

    assert moves(solved, ("A", "pool")) == pytest.approx(np.array([[0, 100], [55, 0]]))


@pytest.mark.parametrize(
    ("tables", "settings", "message"),
    [
        (
            {"out_migration": by_region(A=30, B=150, C=15)},
            {},
            "out_migration.csv, line 3: No matrix has these totals: 150 leave B in 2000-2005, and only 105 arrive",
        ),
        (
            {"in_migration": None, "out_migration": None, "net_internal_migration": by_region(A=-5, B=5)},
            {},
            "net_internal_migration.csv, line 2: Net figures",
        ),
        ({"in_migration": None}, {}, "out_migration.csv, line 2: A fitted matrix needs both totals"),
        ({"in_migration": by_region(A=0)}, {}, "in_migration.csv, line 2: In 2000-2005, 200 leave"),
        ({}, {"tables.in_migration.counts": "transitions"}, "one counts moves and the other transitions"),
        (
            {
                "in_migration": "period,region,initial_state,count "
                "2000-2005,A,born,55 2000-2005,B,existed,90 2000-2005,C,existed,50"
            },
            {},
            "only one counts those born",
        ),
        ({"regions": PLACES.replace("51.9", "")}, {}, "regions.csv, line 3: Distances need the latitude of 'B'"),
        ({"regions": PLACES.replace("6.6", "155000")}, {}, "regions.csv, line 4: Distances need the longitude of 'C'"),
    ],
)
def test_refusals(memory, tables, settings, message):
    assert message in memory.refusal(memory.study(**THREE | tables), settings)


def test_a_stored_study_has_its_places_and_explains_a_flow(work):
    folder = work.study(**THREE | {"regions": PLACES, "settings": 'name = "three"'})
    work.run(folder)
    shutil.rmtree(folder)

    work.run("three", FITTED)

    assert not work.rows("SELECT * FROM v_region_groups")
    tree = popaccounts.explain(origin="A", destination="B", final_state="survived", db=work.db, depth=8)
    assert_the_arithmetic_holds(tree)
    values = {node.get("symbol"): node["value"] for node in nodes(tree)}
    assert values["distance"] == pytest.approx(kilometres((52.4, 4.9), (51.9, 4.5))[0, 1])
    lines = {(node["file"], node["line"]) for node in nodes(tree) if "file" in node}
    assert lines >= {("out_migration.csv", 2), ("in_migration.csv", 3)}
    assert "the fitted flow is" in tampered(work, "UPDATE region_locations SET latitude = 50 WHERE region_no = 1")


def test_verify_catches_changes_to_a_fit(work):
    work.run(work.study(**fitted_by_cohort("start"), migration=MATRIX + by_route("2000-2005", **FULL)))

    tree = popaccounts.explain(origin="A", destination="B", final_state="survived", cohort="0-4", db=work.db, depth=8)
    assert ("migration.csv", 2) in {(node["file"], node["line"]) for node in nodes(tree) if "file" in node}
    assert failures(work.db) == []
    source = "(SELECT source_no FROM sources WHERE table_name = 'migration')"
    for statement, expected in {
        f"UPDATE inputs SET value = 8 WHERE value = 9 AND source_no = {source}": "the fitted flow is",
        "UPDATE fitted_totals SET total = total + 1 WHERE region_no = 1": "in_migration from the tables",
        "UPDATE fitted_totals SET scale = 2 WHERE region_no = 1": "the scale of",
        "DELETE FROM knowns WHERE method_id = 19 AND origin_no = 3": "the fitted margin of in_migration",
        "DELETE FROM knowns WHERE method_id = 70": "the sum of the shares of out_migration",
    }.items():
        assert expected in tampered(work, statement)


def test_regions_that_changed(work):
    renamed = THREE | {"regions": PLACES, "region_changes": "old_region,new_region C,D"}
    assert "regions.csv, line 1: Distances need a latitude and longitude for D" in work.refusal(work.study(**renamed))

    work.run(work.study(**renamed, migration=MATRIX + by_route("2000-2005", **FULL)))

    tree = popaccounts.explain(origin="A", destination="D", final_state="survived", db=work.db, depth=9)
    assert_the_arithmetic_holds(tree)
    assert tree["children"][0]["value"] == pytest.approx(by_sweeps(AS_ARRAY)[0, 2])
    assert failures(work.db) == []


@pytest.mark.parametrize("seed", range(30))
def test_small_random_counts_keep_the_out_totals(memory, seed):
    """The totals are those of one matrix of all ages, with arrivals and departures dealt to the ages apart."""
    random = np.random.default_rng(seed)
    zones = "ABCDE"[: random.integers(2, 6)]
    real = random.poisson(random.choice([0, 0.5, 3, 30]), (len(zones),) * 2) * (1 - np.eye(len(zones), dtype=int))

    def table(period, totals):
        rows = (by_age(f"{period},{z}", *random.multinomial(n, [0.2] * 5)) for z, n in zip(zones, totals, strict=True))
        return f"{'period' if '-' in period else 'year'},region,age,count " + " ".join(rows)

    routes = {a + b: random.poisson(1) for a in zones for b in zones if a != b}
    when = random.choice(["start", "event", "end"])
    study = {
        "population": table("2000", [5000] * len(zones)),
        "deaths": table("2000-2005", [50] * len(zones)),
        "births": by_region(**dict.fromkeys(zones, 300)),
        "out_migration": table("2000-2005", real.sum(axis=1)),
        "in_migration": table("2000-2005", real.sum(axis=0)),
        "migration": MATRIX + by_route("1990-1995", **routes) if seed % 2 else None,
    }
    if seed % 3 == 0:
        study["in_migration"], when = by_region(**dict(zip(zones, real.sum(axis=0), strict=True))), "event"
    settings = {
        f"tables.{name}.age": str(when) for name in ("deaths", "out_migration", *["in_migration"] * (seed % 3 > 0))
    }

    solved = memory.run(memory.study(**study), settings | FITTED | {"model": "cohort", "projection.periods": 1})

    counted = {"initial_state": "existed"} if when == "start" else {}
    assert moves(solved, (*zones, "pool"), period="2000-2005", **counted)[:-1].sum(axis=1) == pytest.approx(
        real.sum(axis=1)
    )
    projected = moves(solved, (*zones, "pool"), period="2005-2010")
    assert projected[-1].sum() == pytest.approx(projected[:, -1].sum())


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("nl_corop", {"Ones": 0.40, "Distance": 0.16, "The period before": 0.044}),
        ("au_states", {"Ones": 0.11, "The all-ages matrix": 0.026}),
    ],
)
def test_real_matrices_are_recovered_as_well_as_by_a_separate_implementation(real_studies, name, expected):
    found = errors(real_studies / name)

    assert {pattern: found[pattern][0] for pattern in expected} == pytest.approx(expected, rel=0.1)
    assert found["The period before"][1] < (0.019 if name == "au_states" else 0.05)


def test_greenlands_single_years_keep_their_out_totals(memory, real_studies):
    source = real_studies.parent / "office_files" / "greenland_regions"
    folder = shutil.copytree(source, memory.folder / "greenland", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    popaccounts.init(folder)

    pooled, fitted = (popaccounts.solve(folder, settings=settings) for settings in ({}, FITTED))

    assert fitted.components["internal_out"].to_pylist() == pytest.approx(pooled.components["internal_out"].to_pylist())
    leaving = sum(fitted.components["internal_out"].to_pylist())
    assert sum(cell["people"] for cell in fitted.cells.to_pylist() if cell["destination"] == "pool") < leaving / 1000


@pytest.mark.parametrize("destinations", ["fitted", "pool"])
def test_a_life_table_verifies_in_a_run_that_has_a_pool(work, destinations):
    work.run(
        work.study(**fitted_by_cohort("event")), {"life_table.method": "rates", "method.destinations": destinations}
    )

    assert failures(work.db) == []
