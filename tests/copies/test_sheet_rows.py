"""That rows written in bulk are read back as they were given."""

import openpyxl
import pytest
from xlsxwriter import Workbook

from popaccounts import RunError
from popaccounts.report.export import rows
from popaccounts.report.export.sheets import Sheet

TEXTS = ["007", "=1+1", " a <b> & c ", "<r>d</r>", "two\nlines", '<c r="A2"><v>1</v></c></row>', "Zoë"]


def test_every_cell_keeps_its_place_value_and_format(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "ROWS_AT_ONCE", 3)
    given = [(text, 1000 * number, None if number % 2 else -1e-7 / 4) for number, text in enumerate(TEXTS)]
    with Workbook(tmp_path / "frame.xlsx", {"in_memory": True}) as book:
        sheets = [Sheet(book, name, {"Name": 9}, ["People", "Share"], {"Share": "0.0%"}) for name in ("Full", "Empty")]
        for line in given:
            sheets[0].add(enumerate(line))
        sheets[0].add([(0, "007"), (1, 5.0)], total=True)
        for sheet in sheets:
            sheet.write_samples()

    rows.write_rows(tmp_path / "frame.xlsx", sheets, tmp_path / "book.xlsx")

    full, empty = openpyxl.load_workbook(tmp_path / "book.xlsx", read_only=True)
    header = ("Name", "People", "Share")
    assert (list(full.values), list(empty.values)) == ([header, *given, ("007", 5, None)], [header])
    assert [cell.number_format for cell in full[2]] == ["@", "#,##0", "0.0%"]
    assert [full[place].font.b for place in ("A2", "B2", "A9", "B9")] == [False, False, True, True]


def test_a_figure_that_would_spoil_the_file_is_refused(tmp_path):
    sheet = Sheet(Workbook(tmp_path / "frame.xlsx", {"in_memory": True}), "Full", {"Name": 9}, ["People"])
    sheet.add(enumerate(["A", float("nan")]))

    with pytest.raises(RunError, match="not a number"):
        sheet.write_samples()
