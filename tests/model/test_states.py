"""Barred moves stay zero through every method, and the newborn start in one state. All figures are synthetic."""

import numpy as np
import pytest
import sqlalchemy as sa
from audited import altered_copy, assert_the_arithmetic_holds, by_age, failures, nodes, tampered
from support import ages_at

import popaccounts

WHEN = "2000-2005"
STOCK = {"S": (1000, 900, 800, 600, 400), "M": (0, 0, 0, 300, 2000), "D": (0, 0, 0, 100, 500)}
MARITAL = {
    "population": "year,region,age,count " + " ".join(by_age(f"2000,{code}", *own) for code, own in STOCK.items()),
    "deaths": f"period,region,age,count {by_age(f'{WHEN},S', 5, 2, 2, 3, 60)} {WHEN},M,20+,200 {WHEN},D,20+,70",
    "births": f"period,region,age,count {WHEN},S,15-19,100 {WHEN},M,15-19,200 {WHEN},M,20+,650 {WHEN},D,20+,50",
    "migration": f"period,origin,destination,count {WHEN},S,M,400 {WHEN},M,D,150 {WHEN},D,M,60",
    "barred": "origin,destination,age ,S, S,D, ,,0-9 ,,10-14",
    "settings": 'model = "cohort"\nstates = { born_into = "S" }\n' + ages_at("start", "deaths", "births"),
}
"""Single, married and divorced. The bars' ages are at the event, so the cohort 10-14 may marry."""
BARRED = """origin <> destination AND least(origin, destination) < 'a' AND greatest(origin, destination) < 'a' AND (
    destination = 'S' OR (origin, destination) = ('S', 'D') OR initial_state = 'born' OR cohort IN ('0-4', '5-9'))"""
TOTALS = {
    "migration": None,
    "out_migration": f"period,region,count {WHEN},S,400 {WHEN},M,150 {WHEN},D,60",
    "in_migration": f"period,region,count {WHEN},M,460 {WHEN},D,150",
}
ABROAD = {
    "net_immigration": f"period,region,count {WHEN},S,50 {WHEN},M,30 {WHEN},D,-10",
    "barred": MARITAL["barred"] + " external,M,0-14 external,D,0-14 D,external,0-19",
}
BY_START = {"migration": f"period,origin,destination,age,count {WHEN},S,M,15-19,200 {WHEN},M,D,20+,150"}
MOVES = {"tables.migration.counts": "moves"}
MARKOV = MOVES | {"method.moves": "markov"}
AHEAD = {"projection.periods": 1}
ALL_AGES = {"model": "aggregate"}
BY_TRANSITIONS = AHEAD | {"projection.method": "transition_rates"}
CASES = {
    "spread": ({}, AHEAD),
    "rates": ({"migration": f"period,origin,destination,rate {WHEN},S,M,0.2 {WHEN},M,D,0.1"}, {}),
    "markov": ({}, MARKOV),
    "fitted": (TOTALS, {"method.destinations": "fitted"}),
    "pool": (TOTALS, AHEAD),
    "abroad": (ABROAD, AHEAD),
    "balanced": ({"constraints": f"period,side,region,age,count {WHEN},died,M,20+,210"}, {"balance.enabled": True}),
    "transitions": ({}, BY_TRANSITIONS),
    "all_ages": ({}, ALL_AGES | MOVES | AHEAD),
    "all_ages_markov": ({}, ALL_AGES | MARKOV),
    "all_ages_transitions": ({}, ALL_AGES | BY_TRANSITIONS),
    "age_groups": (BY_START, {"model": "age_group", "tables.migration.age": "start"} | AHEAD),
}


def marital(folder, **changes):
    return folder.study(**MARITAL | changes)


def people(folder, run, where):
    return folder.value(f"SELECT coalesce(sum(people), 0) FROM v_cells WHERE run_id = {run.run_id} AND {where}")


@pytest.mark.parametrize("name", CASES)
def test_bars_and_the_newborn_hold(memory, name):
    tables, settings = CASES[name]
    run = memory.run(marital(memory, **tables), settings)

    assert memory.rows(f"SELECT * FROM v_cells WHERE {BARRED}") == []
    assert people(memory, run, "initial_state = 'born' AND origin IN ('M', 'D')") == 0
    assert people(memory, run, f"initial_state = 'born' AND origin = 'S' AND period = '{WHEN}'") == pytest.approx(1000)


@pytest.mark.parametrize("name", ["pool", "all_ages", "age_groups"])
def test_they_are_verified_and_explained(work, name):
    work.run(marital(work, **CASES[name][0]), CASES[name][1])

    assert failures(work.db) == []
    for cell in work.rows("""
        SELECT period, cohort, initial_state, origin, destination, final_state FROM v_cells
        WHERE final_state = 'survived' AND (initial_state = 'born' AND origin = 'S' OR origin <> destination)
        QUALIFY row_number() OVER (PARTITION BY initial_state ORDER BY period DESC, origin DESC, cohort) = 1"""):
        assert_the_arithmetic_holds(popaccounts.explain(**cell, db=work.db, depth=9))


def test_a_count_is_spread_over_the_cohorts_that_may_move(memory):
    memory.run(marital(memory, schedules="component,age,rate migration,0+,1"))

    found = memory.keyed(
        "SELECT cohort, people FROM v_cells WHERE (origin, destination, final_state) = ('S', 'M', 'survived')"
    )
    assert found == pytest.approx({"10-14": 400 * 800 / 1800, "15-19": 400 * 600 / 1800, "20+": 400 * 400 / 1800})


def test_all_ages_keep_the_moves_that_infants_may_not_make(memory):
    run = memory.run(marital(memory), ALL_AGES | MOVES)

    assert people(memory, run, "origin = 'S' AND destination = 'M'") == pytest.approx(400)


def test_estimated_infants_follow_the_youngest_unless_barred(memory):
    moves = {"migration": f"period,origin,destination,age,count {WHEN},S,M,0-4,100 {WHEN},M,D,20+,150"}
    start, infants = (
        {"tables.migration.age": "start"},
        "cohort = 'born' AND origin <> destination AND final_state = 'survived'",
    )
    free, barred = (memory.run(marital(memory, **moves, barred=bars), start) for bars in (None, "age born"))

    assert people(memory, free, infants) == pytest.approx(0.5 * 1000 * 100 / 1000)
    assert people(memory, barred, infants) == 0


@pytest.mark.parametrize("bars", ["S,D", "S,D S,W"])
def test_repeated_moves_keep_every_total(memory, bars):
    """The second case has a chain of three moves, S to M to D to W."""
    tables = {
        "population": "year,region,count 2000,S,1000 2000,M,2000 2000,D,500 2000,W,300",
        "deaths": f"period,region,count {WHEN},S,50 {WHEN},M,200 {WHEN},D,70 {WHEN},W,90",
        "migration": MARITAL["migration"] + f" {WHEN},D,W,80 {WHEN},W,D,30",
    }
    free = memory.run(memory.study(**tables), MARKOV)
    barred = memory.run(memory.study(**tables, barred=f"origin,destination {bars}"), MARKOV)

    closed = f"origin || ',' || destination IN {tuple(bars.split() * 2)}"
    assert people(memory, free, closed) > 5
    assert people(memory, barred, closed) == 0
    for keys in ("origin", "final_state, destination"):
        query = f"SELECT {keys}, sum(people) FROM v_cells WHERE run_id = {{}} GROUP BY ALL"
        assert memory.keyed(query.format(barred.run_id)) == pytest.approx(memory.keyed(query.format(free.run_id)))
    assert memory.value("SELECT min(people) FROM v_cells") > 0


def test_fitting_finds_the_only_matrix_that_the_bars_allow(memory):
    """Arrivals in marriage are 2% too many, and only they are scaled."""
    totals = TOTALS | {"in_migration": f"period,region,count {WHEN},M,469 {WHEN},D,150"}
    memory.run(marital(memory, **totals), ALL_AGES | {"method.destinations": "fitted"})

    found = memory.keyed(
        "SELECT origin, destination, sum(people) FROM v_cells WHERE origin <> destination GROUP BY ALL"
    )
    assert found == pytest.approx({("S", "M"): 400, ("M", "D"): 150, ("D", "M"): 60})


def test_balancing_never_opens_a_barred_cell(memory):
    tables = {
        "population": "year,region,count 2000,A,9 2000,B,9 2000,C,9 2001,A,5 2001,B,9 2001,C,13",
        "migration": "period,origin,destination,count 2000-2001,B,C,1",
        "deaths": "period,region,count",
    }
    on, direct = {"balance.enabled": True}, "origin = 'A' AND destination = 'C'"

    assert people(memory, memory.run(memory.study(**tables), on), direct) > 0
    assert people(memory, memory.run(memory.study(**tables, barred="origin,destination A,C"), on), direct) == 0
    with pytest.raises(popaccounts.RunError):
        memory.run(memory.study(**tables, barred="origin A"), on)


def test_no_barred_rate_is_borrowed_or_raised_by_a_scenario(memory):
    """Nobody is single at 20+ in the base, so they borrow the rates of everyone, which include divorce."""
    tables = {"population": MARITAL["population"].replace("S,20+,400", "S,20+,0")} | BY_START
    tables["deaths"] = MARITAL["deaths"].replace("S,20+,60", "S,20+,0")
    settings = AHEAD | {
        "tables.migration.age": "start",
        "scenarios.s.changes": [{"component": "migration", "scale": 2}],
    }
    free, barred = (
        memory.run(marital(memory, **tables, barred=bars), settings, scenario="s") for bars in (None, MARITAL["barred"])
    )

    assert people(memory, free, "origin = 'S' AND destination = 'D'") > 10
    assert people(memory, barred, BARRED) == 0


@pytest.mark.parametrize("model", ["cohort", "aggregate"])
def test_projected_births_follow_the_mothers_own_states(memory, model):
    halved = [{"component": "births", "regions": ["M"], "scale": 0.5}]
    settings = AHEAD | {"model": model, "births.exposure": "initial", "scenarios.s.changes": halved}
    run = memory.run(marital(memory), settings, scenario="s")

    stocks = memory.keyed(
        "SELECT region, cohort, initial_population FROM v_components_of_growth WHERE period = '2005-2010'"
    )
    rates = {("S", "15-19"): 100 / 600, ("M", "15-19"): 100 / 300, ("M", "20+"): 325 / 2000, ("D", "20+"): 50 / 500}
    if model == "aggregate":
        rates = {("S", "all"): 100 / 3700, ("M", "all"): 425 / 2300, ("D", "all"): 50 / 600}
    expected = sum(rate * stocks[key] for key, rate in rates.items())
    assert people(memory, run, "period = '2005-2010' AND initial_state = 'born' AND origin = 'S'") == pytest.approx(
        expected
    )


def test_the_growth_matrix_places_the_newborn(work):
    work.run(marital(work), BY_TRANSITIONS)
    model = popaccounts.growth_model(db=work.db)

    def stock(column, period):
        found = work.keyed(
            f"SELECT sex, cohort, region, {column} FROM v_components_of_growth WHERE period = '{period}'"
        )
        return np.array([found[state] for state in model.states])

    before, after = (stock("initial_population", period) for period in (WHEN, "2005-2010"))
    assert model.growth_matrix @ before == pytest.approx(after)


def test_births_that_are_worked_back_into_another_state_are_a_finding(memory):
    stock = "year,region,age,count " + " ".join(by_age(f"2005,{code}", 40, *own[1:]) for code, own in STOCK.items())
    run = memory.run(marital(memory, population=stock, migration=None), {"method.infants.closure": "backcast"})

    assert {row["region"] for row in run.findings.to_pylist() if row["kind"] == "born_elsewhere"} == {"M", "D"}


BY_AGE = "period,origin,destination,age,count "
AT_EVENT = {"tables.migration.age": "event"}


@pytest.mark.parametrize(
    ("tables", "settings", "expected"),
    [
        (
            {"migration": MARITAL["migration"] + f" {WHEN},D,S,3"},
            {},
            ["migration.csv", "5", "D to S is barred by barred.csv, line 2"],
        ),
        (
            {"migration": f"{BY_AGE}{WHEN},S,M,10-14,3"},
            AT_EVENT,
            ["at age 10-14 is barred by barred.csv, line 5", "set it to 0"],
        ),
        (
            {"migration": f"{BY_AGE}{WHEN},S,M,15-19,3"},
            {"tables.migration.age": "end", "tables.barred.age": "start"},
            ["15-19 is barred"],
        ),
        ({"migration": f"{BY_AGE}{WHEN},S,M,born,3"}, AT_EVENT, ["S to M is barred"]),
        ({"migration": MARITAL["migration"] + " 2005-2010,S,D,3"}, AHEAD, ["S to D is barred by barred.csv, line 3"]),
        (
            TOTALS | {"in_migration": f"period,region,count {WHEN},S,610"},
            {},
            ["in_migration.csv", "pool to S is barred"],
        ),
        (ABROAD | {"barred": "origin,destination D,external"}, {}, ["net_immigration.csv", "D to external is barred"]),
        ({"barred": "origin,destination M,M"}, {}, ["barred.csv", "staying in a state cannot be barred"]),
        ({"barred": "origin,destination M,X"}, {}, ["barred.csv", "Unknown region 'X'"]),
        ({}, {"states.born_into": "singel"}, ["states.born_into", "singel"]),
    ],
)
def test_refusals(memory, tables, settings, expected):
    refusal = memory.refusal(marital(memory, **tables), settings)

    assert [text for text in expected if text not in refusal] == []


def test_finished_accounts_and_remainders_are_held_to_the_bars(memory):
    accounts = f"period,origin,final_state,destination,count {WHEN},A,survived,A,9 {WHEN},B,died,A,1"
    assert "B to A is barred" in memory.refusal(memory.study(accounts=accounts, barred="destination A"))
    stocks = {"population": "year,region,count 2000,A,9 2005,A,5", "deaths": f"period,region,count {WHEN},A,1"}
    study = memory.study(**stocks, barred="origin,destination A,external")
    assert "as a remainder" in memory.refusal(study, {"method.closure": "residual_emigrants"})


def test_a_zero_on_a_barred_route_is_accepted(memory):
    run = memory.run(marital(memory, migration=MARITAL["migration"] + f" {WHEN},D,S,0"))

    assert people(memory, run, BARRED) == 0


def test_a_count_that_only_barred_cohorts_could_make_is_not_dropped(memory):
    stock = (
        MARITAL["population"].replace("D,0-4,0", "D,0-4,9").replace("15-19,100", "15-19,0").replace("20+,500", "20+,0")
    )
    with pytest.raises(
        popaccounts.RunError, match="from D to M in 2000-2005, but only cohorts to which that is barred"
    ):
        memory.run(marital(memory, population=stock))


INTO_SINGLE = "UPDATE cells SET destination_no = (SELECT born_into_no FROM run_states) WHERE method_id = 24"
CELL = {"period": WHEN, "cohort": "20+", "origin": "S", "final_state": "survived"}


def test_verify_catches_tampering(work):
    work.shared_run(marital(work))

    assert "the barred cell is" in tampered(work, INTO_SINGLE)
    assert "the factor for barred cohorts" in tampered(work, "UPDATE barred_shares SET factor = factor * 1.01")
    moved = altered_copy(work, "UPDATE run_states SET born_into_no = born_into_no % 3 + 1")
    assert any("row total" in failure for failure in failures(moved))


def test_explain_says_why(cli, work):
    work.shared_run(marital(work))

    asked = "--period", WHEN, "--final-state", "survived", "--destination", "D"
    assert "barred by barred.csv, line 3" in cli("explain", *asked, "--origin", "S", "--cohort", "20+").out
    assert "states.born_into" in cli("explain", *asked, "--origin", "D", "--cohort", "born").out
    names = [node["name"] for node in nodes(popaccounts.explain(**CELL, destination="M", db=work.db, depth=6))]
    assert "one over the shares of the cohorts that may make this move" in names


def test_on_postgres(work, postgres):
    popaccounts.run(
        marital(work, **TOTALS | ABROAD),
        db=postgres,
        settings=AHEAD | {"method.destinations": "fitted", "states.name": "status"},
    )

    assert failures(postgres) == []
    assert "barred.csv, line 3" in popaccounts.explain(**CELL, destination="D", db=postgres)["description"]
    assert_the_arithmetic_holds(popaccounts.explain(**CELL, destination="M", db=postgres, depth=9))
    engine = sa.create_engine(sa.make_url(postgres).set(drivername="postgresql+psycopg"), poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.execute(sa.text(INTO_SINGLE))
    assert any("the barred cell is" in failure for failure in failures(postgres))


def test_least_squares_moves_the_births_of_every_state_to_meet_the_newborn(work):
    """Only births have an error, and 30 single children are missing. Each count moves by its share of the variance."""
    tables = {
        "population": "year,region,count 2000,S,1000 2000,M,1000 2005,S,1330 2005,M,1000",
        "births": f"period,region,count {WHEN},S,100 {WHEN},M,200",
        "deaths": "period,region,count",
    }
    settings = {"balance.enabled": True, "balance.method": "least_squares", "tables.births.error": 0.1}
    work.run(work.study(**tables), settings | {"states.born_into": "S"})

    births = work.keyed("SELECT origin_no, value FROM knowns WHERE component_id = 5")
    assert sorted(births.values()) == pytest.approx([106, 224])
    assert failures(work.db) == []
    cell = {"initial_state": "born", "origin": "S", "destination": "S", "final_state": "survived"}
    assert_the_arithmetic_holds(popaccounts.explain(**cell, db=work.db, depth=8))
