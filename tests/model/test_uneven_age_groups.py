"""Tables whose age groups differ, in the age-group model and in life tables from rates. All figures are synthetic."""

import random

import pytest
from support import ages_at, assert_same_cells

import popaccounts

FLOW = "period,region,age,count "
RATE = "period,region,age,rate "
GROUPS = ("0", "1-4", "5-9", "10-14", "15-19", "20-44", "45-49", "50-64", "65+")


def mothers_study(births):
    return {
        "settings": ages_at("event", "deaths", "births"),
        "population": "year,region,age,count " + " ".join(f"2000,A,{age},1000" for age in GROUPS),
        "deaths": FLOW + "2000,A,65+,30",
        "births": births,
    }


def census(migration, when="end"):
    return {
        "settings": ages_at("event", "deaths", "births") + f'migration = {{ age = "{when}" }}',
        "population": "year,region,age,count 2020,A,0-4,500 2020,A,5+,5000 2020,B,0-4,400 2020,B,5+,4000",
        "deaths": FLOW + "2020,A,0-4,1 2020,A,5+,50 2020,B,0-4,1 2020,B,5+,50",
        "births": FLOW + "2020,A,5+,100 2020,B,5+,100",
        "migration": migration,
    }


MOVED = """SELECT cohort, final_age, sum(people) FROM v_cells
           WHERE origin = 'A' AND destination = 'B' AND final_state = 'survived' GROUP BY ALL"""


def test_census_migrants_above_the_infants_ages_were_all_alive_at_the_start(memory):
    memory.run(memory.study(**census("period,origin,destination,age,count 2020,A,B,1-4,8 2020,A,B,5+,60")))
    assert memory.value("SELECT sum(people) FROM v_populations WHERE year = 2021") == pytest.approx(9900 + 200 - 102)
    moved = memory.keyed(MOVED)
    assert moved["0-4", "0-4"] == pytest.approx(8)
    assert 0 < moved["born", "0-4"] < 1


def test_a_census_rate_is_not_diluted_by_the_infants_whom_it_does_not_ask(memory):
    memory.run(memory.study(**census("period,origin,destination,age,rate 2020,A,B,1-4,0.1")))
    assert memory.keyed(MOVED)["0-4", "0-4"] == pytest.approx(0.1 * 400)


@pytest.mark.parametrize("seed", range(30))
def test_any_first_group_of_migrants_keeps_everyone(memory, seed):
    draw = random.Random(seed)
    years, first = draw.choice([1, 2, 3]), draw.choice([5, 10])
    period, lower, table = f"2020-{2020 + years}", draw.randrange(4), draw.choice(["migration", "emigration"])
    ends = "origin,destination" if table == "migration" else "region"
    place = "A,B" if table == "migration" else "A"
    when, counts = draw.choice([("end", "transitions"), ("event", "moves"), ("start", "transitions")])
    study = memory.study(
        'model = "age_group"\n'
        + ages_at("event", "deaths", "births")
        + f'{table} = {{ age = "{when}", counts = "{counts}" }}',
        population="year,region,age,count "
        + " ".join(f"2020,{r},0-{first - 1},500 2020,{r},{first}+,900" for r in "AB"),
        deaths=f"{FLOW}{period},A,{draw.randrange(4)}-{first - 1},7",
        births=f"{FLOW}{period},A,{first}+,100",
        **{table: f"period,{ends},age,count {period},{place},{lower}-{first - 1},8"},
    )
    memory.run(study)
    assert memory.value("SELECT sum(people) FROM v_cells") == pytest.approx(2800 + 100)
    assert memory.value("SELECT sum(deaths) FROM v_components_of_growth") == pytest.approx(7)
    counted = "origin <> destination" + " AND final_state = 'survived'" * (counts == "transitions")
    counted += " AND cohort <> 'born'" * (lower >= years or when == "start")
    assert memory.value(f"SELECT sum(people) FROM v_cells WHERE {counted}") == pytest.approx(8)


@pytest.mark.parametrize("header", [FLOW, RATE])
@pytest.mark.parametrize(("label", "meant"), [("0-14", "10-14"), ("0-19", "15-19"), ("45+", "45-49")])
def test_the_first_and_last_groups_of_mothers_are_narrow(memory, header, label, meant):
    wide, narrow = (
        memory.run(memory.study(**mothers_study(f"{header}2000,A,20-44,0.08 2000,A,{age},0.02")))
        for age in (label, meant)
    )
    assert_same_cells(memory.cells(wide), memory.cells(narrow))
    assert set(wide.populations["age"].to_pylist()) == set(GROUPS)
    assert any(f"taken as to those aged {meant}" in note for note in wide.notes)


def test_an_open_group_of_mothers_that_spans_two_groups_keeps_its_births(memory):
    memory.run(memory.study(**mothers_study(FLOW + "2000,A,40+,100")))
    mothers = memory.keyed("SELECT mother_age, sum(people) FROM v_cells WHERE cohort = 'born' GROUP BY 1")
    assert sum(mothers.values()) == pytest.approx(100)
    assert set(mothers) == {"15-19", "20-44", "45-49"}
    assert mothers["20-44"] > 5 * mothers["45-49"]


def test_rates_of_finer_groups_are_pooled_by_each_regions_people(memory):
    """The immigrant's label merges 60-79 with 80+."""
    people = {"A": (900, 100), "B": (100, 900)}

    def run(rates):
        return memory.run(
            memory.study(
                'model = "age_group"\n' + ages_at("event", "deaths", "immigration"),
                population="year,region,age,count "
                + " ".join(f"2000,{r},0-59,5000 2000,{r},60-79,{a} 2000,{r},80+,{b}" for r, (a, b) in people.items()),
                deaths=RATE + rates,
                immigration=FLOW + "2000,A,60+,1",
                emigration=FLOW,
            )
        )

    finer = run("2000,A,60-79,0.02 2000,A,80+,0.1 2000,B,60-79,0.02 2000,B,80+,0.1")
    assert_same_cells(memory.cells(finer), memory.cells(run("2000,A,60+,0.028 2000,B,60+,0.092")))


def expectancy(memory, **tables):
    run = memory.run(
        memory.study('model = "life_table"\n' + ages_at("event", *tables.keys() - {"mid_population"}), **tables)
    )
    return sum(row["life_expectancy"] for row in run.life_tables.to_pylist() if row["age"] == 0), run.notes


def test_a_life_table_takes_the_groups_that_its_tables_have_in_common(memory):
    years, notes = expectancy(
        memory,
        deaths=FLOW + "2020,A,0,30 2020,A,1-39,10 2020,A,40-79,600 2020,A,80-89,300 2020,A,90+,200",
        mid_population=FLOW + "2020,A,0-39,40000 2020,A,40-79,40000 2020,A,80+,4000",
    )
    at_40 = 0.98 / 1.02
    at_80 = at_40 * 0.7 / 1.3
    assert years == pytest.approx(20 * (1 + 2 * at_40 + at_80) + at_80 / 0.125)
    assert any("summed to 0-39, 40-79 and 80+" in note.replace(", 80+", " and 80+") for note in notes)


@pytest.mark.parametrize(("stock", "pooled"), [(True, 0.0035), (False, 0.0025)])
def test_a_life_table_pools_rates_by_people_or_else_by_width(memory, stock, pooled):
    def both(*rows):
        return " ".join(f"2020,{region},{row}" for region in "AB" for row in rows)

    tables = {"migration": "period,origin,destination,age,rate 2020,A,B,0-39,0.01"}
    finer = {"deaths": RATE + both("0-9,0.004", "10-39,0.002", "40+,0.03")}
    if stock:
        finer["mid_population"] = FLOW + both("0-9,300", "10-39,100", "40+,100")
    expected, _ = expectancy(memory, deaths=RATE + both(f"0-39,{pooled}", "40+,0.03"), **tables)
    assert expectancy(memory, **finer, **tables)[0] == pytest.approx(expected)


@pytest.mark.parametrize("server", [False, True])
def test_a_life_table_on_common_groups_is_verified(work, request, server):
    db = request.getfixturevalue("postgres") if server else work.db
    study = work.study(
        'model = "life_table"\n' + ages_at("event", "deaths", "migration"),
        deaths=RATE + "2020,A,0,0.01 2020,A,1-9,0.001 2020,A,10-39,0.002 2020,A,40-79,0.02 2020,A,80+,0.1 "
        "2020,B,0,0.02 2020,B,1-9,0.001 2020,B,10-39,0.003 2020,B,40-79,0.01 2020,B,80+,0.2",
        migration="period,origin,destination,age,count 2020,A,B,0-39,10 2020,A,B,40-59,4 2020,A,B,60+,1",
        mid_population=FLOW
        + "2020,A,0-9,300 2020,A,10-39,500 2020,A,40+,700 2020,B,0-9,10 2020,B,10-39,90 2020,B,40+,50",
    )
    popaccounts.run(study, db=db)
    assert popaccounts.verify(db=db).passed
