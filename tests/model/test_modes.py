"""The nine modes of the 1981 manual's Figure 2.5, and projections with new values for some regions only.

The two regions are synthetic. With rates on the initial population a period has a closed form, `closing`,
against which every mode is checked.
"""

import numpy as np
import pytest
from support import ages_at

import popaccounts

STOCK = np.array([1000.0, 500.0])
DEATH_RATES, MOVING_RATES = np.array([0.05, 0.08]), np.array([0.1, 0.04])
NEW_DEATHS, NEW_MIGRANTS = np.array([90.0, 20.0]), np.array([30.0, 70.0])
SHIFT = np.array([15.0, -15.0])
SETTINGS = '[method]\ndeath_exposure = "initial"\n[births]\nexposure = "initial"\n'


def closing(stock, deaths=None, migrants=None):
    """Migrants who die, by the manual's section 3.6.1, count among their destination's deaths."""
    deaths = DEATH_RATES * stock if deaths is None else deaths
    migrants = MOVING_RATES * stock if migrants is None else migrants
    risk = (deaths / stock)[::-1]
    leaving = migrants * (1 + (risk / 2) / (1 - risk / 4))
    return stock - deaths - leaving + leaving[::-1]


def study(work, stocks, deaths, migrants, births=None, measure="count"):
    """Each table is given as pairs for A and B by year, in which None leaves a region out."""

    def rows(table, keys):
        return [
            {"period": f"{year}-{year + 5}", **key, measure: value}
            for year, values in table.items()
            for key, value in zip(keys, values, strict=True)
            if value is not None
        ]

    regions = [{"region": "A"}, {"region": "B"}]
    return work.study(
        SETTINGS,
        population=[
            {"year": year, **key, "count": n}
            for year, pair in stocks.items()
            for key, n in zip(regions, pair, strict=True)
        ],
        deaths=rows(deaths, regions),
        migration=rows(migrants, [{"origin": "A", "destination": "B"}, {"origin": "B", "destination": "A"}]),
        births=births and rows(births, regions),
    )


def known(work, stocks, deaths=None, migrants=None):
    """Every flow of 2000-2005, and perhaps some of other periods."""
    return study(
        work, stocks, {2000: DEATH_RATES * STOCK} | (deaths or {}), {2000: MOVING_RATES * STOCK} | (migrants or {})
    )


def solved(work, year, column):
    found = work.keyed(f"SELECT region, sum({column}) FROM v_components_of_growth WHERE start_year = {year} GROUP BY 1")
    return np.array([found["A"], found["B"]])


def assert_period(work, year, kind, initial, final):
    assert work.value(f"SELECT period_kind FROM v_periods WHERE start_year = {year}") == kind
    assert solved(work, year, "initial_population") == pytest.approx(initial)
    assert solved(work, year, "final_population") == pytest.approx(final)
    assert popaccounts.verify(db=work.db).passed


def test_historical_unconstrained(work):
    work.run(known(work, {2000: STOCK}))

    assert_period(work, 2000, "historical", STOCK, closing(STOCK))


def test_historical_backcast(work):
    work.run(known(work, {2005: closing(STOCK)}))

    assert_period(work, 2000, "historical", STOCK, closing(STOCK))


def test_historical_constrained(work):
    target = closing(STOCK) + SHIFT
    work.run(known(work, {2000: STOCK, 2005: target}), {"balance.enabled": True})

    assert_period(work, 2000, "historical", STOCK, target)
    assert solved(work, 2000, "deaths") == pytest.approx(DEATH_RATES * STOCK)


def test_estimated_unconstrained(work):
    work.run(known(work, {2000: STOCK}, deaths={2005: NEW_DEATHS}), {"projection.periods": 1})

    assert_period(work, 2005, "projected", closing(STOCK), closing(closing(STOCK), deaths=NEW_DEATHS))


@pytest.mark.parametrize("given", [{"deaths": NEW_DEATHS}, {"migrants": NEW_MIGRANTS}], ids=["deaths", "migrants"])
def test_estimated_backcast(work, given):
    earlier = {name: {1995: values} for name, values in given.items()}
    work.run(known(work, {2000: STOCK}, **earlier), {"projection.backward_periods": 1})

    initial = solved(work, 1995, "initial_population")
    assert closing(initial, **given) == pytest.approx(STOCK)
    assert_period(work, 1995, "backcast", initial, STOCK)


def test_estimated_backcast_by_age(memory):
    """With no migrants, a cohort was its survivors and its deaths."""

    def deaths(period, *counts):
        ages = ("born", "0-19", "20-39", "40+")
        return " ".join(f"{period},A,{age},{count}" for age, count in zip(ages, counts, strict=True))

    history, earlier = deaths("2000-2020", 22, 10, 100, 500), deaths("1980-2000", 50, 30, 80, 400)
    folder = memory.study(
        ages_at("start", "deaths", "births"),
        population="year,region,age,count 2000,A,0-19,1000 2000,A,20-39,900 2000,A,40+,700",
        deaths=f"period,region,age,count {history} {earlier}",
        births="period,region,age,count 2000-2020,A,20-39,1100",
    )
    memory.run(folder, {"projection.backward_periods": 1})

    # 800 and 200 of the two oldest cohorts survive 2000-2020, which splits the 700 as 560 and 140.
    stocks = memory.keyed("SELECT age, people FROM v_populations WHERE year = 1980")
    assert stocks == pytest.approx({"0-19": 900 + 30, "20-39": 560 + 80, "40+": 140 + 400})
    assert memory.value("SELECT sum(births) FROM v_components_of_growth WHERE start_year = 1980") == pytest.approx(1050)


def test_estimated_constrained(work):
    target = closing(closing(STOCK), deaths=NEW_DEATHS) + SHIFT
    work.run(known(work, {2000: STOCK, 2010: target}, deaths={2005: NEW_DEATHS}), {"projection.periods": 1})

    assert_period(work, 2005, "projected", closing(STOCK), target)
    assert solved(work, 2005, "deaths") == pytest.approx(NEW_DEATHS)


def test_projected_unconstrained(work):
    work.run(known(work, {2000: STOCK}), {"projection.periods": 2})

    assert_period(work, 2010, "projected", closing(closing(STOCK)), closing(closing(closing(STOCK))))


def test_projected_backcast(work):
    """The stocks that would lead to a target two periods later, at assumed rates."""
    folder = study(work, {2050: closing(closing(STOCK))}, {2045: DEATH_RATES}, {2045: MOVING_RATES}, measure="rate")
    work.run(folder, {"projection.backward_periods": 1})

    assert solved(work, 2045, "final_population") == pytest.approx(closing(closing(STOCK)))
    assert_period(work, 2040, "backcast", STOCK, closing(STOCK))


def test_projected_constrained(work):
    target = closing(closing(closing(STOCK))) + SHIFT
    work.run(known(work, {2000: STOCK, 2015: target}), {"projection.periods": 2})

    assert_period(work, 2010, "projected", closing(closing(STOCK)), target)


def held_regions(run):
    return [(row["period"], row["region"]) for row in run.findings.to_pylist() if row["kind"] == "values_held"]


def test_new_deaths_for_one_region_leave_the_other_its_rate(work):
    run = work.run(known(work, {2000: STOCK}, deaths={2005: [90, None]}), {"projection.periods": 2})

    first = closing(STOCK)
    deaths = np.array([90, DEATH_RATES[1] * first[1]])
    second = closing(first, deaths=deaths)
    assert solved(work, 2005, "deaths") == pytest.approx(deaths)
    assert_period(work, 2010, "projected", second, closing(second, deaths=deaths / first * second))
    assert held_regions(run) == [("2005-2010", "B")]


def test_new_births_for_one_region_leave_the_other_its_rate(work):
    births = {2000: [80, 30], 2005: [None, 55]}
    folder = study(work, {2000: STOCK}, {2000: DEATH_RATES * STOCK}, {2000: MOVING_RATES * STOCK}, births)
    run = work.run(folder, {"projection.periods": 2})

    first, second = (solved(work, year, "initial_population") for year in (2005, 2010))
    rates = np.array([80 / STOCK[0], 55 / first[1]])
    assert solved(work, 2005, "births") == pytest.approx(rates * first)
    assert solved(work, 2010, "births") == pytest.approx(rates * second)
    assert held_regions(run) == [("2005-2010", "A")]
    assert popaccounts.verify(db=work.db).passed


def test_new_deaths_and_births_by_age_for_one_region(work):
    def rows(period, region, **counts):
        return " ".join(f"{period},{region},{age},{count}" for age, count in counts.items())

    young, old = "0-19", "20+"
    base = {region: rows("2000-2020", region, **{"born": 2, young: 10, old: 50}) for region in "AB"}
    folder = work.study(
        SETTINGS + ages_at("start", "deaths", "births"),
        population="year,region,age,count 2000,A,0-19,100 2000,A,20+,200 2000,B,0-19,100 2000,B,20+,200",
        deaths=f"period,region,age,count {base['A']} {base['B']} "
        + rows("2020-2040", "A", **{"born": 1, young: 3, old: 7}),
        births="period,region,age,count 2000-2020,A,20+,80 2000-2020,B,20+,80 2020-2040,A,20+,33",
    )
    run = work.run(folder, {"projection.periods": 1})

    # In 2020, B has 80 - 2 young people and 90 + 150 old ones, who bear 0.4 children each.
    query = "SELECT region, cohort, deaths FROM v_components_of_growth WHERE start_year = 2020"
    in_b = {("B", "born"): 96 * 2 / 80, ("B", young): 78 * 0.1, ("B", old): 240 * 0.25}
    assert work.keyed(query) == pytest.approx({("A", "born"): 1, ("A", young): 3, ("A", old): 7} | in_b)
    assert solved(work, 2020, "births") == pytest.approx([33, 96])
    assert held_regions(run) == [("2020-2040", "B")] * 2
    assert popaccounts.verify(db=work.db).passed
