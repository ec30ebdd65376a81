"""Reduces SDMX-CSV, of version 1 or 2, to plain columns of codes.

The standard lets a file give labels with its codes: in one cell ('DE: Germany'), or in a twin column after each
column of codes. In version 2 a row may also order an observation to be deleted, and is then no observation.
"""

import re
from dataclasses import replace
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.reading.formats.columns import matches, relabelled, strings, view, without_rows
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.labels import is_total

LABELLED = r"(?s)^\s*([\w@$.-]+):.*$"
"""A code and its label. The standard has a space after the colon, which Eurostat leaves out."""
SPACED = r"(?s)^\s*([\w@$.-]+)(?:: .*|:[0-9]{4})$"
"""The same for times and the names of dataflows, which have colons of their own."""
FIXED = re.compile(r"STRUCTURE.*|ACTION|VALID_(FROM|TO)|(SERIES|OBS)_KEY")
ID = re.compile(r"[A-Z][A-Z0-9_.]*|[a-z][a-z0-9_]*")
SEARCHED_ROWS, MOST_COLUMNS = 20, 500
STUDIED = ("REF_AREA", "GEO", "REGION", "SEX", "AGE", "TIME_PERIOD")


def sdmx_header(grid: Grid) -> int | None:
    """The row with the header of SDMX-CSV, or None. It may have been given titles, or put in another order or case."""
    for row in range(min(len(grid.lines), SEARCHED_ROWS) if len(grid.columns) < MOST_COLUMNS else 0):
        ids = _ids(grid, row)
        if "OBS_VALUE" in ids and any(re.fullmatch(r"DATAFLOW|STRUCTURE(\[.*\])?", name) for name in ids):
            return row
    return None


def _ids(grid: Grid, row: int) -> list[str]:
    return [name.upper().replace(" ", "_") for name in _codes(grid, row)]


def _codes(grid: Grid, row: int) -> list[str]:
    return [re.sub(LABELLED, r"\1", column[row].as_py()).strip() for column in grid.columns]


def as_codes(grid: Grid, row: int) -> Grid:
    """Return SDMX-CSV, whose header is on this `row`, with bare codes, twin columns told apart and no deleted rows."""
    header = _ids(grid, row)
    columns, twins = [], _twins(_codes(grid, row))
    for place, (name, column) in enumerate(zip(header, grid.columns, strict=True)):
        if place in twins:
            columns.append(_twin(column, column[row].as_py(), header[place - 1]))
            continue
        pattern = SPACED if re.match("DATAFLOW|STRUCTURE|TIME", name) else LABELLED
        texts = pc.replace_substring_regex(column.dictionary, pattern, r"\1")
        if name == "OBS_VALUE":
            texts = pc.replace_substring_regex(texts, "^NaN$", "..")
        columns.append(relabelled(column, texts))
    lines, notes = grid.lines, []
    if "ACTION" in header:
        action = columns[header.index("ACTION")]
        if (deleted := matches(action.dictionary, r"^\s*D(elete)?\s*$")[view(action.indices)]).any():
            notes.append(f"rows with ACTION D are left out: {deleted.sum():,}, from line {lines[deleted][0]}.")
            columns, lines = without_rows(columns, lines, deleted)
    # With other delimiters, the standard lets numbers follow the locale.
    grid = replace(grid, decimal="." if grid.delimiter == "," else None, notes=tuple(notes))
    return replace(grid, columns=columns, lines=lines, description=f"SDMX-{grid.description}")


def _twins(header: list[str]) -> set[int]:
    """The positions of the columns that hold the labels for the one before.

    Only a file with STRUCTURE_NAME has them. A sender may put in columns of its own anywhere, which have no twin.
    """
    twins: set[int] = set()
    for place, (code, name) in enumerate(pairwise(header if "STRUCTURE_NAME" in header else []), 1):
        if place - 1 not in twins and not FIXED.fullmatch(code) and (name == code or not ID.fullmatch(name)):
            twins.add(place)
    return twins


def _twin(column: pa.DictionaryArray, name: str, code: str) -> pa.DictionaryArray:
    """A column of labels that is headed `name`, renamed if it could be taken for the column `code` before it."""
    texts = column.dictionary.to_pylist()
    if is_studied := code in STUDIED:
        # A total in a column that the table does not use would have all the details left out.
        texts = [f"({text})" if is_total(text) else text for text in texts]
    clashes = is_studied or code in ("UNIT_MULT", "OBS_VALUE") or name.upper().replace(" ", "_") == code
    return relabelled(column, strings([f"{code} name" if clashes and text == name else text for text in texts]))
