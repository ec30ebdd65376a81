"""Figures that can be run, but look misread."""

import shutil

import openpyxl
import pytest

import popaccounts

DEATHS = "period,region,count 2000-2001,A,1"


@pytest.mark.parametrize(
    ("stocks", "warned"),
    [("A,100 B,50 Land,150", True), ("A,100 B,50 Land,140", False), ("A,100 Land,100", False)],
)
def test_a_country_among_its_regions_is_pointed_out(work, stocks, warned):
    population = "year,region,count " + " ".join(f"2000,{row}" for row in stocks.split())

    notes = popaccounts.check(work.study(population=population, deaths=DEATHS)).notes

    assert any("Land has as many people as all the other regions" in note for note in notes) == warned


def test_the_remedy_for_a_country_among_its_regions_works(work):
    settings = '[tables]\npopulation = { relabel = { region = { "Land" = "Total" } } }'
    study = work.study(settings, population="year,region,count 2000,A,100 2000,B,50 2000,Land,150", deaths=DEATHS)

    checked = popaccounts.check(study)

    assert checked.regions == ["A", "B"]
    assert "population.csv: 1 total agrees with its details, and is left out." in checked.notes


def test_missing_emigration_is_not_taken_for_a_transposed_matrix(real_studies, tmp_path):
    study = shutil.copytree(real_studies / "greenland", tmp_path / "greenland", copy_function=shutil.copyfile)
    study.chmod(0o755)
    (study / "emigration.csv").unlink()
    lines = (study / "study.toml").read_text().splitlines()
    (study / "study.toml").write_text("\n".join(line for line in lines if not line.startswith("emigration")))

    assert not [note for note in popaccounts.check(study).notes if "transposed" in note]


def test_a_problem_in_a_workbook_names_its_sheet(work):
    study = work.study('[tables]\ndeaths = { file = "all.xlsx", sheet = "D" }', population="year,region,count 2000,A,9")
    book = openpyxl.Workbook()
    sheet = book.create_sheet("D")
    for row in (["period", "region", "count"], ["2000-2001", "A", -1]):
        sheet.append(row)
    book.save(study / "all.xlsx")

    assert "all.xlsx, sheet 'D', line 2: The count '-1' is negative" in work.refusal(study)
