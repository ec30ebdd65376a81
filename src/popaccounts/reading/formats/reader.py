"""Tells a file's format from its content, and reads it as a grid of text.

The name of the file plays no part, since a download called .xls is often text or a web page.
"""

from dataclasses import replace
from pathlib import Path

from popaccounts.reading.formats.aligned import is_aligned, read_aligned
from popaccounts.reading.formats.decoding import to_utf8
from popaccounts.reading.formats.delimited import read_delimited
from popaccounts.reading.formats.eurostat import with_conventions
from popaccounts.reading.formats.frames import frame_grid
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.json_stat import is_json, read_json_stat
from popaccounts.reading.formats.limits import check_size, refusal
from popaccounts.reading.formats.parquet import read_parquet
from popaccounts.reading.formats.pc_axis import codepage, is_pc_axis, read_pc_axis
from popaccounts.reading.formats.sdmx import as_codes, sdmx_header
from popaccounts.reading.formats.unpacking import gunzip
from popaccounts.reading.formats.workbook import read_workbook

__all__ = ["frame_grid", "read_bytes", "read_grid"]

GZIP = b"\x1f\x8b"
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MARKUP = (b"<!doctype", b"<html", b"<?xml", b"<table", b"%pdf-")


def read_bytes(path: Path, file: str) -> bytes:
    """Return the content of the file at `path`, unless it is too large. `file` is its name in messages."""
    check_size(path.stat().st_size, file)
    return path.read_bytes()


def read_grid(
    content: bytes, file: str, *, encoding: str | None = None, delimiter: str | None = None, sheet: str | None = None
) -> Grid:
    """Read a workbook, or a Parquet, PC-Axis, JSON-stat or text file, gzipped or not, as a grid.

    `file` is its name in messages. The `encoding`, `delimiter` and `sheet` are detected where they are None. Raises
    `InputError` if the file is empty or cannot be read.
    """
    check_size(len(content), file)
    if packed := content.startswith(GZIP):
        content = gunzip(content, file)
    if content.startswith(WORKBOOKS):
        grid = read_workbook(content, file, sheet)
    elif sheet is not None and not is_json(content):
        raise refusal(file, None, "The file is not a workbook, so it has no sheets.", "Remove the setting `sheet`.")
    elif content.startswith(b"PAR1") and b"\0" in content:
        grid = read_parquet(content, file)
    else:
        grid = _read_text(content, file, encoding, delimiter, sheet)
    if not len(grid.lines):
        raise refusal(file, 1, "The file is empty.", "Give it a header row, or remove it.")
    return replace(grid, description=f"gzipped {grid.description}") if packed else grid


def _read_text(content: bytes, file: str, encoding: str | None, delimiter: str | None, sheet: str | None) -> Grid:
    if content[:200].lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith(MARKUP):
        remedy = "Download it as CSV, or open it in a spreadsheet and save it as xlsx."
        raise refusal(file, 1, "The file is a web page, XML or PDF, not a table.", remedy)
    is_cube = is_pc_axis(content)
    text = to_utf8(content, file, encoding, codepage(content) if is_cube else None)
    if is_json(content):
        grid = read_json_stat(text.content, file, text.encoding, sheet)
    elif is_cube:
        grid = read_pc_axis(text.content, file, text.encoding)
    else:
        grid = _read_lines(text.content, file, text.encoding, delimiter)
    return replace(grid, encoding_note=text.note)


def _read_lines(content: bytes, file: str, encoding: str, delimiter: str | None) -> Grid:
    if delimiter is None and is_aligned(content):
        return read_aligned(content, file, encoding)
    grid = read_delimited(content, file, encoding, delimiter)
    if not len(grid.lines):
        return grid
    row = sdmx_header(grid)
    return with_conventions(grid) if row is None else as_codes(grid, row)
