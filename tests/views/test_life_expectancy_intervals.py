"""Chiang's confidence interval, against the textbook's formula and against synthetic regions that differ by chance."""

import numpy as np
import pytest
from audited import CASES, assert_the_arithmetic_holds, failures, nodes, scenario_of, small
from support import SEEDS, ages_at

import popaccounts

AGES = ["0", "1-4", "5-44", "45-64", "65-84", "85+"]
WIDTHS, BEFORE_DEATH = [1, 4, 40, 20, 20], [0.1, 2, 20, 10, 10]
PEOPLE, DEATHS = [900, 3500, 30_000, 15_000, 8000, 1200], [5, 0, 25, 90, 300, 200]


def chiang(deaths, people):
    """Life expectancy and its standard error as the textbook sets them out, with the term for the open group."""
    rates, alive, lived, dying = np.divide(deaths, people), [1.0], [], []
    for rate, width, a in zip(rates, WIDTHS, BEFORE_DEATH, strict=False):
        dying.append(width * rate / (1 + (width - a) * rate))
        lived.append(alive[-1] * (width * (1 - dying[-1]) + a * dying[-1]))
        alive.append(alive[-1] * (1 - dying[-1]))
    lived.append(alive[-1] / rates[-1])
    expectancy = np.cumsum(lived[::-1])[::-1] / alive
    variance = alive[-1] ** 2 / (deaths[-1] * rates[-1] ** 2)
    for at, q in enumerate(dying):
        if deaths[at]:
            variance += (
                (alive[at] * (WIDTHS[at] - BEFORE_DEATH[at] + expectancy[at + 1])) ** 2 * q**2 * (1 - q) / deaths[at]
            )
    return expectancy[0], variance**0.5


def limits(db, where):
    names = "life_expectancy_all_low_95, life_expectancy_all, life_expectancy_all_high_95"
    table = popaccounts.sql(f"SELECT {names} FROM v_period_indicators WHERE {where}", db=db)
    return np.array([column.to_pylist() for column in table.columns], float)


@pytest.mark.parametrize("database", ["duckdb", "postgres"])
def test_the_interval_is_the_textbooks(request, work, database):
    db = work.db if database == "duckdb" else request.getfixturevalue("postgres")
    tables = {
        name: [
            {"period": 2020, "region": "A", "age": age, "count": n} for age, n in zip(AGES, counts, strict=True) if n
        ]
        for name, counts in (("deaths", DEATHS), ("mid_population", PEOPLE))
    }
    study = work.study('model = "life_table"\n' + ages_at("event", "deaths"), **tables)
    popaccounts.run(study, db=db, settings={"life_table.years_lived": {"0": 0.1}})

    years, error = chiang(DEATHS, PEOPLE)
    expected = [years - 1.959964 * error, years, years + 1.959964 * error]
    assert limits(db, "level = 'region'").ravel() == pytest.approx(expected)
    tree = popaccounts.explain_indicator("life_expectancy_all", db=db)
    assert [tree["low_95"], tree["value"], tree["high_95"]] == pytest.approx(expected)
    assert_the_arithmetic_holds(tree)
    assert_the_arithmetic_holds(tree["standard_error"])
    assert {node["file"] for node in nodes(tree) if "file" in node} == {"deaths.csv", "mid_population.csv"}


def test_intervals_from_cohort_accounts_are_as_wide_as_chance_makes_regions_differ(work):
    random, regions, lowers = np.random.default_rng(0), 400, np.arange(0, 90, 5)
    people = np.round(1500 * np.exp(-0.0002 * np.expm1(0.1 * (lowers + 2.5))))
    risks = -np.expm1(-5 * (0.0004 + 0.00002 * np.exp(0.1 * (lowers + 5))))
    labels = [f"{age}-{age + 4}" for age in lowers[:-1]] + ["85+"]
    stock, deaths, births = [], [], []
    for region in (f"R{number}" for number in range(regions)):
        key = {"period": "2000-2005", "region": region}
        stock += [
            {"year": 2000, "region": region, "age": age, "count": n} for age, n in zip(labels, people, strict=True)
        ]
        dying = random.binomial([1500, *people.astype(int)], [0.006, *risks])
        deaths += [key | {"age": age, "count": n} for age, n in zip(["born", *labels], dying, strict=True)]
        births.append(key | {"count": 1500})
    work.run(work.study(ages_at("start", "deaths"), population=stock, deaths=deaths, births=births))

    low, years, high = limits(work.db, "level = 'region'")

    # The spread of 400 regions is itself known to about 3.5%.
    assert np.mean(high - low) / 2 / 1.96 == pytest.approx(years.std(), rel=0.1)
    assert 0.92 < np.mean((low < years.mean()) & (years.mean() < high)) < 0.98


def test_only_history_has_intervals_and_the_commands_show_them(cli, work):
    run = work.shared_run(SEEDS / "synthetic")

    assert np.isnan(limits(work.db, "period_kind = 'projected'")[[0, 2]]).all()
    period = run.indicators["period"][0].as_py()
    for area, flags in (("ISL", ["--region", "ISL"]), ("Mainland", ["--region", "Mainland"]), ("all", [])):
        low, _, high = limits(work.db, f"area = '{area}' AND period = '{period}'").ravel()
        assert (
            f"{low:.2f} to {high:.2f}"
            in cli("explain-indicator", "life_expectancy_all", "--period", period, *flags).out
        )
    assert f"{low:.1f} to {high:.1f}" in cli("show", "indicators").out
    assert cli("explain-indicator", "life_expectancy_all").status == 2


@pytest.mark.parametrize("database", ["duckdb", "postgres"])
def test_ordinary_tables_of_accounts_take_the_stated_years_lived(request, work, database):
    db = work.db if database == "duckdb" else request.getfixturevalue("postgres")
    study, settings = next(case.values for case in CASES if case.id == "graduated")
    settings = settings | {"life_table.years_lived": {"0-4": 0.6}}
    popaccounts.run(work.study(**study), db=db, settings=settings, scenario=scenario_of(settings))

    tree = popaccounts.explain_indicator("life_expectancy_male", db=db, region="A", period="2000-2005")

    assert failures(db) == []
    assert_the_arithmetic_holds(tree)
    assert_the_arithmetic_holds(tree["standard_error"])
    lived = tree["children"][0]
    rate = next(child for child in lived["children"] if child["symbol"] == "m")
    assert rate["equation"] == "(younger + older) / 2"
    assert lived["value"] == pytest.approx(5 / (1 + 4.4 * rate["value"]))


def test_a_study_without_ages_has_nothing_to_explain(work):
    run = work.run(work.study(**small()), {"model": "aggregate", "life_table.years_lived": {"0": 0.1}})

    assert any("years_lived is not used" in note for note in run.notes)
    with pytest.raises(popaccounts.InputError, match=r"no life_expectancy_all .* needs every age"):
        popaccounts.explain_indicator("life_expectancy_all", db=work.db)
