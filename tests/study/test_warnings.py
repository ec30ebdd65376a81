"""Figures that can be run, but look misread."""

import shutil

import openpyxl

import popaccounts


def test_missing_emigration_is_not_taken_for_a_transposed_matrix(real_studies, tmp_path):
    study = shutil.copytree(real_studies / "greenland", tmp_path / "greenland", copy_function=shutil.copyfile)
    study.chmod(0o755)
    (study / "emigration.csv").unlink()
    lines = (study / "study.toml").read_text().splitlines()
    (study / "study.toml").write_text("\n".join(line for line in lines if not line.startswith("emigration")))

    assert not [found for found in popaccounts.check(study).findings if found.kind == "transposed_matrix"]


def test_a_problem_in_a_workbook_names_its_sheet(work):
    study = work.study('[tables]\ndeaths = { file = "all.xlsx", sheet = "D" }', population="year,region,count 2000,A,9")
    book = openpyxl.Workbook()
    sheet = book.create_sheet("D")
    for row in (["period", "region", "count"], ["2000-2001", "A", -1]):
        sheet.append(row)
    book.save(study / "all.xlsx")

    assert "all.xlsx, sheet 'D', line 2: The count '-1' is negative" in work.refusal(study)
