"""The closures of the age-group model, and its backward projection. All figures are synthetic, but Greenland's."""

from collections import Counter

import pytest
from audited import CASES, DEATHS_IN_BOTH, by_age, crowded, over_two_years, pooled, run_case, small, tampered, two_sexes
from support import ages_at, assert_same_cells

import popaccounts
from popaccounts.benchmark.comparisons.age_group_error import regroup

STUDIES = {case.id: case.values for case in CASES}
FLOW = "period,region,age,count "
# By default the open group's shares follow the first stock that a closure has, which differs between closures.
OPEN_GROUP = {"coefficients": {name: {"20+": {"15-19": 0.05, "20+": 0.95}} for name in "cq"}}
RATES = "period,region,age,rate " + " ".join(by_age(f"2000-2005,{r}", 0.02, 0.01, 0.01, 0.03, 0.5) for r in "AB")


def register(**changes):
    """Two regions and sexes over two years, with a matrix beside totals, other change, and only an initial stock."""
    study = pooled("event", **{"deaths": DEATHS_IN_BOTH} | changes)
    ages = 90, 80, 70, 60, 200
    study["population"] = f"year,region,age,count {by_age('2000,A', *ages)} {by_age('2000,B', *reversed(ages))}"
    return over_two_years(two_sexes(study, "population"))


def cells(run):
    rows = run.cells.to_pylist()
    key = "period", "sex", "cohort", "mother_age", "origin", "final_state", "destination", "final_age"
    return {tuple(row[name] for name in key): row["people"] for row in rows}


def stocks(run, year):
    return {(r["region"], r["sex"], r["age"]): r["people"] for r in run.populations.to_pylist() if r["year"] == year}


def table(people, **when):
    return [when | {"region": region, "sex": sex, "age": age, "count": n} for (region, sex, age), n in people.items()]


def round_trip(memory, study, closure, settings):
    """The cells of a forward run, and those of another closure that is given its stocks in place of a table."""
    by_sex = {name: study[name] for name in ("deaths", "immigration", "emigration") if "count" in (study[name] or "")}
    study = two_sexes(study, *by_sex, "in_migration", "out_migration", "migration", "other_change")
    forward = memory.run(memory.study(**study), settings)
    initial, final = stocks(forward, 2000), stocks(forward, 2002)
    mid = {key: (people + final[key]) / 2 for key, people in initial.items()}
    changes = {
        "backcast": {"population": table(final, year=2002)},
        "mid_period": {"population": None, "mid_population": table(mid, period="2000-2002")},
    }.get(closure, {"population": table(initial, year=2000) + table(final, year=2002)})
    return cells(forward), cells(memory.run(memory.study(**study | changes), settings | {"method.closure": closure}))


@pytest.mark.parametrize(
    ("closure", "changes"),
    [
        ("backcast", {}),
        ("backcast", {"deaths": RATES, "births": "period,region,age,rate 2000-2005,A,10-14,0.4"}),
        ("mid_period", {}),
        ("mid_period", {"deaths": RATES}),
        ("residual_deaths", {}),
        ("residual_emigrants", {}),
        ("residual_emigrants", {"deaths": RATES}),
        ("residual_migration", {"emigration": FLOW + by_age("2000-2005,B", 1, 2, 3, 2, 1)}),
    ],
)
def test_a_forward_run_comes_back_by_every_closure(memory, closure, changes):
    forward, again = round_trip(memory, register(**changes), closure, OPEN_GROUP)

    assert_same_cells(again, forward)


ONE_REGION = {
    "settings": ages_at("event", "deaths", "births"),
    "deaths": FLOW + "2000-2001,A,0-4,0",
    "births": FLOW + "2000-2001,A,5-44,100",
}


def stock(key, *people, ages=("0-4", "5-44", "45+")):
    return " ".join(f"{key},A,{age},{count}" for age, count in zip(ages, people, strict=True))


def test_a_backcast_as_worked_by_hand(memory):
    run = memory.run(memory.study(**ONE_REGION, population="year,region,age,count " + stock(2001, 580, 4020, 2000)))

    # 0-4 keeps 4/5 of its 600 and gains the 100 infants. 5-44 keeps 39/40 of its 4,000 and gains 120.
    assert list(stocks(run, 2000).values()) == pytest.approx([600, 4000, 1900])
    assert any("an error of one person can become 1.2" in note for note in run.notes)


def test_stocks_between_mid_period_ones_are_their_means(memory):
    mid = " ".join(stock(f"{year}-{year + 1}", year - 1500, 4000, 1900) for year in (1999, 2000, 2001))
    run = memory.run(memory.study(**ONE_REGION, mid_population=FLOW + mid), {"method.closure": "forward"})

    assert list(stocks(run, 2000).values()) == pytest.approx([499.5, 4000, 1900])


def test_a_backward_projection_ends_with_the_next_stock_and_loses_nobody(memory):
    study = register(deaths=RATES, migration=None)
    back = memory.run(memory.study(**study), {"projection.backward_periods": 1})

    earliest = {key: people for key, people in cells(back).items() if key[0] == "1998-2000"}
    ends = Counter()
    for (_, sex, _, _, _, state, region, age), people in earliest.items():
        ends[region, sex, age] += people * (state == "survived" and region in "AB")
    assert_same_cells(ends, stocks(back, 2000))
    pool = [sum(people for key, people in earliest.items() if key[end] == "pool") for end in (4, 6)]
    assert pool[0] == pytest.approx(pool[1]) and pool[0] > 10


def test_a_stationary_population_has_always_been_so(memory):
    # Each year 100 are born, 100 pass from each group to the next, and 100 die in the last.
    study = ONE_REGION | {"population": "year,region,age,count " + stock(2000, 500, 4000, 1900)}
    study |= {"deaths": FLOW + "2000-2001,A,45+,100"}
    settings = {"projection.backward_periods": 3, "coefficients.c": {"45+": {"45+": 1}}, "projection.deaths": "counts"}

    run = memory.run(memory.study(**study), settings)

    assert list(stocks(run, 1997).values()) == pytest.approx([500, 4000, 1900])


@pytest.mark.parametrize(
    ("closure", "column"),
    [("residual_deaths", "deaths"), ("residual_emigrants", "emigration"), ("residual_migration", "net_external")],
)
def test_with_groups_equal_to_the_period_the_residuals_are_the_cohort_models(memory, closure, column):
    study = small("start", "moves", deaths=DEATHS_IN_BOTH)
    study["population"] += f" {by_age('2005,A', 80, 85, 75, 62, 210)} {by_age('2005,B', 7, 10, 2, 11, 14)}"
    folder = memory.study(**crowded(study))
    by_cohort, by_group = Counter(), Counter()

    for model, sums in (("cohort", by_cohort), ("age_group", by_group)):
        for row in memory.run(folder, {"model": model, "method.closure": closure}).components.to_pylist():
            sums[row["region"], row["cohort"].replace("15-19", "15+").replace("20+", "15+")] += row[column]

    # Estimated infant migrants differ between the models, as one follows the parents' moves and one their survivors.
    assert_same_cells(*({key: n for key, n in own.items() if key[1] != "born"} for own in (by_group, by_cohort)), 1e-4)


ABRIDGED = "year,region,age,count " + stock(2001, 100, 400, 4000, 1900, ages=("0", "1-4", "5-44", "45+"))
FINAL = "year,region,age,count " + stock(2001, 500, 4000, 1900)
BOTH = f"{FINAL} {stock(2000, 500, 4000, 1900)}"


@pytest.mark.parametrize(
    ("changes", "settings", "expected"),
    [
        ({"population": ABRIDGED, "deaths": FLOW + "2000-2001,A,45+,9"}, {}, "at least 2 years wide, unlike 0"),
        ({"population": FINAL, "births": None, "settings": ages_at("event", "deaths")}, {}, "one figure too few"),
        ({"population": BOTH}, {"projection.backward_periods": 12}, "Ask for 9 or fewer"),
        ({"population": BOTH}, {"method.closure": "backcast", "balance.enabled": True}, "Use 'forward' with balancing"),
        ({"population": BOTH}, {"method.infants.closure": "residual_deaths"}, "no closure apart"),
        (
            {"population": f"{FINAL} {stock(2000, 500, 4000, 0)}"},
            {"method.closure": "residual_deaths"},
            "lower open age",
        ),
    ],
)
def test_what_the_identities_do_not_determine_is_refused(memory, changes, settings, expected):
    assert expected in memory.refusal(memory.study(**ONE_REGION | changes), settings)


def test_only_the_stocks_need_wide_groups(memory):
    deaths = FLOW + "2000-2001,A,0,0 2000-2001,A,1-4,0"

    run = memory.run(memory.study(**ONE_REGION | {"population": FINAL, "deaths": deaths}))

    assert list(stocks(run, 2000).values()) == pytest.approx([500, 4000, 1900 - 4000 / 40])


def test_a_closure_that_does_not_settle_stops_the_run(memory):
    with pytest.raises(popaccounts.RunError, match="Closure 'backcast' found no figures"):
        memory.run(memory.study(**ONE_REGION | {"population": FINAL}), {"method.max_iterations": 1})


def test_a_backcast_stops_where_nearly_everyone_dies(memory):
    study = ONE_REGION | {"population": FINAL, "deaths": "period,region,age,rate 2000-2001,A,45+,1.9"}

    with pytest.raises(popaccounts.RunError, match=r"A \(all, 45\+\), too few survive"):
        memory.run(memory.study(**study))


@pytest.mark.parametrize("name", ["backcast", "mid_period", "residual_deaths", "residual_migration"])
def test_tampering_is_caught(work, name):
    run_case(work, *STUDIES[f"age_groups_{name}"])

    found = tampered(
        work,
        "UPDATE solved_ages SET people = people + 0.01 WHERE region_no = 1",
        "UPDATE knowns SET value = value + 0.01 WHERE component_id IN (2, 3) AND origin_no = 2 AND account_no = 0",
    )

    assert "the share of the table that was solved for" in found
    assert "the stock that the closure meets" in found


def test_greenlands_deaths_come_back_from_its_stocks(memory, real_studies):
    study = memory.study()
    regroup(real_studies / "greenland", study)
    query = "SELECT period, region, sex, sum({}) FROM v_components_of_growth WHERE run_id = {} GROUP BY ALL"

    forward = memory.run(study, {"balance": {"enabled": True, "method": "other_change"}})
    residual = memory.run(study, {"method.closure": "residual_deaths"})

    # Over all ages, the residual is the register's deaths, less what the register leaves unexplained.
    expected = memory.keyed(query.format("deaths - other_change", forward.run_id))
    assert_same_cells(memory.keyed(query.format("deaths", residual.run_id)), expected)
