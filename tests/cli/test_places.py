"""Regions by name, `show indicators`, and the workbook that a planner reads. The figures are synthetic."""

import csv
import io

import pytest
from python_calamine import CalamineWorkbook

import popaccounts
from popaccounts.reading.labels import LabelError
from popaccounts.report.export import accounts_sheet
from popaccounts.study.region_names import region_code

NAMES = {"01": "Lee County, Iowa", "02": "Lee County, Texas", "03": "Súdwest-Fryslân", "04": "Bergen (NH.)", "05": "01"}
FILES = {
    "study.toml": 'name = "towns"\nprojection.periods = 1\n'
    'scenarios.safe.changes = [{ component = "deaths", scale = 0, regions = ["zoe"] }]\n',
    "regions.csv": "region,name\n01,Zoë\n02,=1+1\n",
    "population.csv": "year,region,sex,count\n2020,01,f,600\n2020,01,m,400\n2020,02,f,1000\n2020,02,m,1000\n",
    "deaths.csv": "period,region,sex,count\n2020,01,f,60\n2020,01,m,40\n2020,02,f,10.4\n2020,02,m,10.4\n",
}


@pytest.mark.parametrize(
    ("text", "code"), [("01", "01"), ("lee county iowa", "01"), ("SUDWEST FRYSLAN", "03"), (" bergen", "04")]
)
def test_a_region_is_found_by_its_code_before_its_name(text, code):
    assert region_code(text, NAMES) == code


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Lee County", r"Iowa' \(01\) or .*Texas' \(02\)"),
        ("Sudwst", "mean 'Súdwest"),
        ("4", "mean 'Bergen"),
        ("", "unknown"),
    ],
)
def test_a_doubtful_name_is_never_guessed(text, message):
    with pytest.raises(LabelError, match=message):
        region_code(text, NAMES)


@pytest.fixture
def towns(tmp_path):
    (tmp_path / "towns").mkdir()
    for name, text in FILES.items():
        (tmp_path / "towns" / name).write_text(text, encoding="utf-8")
    return tmp_path / "towns"


def test_a_male_share_may_name_its_regions(towns):
    (towns / "births.csv").write_text("period,region,count\n2020,01,100\n2020,02,100\n")
    rows = popaccounts.solve(towns, settings={"births.male_share": {"zoe": 0.6, "02": 0.3}}).components.to_pylist()
    boys = [row["births"] for row in rows if (row["period"], row["sex"]) == ("2020-2021", "male")]
    assert boys == pytest.approx([60, 30])
    with pytest.raises(popaccounts.InputError, match="same region"):
        popaccounts.solve(towns, settings={"births.male_share": {"zoe": 0.6, "01": 0.5, "02": 0.3}})


def test_commands_take_and_give_names(towns, cli):
    assert "01 Zoë" in cli("run", towns).out
    for what in ("accounts", "growth", "populations", "rates", "indicators"):
        printed = cli("show", what, "--region", "ZOE").out
        assert ("01 Zoë" in printed, "=1+1" in printed) == (True, False), what
    printed = cli("show", "indicators", "--region", "01", "--period", "2020-2021", "--format", "csv").out
    opening, closing = csv.DictReader(io.StringIO(printed))
    assert (float(opening["people"]), float(closing["death_rate"])) == pytest.approx((1000, 1000 * 100 / 950))
    assert cli("show", "indicators", "--sex", "male").status == 2
    cell = ["--final-state", "died", "--period", "2020-2021", "--sex", "male"]
    assert "= 40: people who existed in 01 Zoë" in cli("explain", "--origin", "zoe", "--destination", "01", *cell).out


@pytest.mark.parametrize(("whole_people", "server"), [(False, False), (True, False), (True, True)])
def test_a_workbook_compares_scenarios_and_lists_a_large_matrix(
    work, towns, request, monkeypatch, whole_people, server
):
    if server:
        work.db = request.getfixturevalue("postgres")
    monkeypatch.setattr(accounts_sheet, "WIDEST_MATRIX", 2)
    monkeypatch.setattr(accounts_sheet, "MOST_FLOWS", 5)
    for scenario in (None, "safe"):
        popaccounts.run(towns, db=work.db, scenario=scenario)
    copy = popaccounts.export(work.folder / "book.xlsx", db=work.db, whole_people=whole_people)
    book = CalamineWorkbook.from_path(work.folder / "book.xlsx")
    sheets = {name: book.get_sheet_by_name(name).to_python()[1:] for name in book.sheet_names}

    assert [row[-1] for row in sheets["Accounts"]] == [900, 100, 1979, 21, 3000]
    assert "1 of 2 periods: 2021-2022" in copy.omissions[0]
    assert ["Left out", copy.omissions[0]] in sheets["Notes"]
    # A tenth of the first town dies each year, unless the scenario spares it.
    assert ["01", "Zoë", "2022", 810, 900, 90] in sheets["Scenarios"]
    assert sheets["Population"][1][:4] == ["02", "=1+1", 2000, 1979]
    women, men = (row[4:] for row in sheets["Population by age"] if row[0] == "02")
    assert list(map(sum, zip(women, men, strict=True))) == sheets["Population"][1][2:]


def test_the_indicators_reach_a_copy_of_a_server(work, towns, postgres):
    popaccounts.run(towns, db=postgres)
    rows = popaccounts.publish(work.folder / "copy.duckdb", db=postgres).rows
    # Two regions and the whole; three years and two periods; two sexes.
    assert (rows["v_population_indicators"], rows["v_period_indicators"], rows["v_age_structure"]) == (9, 6, 12)
    assert popaccounts.show("indicators", db=postgres, region="zoe")["people"].to_pylist() == pytest.approx(
        [1000, 900, 810]
    )
