from collections import Counter

import pytest
from audited import by_year
from support import ages_at, assert_same_cells, read_table

import popaccounts
from popaccounts.benchmark.comparisons.age_group_error import regroup

UNEVEN = {
    "settings": ages_at("event", "deaths", "births"),
    "population": "year,region,age,count 2000,A,0,100 2000,A,1-4,400 2000,A,5-44,4000 2000,A,45+,1900",
    "deaths": "period,region,age,count 2000-2001,A,0,10 2000-2001,A,1-4,8 2000-2001,A,45+,39",
    "births": "period,region,age,count 2000-2001,A,5-44,160",
}


def test_uneven_groups_as_worked_by_hand(work):
    run = work.run(work.study(**UNEVEN))

    assert run.model == "age_group"
    assert any("the age-group model is used" in note for note in run.notes)
    # Of the deaths at 1-4, one eighth befall those aged 0. At 45+, those aged 5-44 have 50 of 1950 person-years.
    left = {"born": 160 - 9, "0": 100 - 1 - 1, "1-4": 400 - 7, "5-44": 4000 - 1, "45+": 1900 - 38}
    assert work.keyed("SELECT age, people FROM v_populations WHERE year = 2001") == pytest.approx(
        {
            "0": left["born"],
            "1-4": left["0"] + left["1-4"] * 3 / 4,
            "5-44": left["1-4"] / 4 + left["5-44"] * 39 / 40,
            "45+": left["5-44"] / 40 + left["45+"],
        }
    )
    mothers = work.keyed("SELECT mother_age, sum(people) FROM v_cells WHERE cohort = 'born' GROUP BY 1")
    assert mothers == pytest.approx({"1-4": 160 / 80, "5-44": 160 * 79 / 80})
    (infants,) = work.rows("SELECT * FROM v_age_group_and_period_rates WHERE cohort = '0'")
    assert infants["age_group_death_rate"] == pytest.approx(2 / 100)
    assert infants["period_death_rate"] == pytest.approx(10 / (151 / 2 + 9 / 4 + 98 / 2 + 1 / 3 + 1 / 3))


def test_coefficients_can_be_overridden_and_are_stored(work):
    theta = {"cell": "survived", "where": "stayed", "cohort": "45+", "final_age": "45+", "age": "45+", "value": 0.9}
    own = {"p": {"1-4": {"1-4": 0.8, "5-44": 0.2}}, "c": {"0": {"born": 0.7, "0": 0.3}}, "theta": [theta]}
    work.run(work.study(**UNEVEN), {"coefficients": own})

    stored = work.keyed(
        "SELECT coefficient, cohort, final_age, value FROM v_coefficients WHERE age IS NULL OR age = '45+'"
    )
    assert [stored["p", "1-4", "5-44"], stored["theta_survived_stayed", "45+", "45+"]] == [0.2, 0.9]
    cells = work.keyed("SELECT cohort, final_state, final_age, sum(people) FROM v_cells GROUP BY ALL")
    assert [cells["born", "died", "0"], cells["1-4", "survived", "5-44"]] == pytest.approx([7, 0.2 * 393])
    wrong = {"coefficients": {"p": {"1-4": {"1-4": 0.8, "45+": 0.2}}}}
    assert "must share 1 among 1-4, 5-44" in work.refusal(work.study(**UNEVEN), wrong)


def test_a_projection_holds_period_rates_and_loses_nobody(work):
    work.run(work.study(**by_year("event", "moves")), {"projection.periods": 3})

    rates = work.keyed("""
        SELECT start_year, cohort, [period_death_rate, period_fertility_rate] FROM v_age_group_and_period_rates
        WHERE region = 'A'""")
    for (_, cohort), held in rates.items():
        assert held == pytest.approx(rates[2000, cohort], rel=1e-6)
    ends = "SELECT end_year, final_age, destination, sum(people) FROM v_cells WHERE final_state = 'survived'"
    stocks = work.keyed("SELECT year, age, region, people FROM v_populations WHERE year > 2000")
    assert_same_cells(stocks, work.keyed(f"{ends} AND destination <> 'external' GROUP BY ALL"))


def test_a_closed_system_balances_when_one_age_has_too_many_and_another_too_few(work):
    closing = {"0": 200, "1-4": 390, "5-44": 3990, "45+": 1923}
    population = UNEVEN["population"] + "".join(f" 2001,A,{age},{count}" for age, count in closing.items())

    run = work.run(work.study(**UNEVEN | {"population": population}), {"balance.enabled": True})

    assert work.keyed("SELECT age, people FROM v_populations WHERE year = 2001") == pytest.approx(closing)
    assert "gap_spilled" in run.findings["kind"].to_pylist()
    assert popaccounts.verify(db=work.db).passed


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"method.death_exposure": "average"}, "cannot use death_exposure"),
        ({"projection": {"periods": 1, "method": "transition_rates"}}, "only by 'accounts'"),
    ],
)
def test_what_the_model_lacks_is_refused(memory, settings, expected):
    assert expected in memory.refusal(memory.study(**UNEVEN), settings)


def test_with_groups_equal_to_the_period_it_comes_close_to_the_cohort_model(memory, real_studies):
    runs = [memory.run(real_studies / "au_states", {"model": model}) for model in ("cohort", "age_group")]

    final = "SELECT period, region, sum(final_population) FROM v_components_of_growth WHERE run_id = {} GROUP BY ALL"
    by_cohort, by_group = (memory.keyed(final.format(run.run_id)) for run in runs)
    assert by_group == pytest.approx(by_cohort, rel=0.001)


@pytest.mark.parametrize("balanced", [False, True])
def test_greenland_in_uneven_groups(work, real_studies, balanced):
    study = work.study()
    regroup(real_studies / "greenland", study)

    assert work.run(study, {"balance.enabled": balanced}).model == "age_group"

    assert popaccounts.verify(db=work.db).passed
    stocks = {tuple(row.values())[:4]: float(row["count"]) for row in read_table(study / "population.csv")}
    rows = """SELECT start_year::TEXT, region, sex, cohort, people FROM v_row_sums
        WHERE region <> 'external' AND cohort <> 'born'"""
    assert_same_cells(work.keyed(rows), {key: people for key, people in stocks.items() if key[0] != "2020"}, 1e-4)
    deaths = Counter()
    for row in read_table(study / "deaths.csv"):
        deaths[row["period"], row["region"]] += float(row["count"])
    assert_same_cells(
        work.keyed("SELECT period, region, sum(deaths) FROM v_components_of_growth GROUP BY ALL"), deaths, 1e-4
    )
    if balanced:
        ends = """SELECT end_year::TEXT, destination, sex, final_age, sum(people) FROM v_cells
            WHERE final_state = 'survived' AND destination <> 'external' GROUP BY ALL"""
        assert_same_cells(work.keyed(ends), {key: people for key, people in stocks.items() if key[0] != "2010"}, 0.01)
