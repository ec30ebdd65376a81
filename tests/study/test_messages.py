"""One mistake gives one message, and its advice reads the file rightly."""

import re
import tomllib

import pytest

import popaccounts

CODES = [f"{number:04}" for number in range(900, 1100)]
STOCKS = "year,region,count " + " ".join(f"2020,{code},1000" for code in CODES)


def flow(row="2020,{code},10", header="period,region,count"):
    return f"{header} " + " ".join(row.format(code=code, short=int(code)) for code in CODES)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"deaths": flow("2020,X{code},10")}, "No label in the column"),
        ({"deaths": flow("2020,{code},many{code}x")}, "no numbers at all"),
        ({"deaths": flow("2020,{code},-{short}")}, "The same for 199 more, such as line 3 ('-901')"),
        ({"deaths": flow("Q{code},{code},1")}, "is not a period"),
        ({"deaths": flow("2020,{code},{short}.5"), "settings": 'tables.deaths.decimal = ","'}, 'with decimal = "."'),
        ({"settings": "tables.deaths.header = 3"}, "header = 1"),
        ({"regions": "region North South", "births": flow()}, "599 more in 3 files"),
        ({"regions": "region " + " ".join(CODES * 2)}, "is listed twice"),
        ({"population": STOCKS.replace(",0", ",")}, "The study's regions have lost their leading zeros"),
        # These would also leave a gap in the stocks, a wrong total, and repeated rows.
        ({"population": STOCKS.replace("2020,0950", "20x0,0950")}, "is not a year"),
        ({"deaths": flow().replace("0950,10", "0950,ten").replace("1,10", "1,t") + " 2020,Total,2000"}, "not a number"),
        (
            {
                "deaths": flow("2020,{code},a,1 2020,{code},b,2", "period,region,kind,count"),
                "settings": 'tables.deaths.sum_ovr = ["kind"]',
            },
            "Did you mean 'sum_over'",
        ),
    ],
)
def test_one_mistake_is_one_short_message(memory, cli, changes, expected):
    result = cli("check", memory.study(**{"population": STOCKS, "deaths": flow()} | changes))

    assert result.status == 2
    assert expected in result.err
    assert len(result.err.splitlines()) == 1
    assert len(result.err) < 700


@pytest.mark.parametrize(
    "deaths",
    [
        flow("2020,{short},10"),
        flow("2020,{code}:Name,10"),
        flow("2020,{code},1e1") + " 2020,Total,2000p",
        flow("2020,{code},a,4 2020,{code},b,6", "period,region,kind,count"),
        flow("{code},10,10", "region,deaths2020,deaths2021"),
    ],
)
def test_the_advised_setting_reads_the_file_rightly(memory, deaths):
    tables = {
        "population": STOCKS + STOCKS.removeprefix("year,region,count").replace("2020,", "2021,"),
        "deaths": deaths,
    }
    advice = re.search(r"[Gg]ive deaths (\w+ = (\{.*? \}|\[.*?\]))", memory.refusal(memory.study(**tables)))[1]

    memory.run(memory.study(**tables), {"tables.deaths": tomllib.loads(advice)})

    assert memory.value("SELECT sum(deaths) FROM v_components_of_growth WHERE period = '2020-2021'") == pytest.approx(
        2000
    )


@pytest.mark.parametrize(
    ("deaths", "misreading"),
    [
        ("region,births_2020,deaths_2021 0900,5,6", "extract"),
        ("period,region,count 2020,0900,5p", "marks"),
        ("period,region,age,sex,count 2020,0900,0,F,500 2020,0900,0,T,505 2020,0900,Total,F,9000", "ignore"),
        (flow("2020,{short},10"), "Did you mean"),
    ],
)
def test_no_advice_that_misreads(memory, deaths, misreading):
    assert misreading not in memory.refusal(memory.study(population=STOCKS, deaths=deaths))


def test_a_row_of_figures_is_not_taken_for_the_header_of_a_matrix(memory):
    flows = ",from_A,from_B,from_C to_A,..,..,7 to_B,..,..,5 to_C,4,3,.. to_D,..,1,2"
    settings = 'tables.migration = { origins = "columns", constants = { period = 2020 } }'

    assert "No header with origin" in memory.refusal(memory.study(settings, population=STOCKS, migration=flows))


def test_a_decimal_mark_that_makes_fractions_of_people_is_doubted(memory):
    study = memory.study('tables.deaths.decimal = ","', population=STOCKS, deaths="period;region;count 2020;0900;1,234")

    assert any("'1,234' is read as 1.234" in found.message for found in popaccounts.check(study).findings)


def test_programs_still_get_each_problem(memory):
    with pytest.raises(popaccounts.InputError) as refused:
        memory.run(memory.study(population=STOCKS, deaths=flow("2020,{code},-1")))

    problems = refused.value.problems
    assert [(problem.file, problem.line) for problem in problems] == [("deaths.csv", line) for line in range(2, 53)]
    assert all("is negative" in problem.message and problem.remedy for problem in problems)


def test_many_causes_fill_no_more_than_a_screen(memory, cli):
    settings = "".join(f"mistake_{number} = 1\n" for number in range(80))

    result = cli("check", memory.study(settings, population=STOCKS, deaths=flow()))

    assert "80 problems" in result.err
    assert len(result.err.splitlines()) <= 24


def test_a_fault_in_every_series_of_a_components_file_is_told_once(memory):
    header = "region,population_2020,population_2021,births_2020,deaths_2020"
    tables = {"components": f"{header} A,100p,101p,3p,2p B,200p,202p,5p,3p"}

    refusal = memory.refusal(memory.study(**tables))

    assert len(refusal.splitlines()) == 1
    assert "The same for 7 more" in refusal
    advice = re.search(r"give components (extract = \{.*? \})", refusal)[1]
    memory.run(memory.study(**tables), {"tables.components": tomllib.loads(advice)})
    assert memory.value("SELECT sum(final_population) FROM v_components_of_growth") == pytest.approx(303)
