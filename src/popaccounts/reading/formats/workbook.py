"""Reads one sheet of an Excel workbook, xlsx or xls, as a grid of text.

Unless the user names the sheet, there must be just one that could hold the table: hidden sheets, empty ones, and
those with names like 'Notes' or 'Contents' are passed over.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from popaccounts.errors import some, suggest
from popaccounts.reading.formats.archive import DAMAGE
from popaccounts.reading.formats.columns import FORMATTED_NUMBER, from_rows, matches, strings
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import check_shape, refusal
from popaccounts.reading.formats.unpacking import member_pieces
from popaccounts.reading.formats.xlsx_size import check_workbook

SheetRows = list[list[Any]]
ABOUT = re.compile(
    r"meta ?(data)?|(foot)?notes?|read ?me|(table of )?contents?|cover( sheet)?|about|info(rmation)?", re.I
)
NUMBER = re.compile(r"\s*-?[0-9][0-9., ]*")


def read_workbook(content: bytes, file: str, sheet: str | None) -> Grid:
    """Read the named `sheet`, or the only one with data, from a workbook's bytes. Lines are the sheet's rows."""
    with _opened(content, file) as book:
        name, cells, reason = _choose(book, file, sheet)
    typed = {cell for row in cells for cell in row if isinstance(cell, str)}
    formatted = bool(matches(strings(list(typed)), FORMATTED_NUMBER).any())
    rows = {line: [_text(cell, formatted) for cell in row] for line, row in enumerate(cells, 1)}
    rows = {line: row for line, row in rows.items() if "".join(row).strip()}
    columns = from_rows(list(rows.values()), max(map(len, rows.values()), default=0))
    description = f"workbook, sheet '{name}'{reason}"
    return Grid(file, columns, np.array(list(rows), np.int32), description, None if formatted else ".")


def sheet_names(content: bytes, file: str) -> list[str]:
    """List the sheets of a workbook. Raises `InputError` if it cannot be read."""
    with _opened(content, file) as book:
        return list(book.sheet_names)


@contextmanager
def _opened(content: bytes, file: str) -> Iterator[CalamineWorkbook]:
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                check_workbook(archive, file)
                content = _with_errors_as_text(archive) or content
        yield CalamineWorkbook.from_filelike(io.BytesIO(content))
    except (CalamineError, RuntimeError, *DAMAGE):
        remedy = "Save it again as xlsx with no password. If it is a zip archive, unpack it."
        raise refusal(file, None, "The file cannot be read as a workbook.", remedy) from None


def _with_errors_as_text(archive: zipfile.ZipFile) -> bytes | None:
    """Return the xlsx file with its error cells, like #REF!, marked as text. None if it has no such cells.

    The library would give them as empty cells, which would pass for figures that were withheld.
    """
    parts = {entry.filename: b"".join(member_pieces(archive, entry)) for entry in archive.infolist()}
    faulty = [name for name, part in parts.items() if name.startswith("xl/worksheets/") and b' t="e"' in part]
    if not faulty:
        return None
    for name in faulty:
        parts[name] = parts[name].replace(b' t="e"', b' t="str"')
    with zipfile.ZipFile(repacked := io.BytesIO(), "w") as mended:
        for name, part in parts.items():
            mended.writestr(name, part)
    return repacked.getvalue()


def _choose(book: CalamineWorkbook, file: str, sheet: str | None) -> tuple[str, SheetRows, str]:
    sheets = [about for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    names = [about.name for about in sheets]
    listed = "The sheets are " + some((f"'{name}'" for name in names), 20) + "."
    if sheet is not None:
        for name in names:
            if name.strip().casefold() == sheet.strip().casefold():
                return name, _cells(book, name, file), ""
        raise refusal(file, None, f"There is no sheet '{sheet}'.", suggest(sheet, names) + listed)
    if len(names) == 1:
        return names[0], _cells(book, names[0], file), ""
    shown = [about.name for about in sheets if about.visible == SheetVisibleEnum.Visible]
    filled = {
        name: cells for name in shown if not ABOUT.fullmatch(name.strip()) and (cells := _cells(book, name, file))
    }
    data = [name for name, cells in filled.items() if len(filled) == 1 or _has_figures(cells)]
    if len(data) != 1:
        remedy = f"Name it with the table setting `sheet`. {listed}"
        raise refusal(file, None, "It is not clear which sheet holds the table.", remedy)
    return data[0], filled[data[0]], f" (the only one of {len(names)} with data)"


def _cells(book: CalamineWorkbook, name: str, file: str) -> SheetRows:
    sheet = book.get_sheet_by_name(name)
    if sheet.end is None:
        return []
    check_shape(sheet.end[0] + 1, sheet.width, file, sheet=True)
    above: SheetRows = [[] for _ in range(sheet.end[0] + 1 - sheet.height)]
    return above + sheet.to_python()


def _has_figures(cells: SheetRows) -> bool:
    return any(
        isinstance(cell, int | float) or (isinstance(cell, str) and NUMBER.fullmatch(cell))
        for row in cells
        for cell in row
    )


def _text(cell: object, formatted: bool) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # Beside numbers typed as text, a stored 1.234 must not be taken for thousands.
        return text + "0" if formatted and re.fullmatch(r"-?[1-9][0-9]{0,2}\.[0-9]{3}", text) else text
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return str(cell)
