"""Writes the rows of a workbook's sheets in bulk, which takes XlsxWriter twenty times as long cell by cell.

XlsxWriter still makes the workbook, with its headers, formats and texts. But in place of a sheet's rows it is given one
sample of each kind of cell: each text in each of its styles, and a number in each of its styles. Once the file is
closed, the rows are put together from copies of those samples. So every text is escaped and stored by XlsxWriter.
"""

import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from xlsxwriter.utility import xl_col_to_name

from popaccounts.report.export.sheets import Sheet
from popaccounts.service.overlap import one_ahead

SAMPLE = re.compile(r'<c r="A\d+"([^>]*><v>[^<]*</v></c>)')
"""A cell in the first column. The group is all that follows its address."""
ROWS_AT_ONCE = 2000
COMPRESSION = 4
"""Beyond this, the file shrinks little and takes much longer."""


def write_rows(frame: Path, sheets: Sequence[Sheet], path: Path) -> None:
    """Copy the workbook `frame`, whose `sheets` hold their samples, to `path` with their rows in place of those."""
    parts = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, 1)}
    with (
        ZipFile(frame) as source,
        ZipFile(path, "w", ZIP_DEFLATED, compresslevel=COMPRESSION) as target,
        ThreadPoolExecutor(1) as worker,
    ):
        for name in source.namelist():
            with target.open(name, "w") as part:
                if name not in parts:
                    part.write(source.read(name))
                    continue
                # One core compresses some rows while another puts the next together.
                for text in one_ahead(_with_rows(source.read(name).decode(), parts[name]), worker, lambda _: False):
                    part.write(text.encode())


def _with_rows(xml: str, sheet: Sheet) -> Iterator[str]:
    start, end = xml.index("</row>") + len("</row>"), xml.index("</sheetData>")
    letters = [xl_col_to_name(column) for column in range(sheet.columns)]
    samples = dict(zip(sheet.kinds, SAMPLE.findall(xml, start, end), strict=True))
    before_number = {style: sample.partition("<v>")[0] for (text, style), sample in samples.items() if text is None}

    yield re.sub('<dimension ref="[^"]*"', f'<dimension ref="A1:{letters[-1]}{sheet.rows + 1}"', xml[:start], count=1)
    numbered = zip(map(str, range(2, sheet.rows + 2)), sheet.lines, strict=True)
    while some := list(islice(numbered, ROWS_AT_ONCE)):
        pieces = []
        for row, (cells, of_text, of_numbers) in some:
            pieces.append(f'<row r="{row}">')
            pieces += [
                f'<c r="{letters[column]}{row}"{samples[value, of_text]}'
                if isinstance(value, str)
                else f'<c r="{letters[column]}{row}"{before_number[of_numbers[column]]}<v>{value:.16G}</v></c>'
                for column, value in cells.items()
                if value is not None
            ]
            pieces.append("</row>")
        yield "".join(pieces)
    yield xml[end:]
