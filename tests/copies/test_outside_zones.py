"""The pool and other change in a workbook. The figures are synthetic."""

import pytest
from python_calamine import CalamineWorkbook

FILE = (
    "code,population_2019,births_2020,deaths_2020,internal_in_2020,internal_out_2020,other_change_2020,"
    "population_2020\nA,1000,12,9,20,30,4,997\nB,500,6,5,30,20,-2,509\n"
)


def test_a_workbook_has_the_files_own_totals_and_other_change(cli, tmp_path):
    (tmp_path / "change.csv").write_text(FILE)
    cli("run", "change.csv")
    cli("export", "--out", "out.xlsx")
    book = CalamineWorkbook.from_path(tmp_path / "out.xlsx")
    accounts, growth = (
        [dict(zip(header, row, strict=True)) for row in rows]
        for header, *rows in (book.get_sheet_by_name(name).to_python() for name in ("Accounts", "Components of growth"))
    )

    names = ("Internal in", "Internal out", "Other change", "Final population")
    assert [row[name] for row in growth for name in names] == pytest.approx([20, 30, 4, 997, 30, 20, -2, 509])
    assert "Died in\nadjustment" not in accounts[0]
    existed = {row["Origin"]: row for row in accounts if row["Initial state"] == "existed"}
    assert (existed["adjustment"]["Survived in\nA"], existed["B"]["Survived in\nadjustment"]) == (4, 2)
    assert sum(row["Total"] for row in accounts if row["Origin"] == "pool") == pytest.approx(50)
    assert accounts[-1]["Survived in\npool"] + accounts[-1]["Died in\npool"] == pytest.approx(50)
