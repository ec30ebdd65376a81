"""Flows with less detail than the stocks. All figures are synthetic, but for the real studies at the end."""

import math
import tomllib

import duckdb
import pytest
from audited import UNEVEN
from support import ages_at

import popaccounts
from popaccounts.benchmark.comparisons import spreading_error

DECADES = [*(f"{age}-{age + 9}" for age in range(0, 90, 10)), "90+"]
PEOPLE = [1000] * 6 + [800, 400, 120, 12]


def table(header, key, ages, values):
    return " ".join([header, *(f"{key},{age},{value}" for age, value in zip(ages, values, strict=True))])


def stocks(ages, people, year=2020):
    return table("year,region,age,count", f"{year},A", ages, people)


def flows(ages, values, period="2020-2030", measure="count"):
    return table(f"period,region,age,{measure}", f"{period},A", ages, values)


def by(solved, component, *keys):
    sums = {}
    for row in solved.components.to_pylist():
        key = tuple(row[name] for name in keys) if len(keys) > 1 else row[keys[0]]
        sums[key] = sums.get(key, 0) + row[component]
    return sums


def single_years(last, people=100):
    ages = [*range(last), f"{last}+"]
    return ages, stocks(ages, people if isinstance(people, list) else [people] * len(ages))


def test_one_flow_with_a_low_open_age_leaves_the_cohorts_and_life_expectancy_alone(memory):
    study = memory.study(
        'life_table.method = "rates"\n' + ages_at("event", "deaths", "immigration", counts="moves"),
        population=stocks(DECADES, PEOPLE),
        deaths=flows(DECADES, [5, 2, 5, 8, 20, 50, 100, 140, 120, 30]),
        births="period,region,count 2020-2030,A,1000",
        immigration=flows(["60+"], [1]),
        emigration="period,region,count",
    )

    solved = memory.run(study)

    assert "80+" in by(solved, "deaths", "cohort")
    assert solved.life_tables["life_expectancy"][0].as_py() == pytest.approx(81.3, abs=0.05)


def test_rates_in_the_open_cohort_do_not_depend_on_another_tables_ages(memory):
    rates = [0] * 5 + [0.005, 0.0125, 0.035, 0.1, 0.25]
    study = memory.study(
        ages_at("event", "deaths", "immigration", counts="moves"),
        population=stocks(DECADES, PEOPLE),
        deaths=flows(DECADES, rates, measure="rate"),
        immigration=flows(["60+"], [1]),
        emigration="period,region,count",
    )

    assert sum(by(memory.run(study, {"tables.deaths.per": "year"}), "deaths", "region").values()) == pytest.approx(
        604, abs=0.5
    )


@pytest.mark.parametrize(("ages", "births"), [(["Under_20", "20-24"], 350), (["Under_15", "20+"], 1600)])
def test_the_first_and_last_groups_of_mothers_are_narrow(memory, ages, births):
    groups = [*(f"{age}-{age + 4}" for age in range(0, 60, 5)), "60+"]
    study = memory.study(
        ages_at("event", "deaths", "births"),
        population=stocks(groups, [1000] * len(groups)),
        deaths=flows(groups, [0] * len(groups), "2020-2025"),
        births=flows([age.replace("Under_", "<") for age in ages], [0.02, 0.05], "2020-2025", "rate"),
    )

    # Five years at each rate, for 1,000 women of 15-19 and 20-24; or of 10-14, and of each group from 20 to 49.
    assert by(memory.run(study, {"tables.births.per": "year"}), "births", "region") == {"A": pytest.approx(births)}


def test_mothers_in_a_wide_group_leave_single_years_apart(memory):
    ages, population = single_years(21, [100] * 19 + [600, 100, 100])
    study = memory.study(
        ages_at("event", "deaths", "births"),
        population=population,
        deaths=flows(ages, [0] * len(ages), 2020),
        births=flows(["15-19"], [10], 2020),
    )

    assert by(memory.run(study), "final_population", "cohort")["19"] == 600


def test_a_table_without_ages_keeps_the_cohorts_only_if_asked(memory):
    ages = ["0-9", "10-19", "20+"]
    study = memory.study(
        ages_at("start", "deaths"),
        population=stocks(ages, [1000] * 3),
        deaths=flows(ages, [10, 10, 100]),
        net_immigration="period,region,count 2020-2030,A,90",
    )

    summed, spread = memory.run(study), memory.run(study, {"model": "cohort"})

    assert summed.model == "aggregate"
    assert any('Set model = "cohort"' in note for note in summed.notes)
    assert sorted(by(spread, "immigration", "cohort")) == ages
    assert sum(by(spread, "immigration", "cohort").values()) == pytest.approx(90)
    assert any("net_immigration has less detail" in n and "100%" in n and "standard" in n for n in spread.notes)
    (study / "study.toml").unlink()
    assert tomllib.loads(popaccounts.init(study)[0].read_text())["model"] == "cohort"


def test_the_standard_schedule_times_the_people(memory):
    people = [100 + 7 * age for age in range(71)]
    _, population = single_years(70, people)
    study = memory.study(ages_at("start", "deaths"), population=population, deaths=flows(["60-64"], [50], 2020))

    # A cohort aged x spends half the year at x, and half at x + 1.
    risk = {x: sum(0.0002 + 0.00002 * math.exp(0.1 * (x + u)) for u in (0.5, 1.5)) * people[x] for x in range(60, 65)}
    deaths = {cohort: own for cohort, own in by(memory.run(study), "deaths", "cohort").items() if own}

    assert deaths == pytest.approx({str(x): 50 * own / sum(risk.values()) for x, own in risk.items()})


def test_the_users_schedule_comes_first_and_divides_the_sexes_too(memory):
    study = memory.study(
        'model = "cohort"',
        population="year,region,sex,age,count 2020,A,female,0-9,100 2020,A,female,10+,300 2020,A,male,0-9,200 "
        "2020,A,male,10+,100 2020,B,female,0-9,0 2020,B,female,10+,0 2020,B,male,0-9,0 2020,B,male,10+,0",
        deaths="period,region,count 2020-2030,A,65",
        net_immigration="period,region,count 2020-2030,B,40",
        schedules="component,sex,rate deaths,female,1 deaths,male,3 immigration,all,5",
    )

    solved = memory.run(study)

    deaths, arrivals = (by(solved, name, "region", "sex", "cohort") for name in ("deaths", "immigration"))
    expected = {("female", "0-9"): 5, ("female", "10+"): 15, ("male", "0-9"): 30, ("male", "10+"): 15}
    assert {key[1:]: own for key, own in deaths.items() if key[0] == "A"} == pytest.approx(expected)
    # B has nobody, so the schedule alone decides.
    assert [own for key, own in arrivals.items() if key[0] == "B"] == pytest.approx([10] * 4)
    assert any("deaths has less detail" in note and "schedules.csv" in note for note in solved.notes)


def test_a_period_without_ages_follows_the_nearest_that_has_them(memory):
    ages = ["0-9", "10-19", "20+"]
    population = [
        stocks(ages, people, year).split()[year > 2000 :]
        for year, people in {2000: [9, 9, 9], 2010: [100, 200, 400], 2020: [300, 100, 200]}.items()
    ]
    deaths = flows(ages, [1, 1, 1], "2000-2010").split() + flows(ages, [1, 6, 40], "2010-2020").split()[1:]
    study = memory.study(
        ages_at("start", "deaths"),
        population=" ".join(row for rows in population for row in rows),
        deaths=" ".join([*deaths, "2020-2030,A,all,52"]),
    )

    solved = memory.run(study)

    # Rates of 1%, 3% and 10% would give 3, 3 and 20.
    deaths = by(solved, "deaths", "period", "cohort")
    assert [deaths["2020-2030", age] for age in ages] == pytest.approx([6, 6, 40])
    assert any("its own schedule of 2010-2020" in note for note in solved.notes)


def test_a_future_total_is_spread_over_the_projected_people(memory):
    ages = ["0-9", "10-19", "20+"]
    study = memory.study(
        "projection.periods = 1\n" + ages_at("start", "deaths"),
        population=stocks(ages, [100, 200, 400]),
        births="period,region,count 2020-2030,A,50",
        deaths=flows([*ages, "born"], [0, 0, 100, 0]) + " 2030-2040,A,all,27",
        schedules="component,rate deaths,1",
    )

    deaths = by(memory.run(study), "deaths", "period", "cohort")

    # The period opens with 50, 100 and 500. Those born are at risk for half of it, and are taken to be 50 too.
    assert [deaths["2030-2040", age] for age in [*ages, "born"]] == pytest.approx([2, 4, 20, 1])


def test_pooled_rates_are_weighted_by_each_regions_people(memory):
    study = memory.study(
        ages_at("start", "emigration"),
        population="year,region,age,count 2020,A,0-4,300 2020,A,5-9,100 2020,A,10+,0 "
        "2020,B,0-4,100 2020,B,5-9,300 2020,B,10+,0",
        deaths="period,region,count",
        emigration="period,region,age,rate 2020-2030,A,0-4,0.1 2020-2030,A,5-9,0.3 "
        "2020-2030,B,0-4,0.1 2020-2030,B,5-9,0.3",
    )

    assert by(memory.run(study), "emigration", "region") == pytest.approx({"A": 30 + 30, "B": 10 + 90})


def test_open_ages_may_differ_by_region(memory):
    study = memory.study(
        ages_at("event", "deaths"),
        population="year,region,age,count 2020,A,0,10 2020,A,1,10 2020,A,2,10 2020,A,3+,100 "
        "2020,B,0,10 2020,B,1,10 2020,B,2+,100",
        deaths="period,region,age,count 2020,A,0,1 2020,A,1,1 2020,A,2+,1 2020,B,0,1 2020,B,1+,2",
    )

    assert by(memory.run(study), "final_population", "region") == pytest.approx({"A": 127, "B": 117})


def test_a_schedule_of_zeros_under_a_count_is_refused(memory):
    _, population = single_years(30)
    study = memory.study(
        ages_at("start", "deaths"),
        population=population,
        deaths=flows(["0-4", "5-9", "20-24"], [0, 3, 5], 2020),
        schedules="component,age,rate deaths,15+,1",
    )

    refusal = memory.refusal(study)

    assert refusal.startswith("deaths.csv, line 3: The count for the ages '5-9' cannot be spread")
    assert "schedules.csv" in refusal
    assert refusal.count("deaths.csv") == 1


def test_a_period_without_stocks_opens_with_the_result_of_the_one_before(memory):
    study = memory.study(
        population="year,region,count 2020,A,1000 2023,A,950",
        deaths="period,region,count 2020,A,10 2021,A,11 2022,A,12",
    )

    rows = memory.run(study).components.to_pylist()

    assert [(row["final_population"], row["published_final_population"]) for row in rows] == [
        (990, None),
        (979, None),
        (967, 950),
    ]
    assert {row["period_kind"] for row in rows} == {"historical"}


@pytest.mark.parametrize("column", ["share", "weight", "people"])
def test_explain_shows_a_spread_share_and_verify_holds_it(work, cli, column):
    work.shared_run(work.study(**UNEVEN), {"model": "cohort", "projection": {"periods": 1}})
    cell = ("--period", "2000-2005", "--sex", "male", "--cohort", "10-14", "--origin", "A", "--destination", "B")

    told = cli("explain", *cell, "--final-state", "survived", "--depth", "8", "--db", work.db).out
    with duckdb.connect(work.db) as connection:
        connection.execute(f"UPDATE spread_shares SET {column} = {column} * 1.01 WHERE account_no = 5")

    assert all(words in told for words in ("migration.csv, line 2", "table of schedules", "weight * people / all"))
    assert any("spread" in text for check in popaccounts.verify(db=work.db).checks for text in check.failures)


@pytest.mark.parametrize("name", ["births", "migration", "immigration", "emigration"])
def test_broad_groups_hardly_move_australias_life_expectancy(real_studies, name):
    study = real_studies / "au_states"

    true = spreading_error.life_expectancies(study, {})

    assert spreading_error.largest_move(study, name, (0, 15, 25, 45, 65), true) < 0.2


@pytest.mark.parametrize(
    ("name", "grouped", "ageless"), [("deaths", 0.07, 0.11), ("migration", 0.05, 0.11), ("emigration", 0.1, 0.23)]
)
def test_greenlands_events_land_at_their_ages_as_often_as_in_a_separate_calculation(
    real_studies, name, grouped, ageless
):
    study = real_studies / "greenland"

    assert round(spreading_error.misplaced(study, name, spreading_error.FIVE_YEARS), 2) <= grouped
    assert round(spreading_error.misplaced(study, name, ()), 2) <= ageless
