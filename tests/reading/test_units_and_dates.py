"""Values in thousands or per thousand, and stocks at 31 December or mid-year. Every figure is synthetic."""

import pytest

import popaccounts
from popaccounts.model.inputs import Period
from popaccounts.reading.labels import LabelError, parse_period, parse_year
from popaccounts.reading.units import parse_unit

STOCK = "year,region,count 2020,A,5000000 2020,B,5000000"
DEATHS = "SELECT sum(deaths) FROM v_components_of_growth"


@pytest.mark.parametrize(
    ("texts", "unit"),
    [
        ("THS|THS_PER|1000 persons|1 000 personer|in Tsd.|'000|000s|x 1000|persons, thousands|10^3|千人", (1e3, False)),
        ("MIO_PER|millions", (1e6, False)),
        ("per 1,000 women|P_THAB|per mille|\u2030", (1e-3, True)),
        ("per 100,000|P_HTHAB", (1e-5, True)),
        ("tens|Index (2000=100)", (None, False)),
        ("NR|PER|persons|1|Persons aged 15-64|rounded to nearest 1000|Census 2000|per 5 years|2020", None),
        ("Mill Hill|Hundred of Hoo|Miles End", None),
    ],
)
def test_units(texts, unit):
    assert {text: parse_unit(text) for text in texts.split("|")} == dict.fromkeys(texts.split("|"), unit)


def with_deaths(folder, text):
    study = folder.study(population=STOCK)
    (study / "deaths.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
    return study


@pytest.mark.parametrize(
    ("text", "scale", "deaths", "note"),
    [
        ("year,region,count / 2020,A,1.001", 1000, 1001, "multiplied by 1,000, as scale says"),
        ("year,region,unit,count / 2020,A,THS,1.5", None, 1500, "by 1,000, for the unit 'THS'"),
        ("year,region,unit,count / 2020,A,THS,1.5 / 2020,B,NR,7", None, 1507, "1 of the values of deaths"),
        ("year,region,unit,UNIT_MULT,count / 2020,A,THS,3,1.5", None, 1500, "by 1,000"),
        ("year,region,unit,count / 2020,A,THS,1.5", 1000, 1500, "not applied as well"),
        ("year,region,unit,count / 2020,A,THS,15", 1, 15, "doubtful_unit: deaths.csv: scale stands in"),
        ("year,region,Deaths (thousands) / 2020,A,1.5", None, 1500, "by 1,000"),
        ("year,region,count / ,,'000 / 2020,A,1.5 / 2020,B,2 / Total,,3.5", None, 3500, "by 1,000"),
        ("year,region,count / year,code,persons / 2020,A,15 / 2020,B,2 / ,Total,17", None, 17, "total"),
        ("year,region,count,unit / 2020,A,1.5,THS / 2020,B,2,THS / Total,,3.5,", None, 3500, "by 1,000"),
        ("source,year,region,count / ,,,- / x,2020,A,15 / Total,,,15", None, 15, "total on line 4 is left out"),
        ("Deaths / (thousands) / region,2020 / A,1.5", None, 1500, "by 1,000"),
        ("Deaths / (2020) / region,2020 / A,15", None, 15, ""),
        ("Deaths by region in thousands / region,2020 / A,15", None, 15, "doubtful_unit: deaths.csv is headed"),
        ("year,region,count / \uff12\uff10\uff12\uff10,A,\uff11\uff0c\uff12\uff10\uff10", None, 1200, ""),
    ],
)
def test_a_unit_is_applied_once_and_noted(memory, text, scale, deaths, note):
    run = memory.run(with_deaths(memory, text), {"tables.deaths.scale": scale} if scale else {})
    assert memory.value(DEATHS) == pytest.approx(deaths)
    doubts = [f"{row['kind']}: {row['message']}" for row in run.findings.to_pylist()]
    assert any(note in said for said in run.notes + doubts)


@pytest.mark.parametrize(
    ("text", "scale", "words"),
    [
        ("year,region,unit,count / 2020,A,P_THAB,9", None, "line 2: The unit 'P_THAB' is that of a rate"),
        ("year,region,unit,count / 2020,A,tens,9", None, "line 2: The unit 'tens' looks like a multiple"),
        ("year,region,unit,UNIT_MULT,count / 2020,A,THS,6,9", None, "its size is not known"),
        ("year,region,unit,count / 2020,A,THS,1 / 2020,B,NR,7", 1000, "line 3: The file's rows are in different units"),
        ("year,region,UNIT_MULT,count / 2020,A,99,1", None, "line 2: The value is too large once"),
        ("year,region,count / 2020,A,1", -1, "scale"),
    ],
)
def test_units_that_cannot_be_applied(memory, text, scale, words):
    assert words in memory.refusal(with_deaths(memory, text), {"tables.deaths.scale": scale} if scale else {})


def test_a_last_total_under_stocks():
    def read(years, total):
        stocks = {"year": [*years, "Total"], "region": ["A", "B", ""], "count": [100, 200, total]}
        return popaccounts.read_table(stocks, "population")["value"].to_pylist()

    assert read(["2020", "2020"], 300) == read(["2020", "2021"], 300) == [100, 200]
    with pytest.raises(popaccounts.InputError, match="add up to 300"):
        read(["2020", "2020"], 400)


def test_rates_per_thousand():
    table = popaccounts.read_table({"year": [2020], "region": ["A"], "rate per 1,000": [12.5]}, "deaths")
    assert table["value"].to_pylist() == pytest.approx([0.0125])


def test_a_figure_without_labels_is_no_unit():
    table = popaccounts.read_table({"count": [1000]}, "deaths", constants={"year": 2020, "region": "A"})
    assert table["value"].to_pylist() == [1000]


def test_a_multiplier_reaches_the_run_and_its_explanation(work, cli):
    header = "DATAFLOW,REF_AREA,TIME_PERIOD,OBS_VALUE,UNIT_MULT "
    study = work.study(population=header + "X:Y(1.0),A,2020,5000000,0", deaths=header + "X:Y(1.0),A,2020,45.2,3")
    assert "multiplied by 1,000" in cli("run", study, "--db", work.db).out
    assert work.value(DEATHS) == pytest.approx(45_200)
    tree = str(popaccounts.explain(origin="A", destination="A", final_state="survived", db=work.db, depth=7))
    assert "deaths.csv, line 2, times 1,000" in tree
    assert "population.csv, line 2" in tree and "population.csv, line 2, times" not in tree


@pytest.mark.parametrize(
    "text",
    [
        "region,population_2020,population_2021,births_2020,deaths_2020,unit / A,10,10.5,2,1.5,THS",
        "(thousands) / region,population_2020,population_2021,births_2020,deaths_2020 / A,10,10.5,2,1.5",
        "region,year,population,births,deaths / ,,'000,persons,'000 / A,2020,10,2000,1.5",
        "region,year,population (thousands),births,deaths (thousands) / A,2020,10,2000,1.5",
        "region,population 2020 ('000),births 2020 (persons),deaths 2020 (thousands) / A,10,2000,1.5",
        "region,component,2020 / A,Population (thousands),10 / A,Births,2000 / A,Deaths (thousands),1.5",
        "region,year,component,value,UNIT_MULT / A,2020,population,10,3 / A,2020,births,2000,0 / A,2020,deaths,1.5,3",
    ],
)
def test_units_in_a_components_file(memory, text):
    study = memory.study('[tables.components]\nyear = "starting"')
    (study / "components.csv").write_text(text.replace(" / ", "\n"))
    memory.run(study)
    (row,) = memory.rows("SELECT initial_population, births, deaths FROM v_components_of_growth")
    assert list(row.values()) == pytest.approx([10_000, 2000, 1500])


@pytest.mark.parametrize(
    "label",
    [
        "2019-12-31",
        "31.12.2019",
        "12/31/2019",
        "31 December 2019",
        "Dec 31, 2019",
        "31-Dec-19",
        "end of 2019",
        "2019年12月31日",
        "mid-2020",
        "30 June 2020",
        "2020-07-01",
        "July 1, 2020",
        "1/7/2020",
        "2020-01-01T00:00:00",
    ],
)
def test_dates_that_open_2020(label):
    assert parse_year(label) == Period(2020, 2020)


@pytest.mark.parametrize("label", ["2020-01-07", "2020-03-27", "2019-12", "1959+"])
def test_other_dates_are_refused(label):
    with pytest.raises(LabelError):
        parse_year(label)


@pytest.mark.parametrize(
    "label",
    ["mid-2019 to mid-2020", "1 July 2019 to 30 June 2020", "year ending 30 June 2020", "2019-01-01/2019-12-31"],
)
def test_periods_between_dates(label):
    assert parse_period(label) == Period(2019, 2020)


@pytest.mark.parametrize(
    ("stocks", "settings"),
    [
        ("2019-12-31,A,1000 2020-12-31,A,1020", ""),
        ("43830,A,1000 44196,A,1020", ""),
        ("2019,A,1000 2020,A,1020", 'tables.population.stock_date = "31 December"'),
    ],
)
def test_31_december_opens_the_next_year(work, cli, stocks, settings):
    flows = {"births": "year,region,count 2020,A,30", "deaths": "year,region,count 2020,A,10"}
    study = work.study(settings, population=f"year,region,count {stocks}", **flows)
    assert "open the next year" in cli("run", study, "--db", work.db).out
    query = (
        "SELECT period, initial_population, final_population, published_final_population FROM v_components_of_growth"
    )
    assert list(work.rows(query)[0].values()) == ["2020-2021", 1000, pytest.approx(1020), 1020]


@pytest.mark.parametrize(("period", "warns"), [("mid-2019 to mid-2020", False), ("2019-2020", False), ("2019", True)])
def test_mid_year_stocks(work, cli, period, warns):
    study = work.study(population="year,region,count mid-2019,A,1000")
    (study / "deaths.csv").write_text(f"period,region,count\n{period},A,10\n")
    done = cli("run", study, "--db", work.db)
    assert ("half a year apart" in done.out + done.err) == warns
    assert work.value("SELECT final_population FROM v_components_of_growth") == pytest.approx(990)


def test_stocks_at_different_times_of_year_are_refused(memory):
    study = memory.study(
        population="year,region,count mid-2019,A,9 2019-12-31,A,9", deaths="year,region,count 2019,A,1"
    )
    assert "line 3: The stocks are at different times of year" in memory.refusal(study)
