"""Turns the rows below a header into one row for each value.

A table with a column for each year, say, is unfolded so that the year becomes a column of labels. A row of units
under the header and footnotes below the table are dropped, and the user's constants are added as columns.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from popaccounts.errors import InputError, Problem, some
from popaccounts.model.arrays import Flags
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.shaping.header import Header, HeaderSearch
from popaccounts.reading.shaping.header_patterns import PatternSearch
from popaccounts.reading.shaping.selection import select
from popaccounts.reading.shaping.stated_units import (
    doubts_from,
    is_row_of_units,
    is_unit_column,
    unit_above,
    with_units,
)
from popaccounts.reading.shaping.text_table import Column, TextTable, folded
from popaccounts.reading.specification import REGIONS, TableSpec

MOST_NOTES = 500


def shape(grid: Grid, spec: TableSpec, own: TableSettings) -> tuple[TextTable, list[str], list[str]]:
    """Find the table of the kind `spec` in a grid, and unfold, relabel and filter it as its `own` settings say.

    Returns the table, phrases that describe its layout, and notes on what was left out.
    """
    columns = [Column.of(array) for array in grid.columns]
    header = (PatternSearch if own.headers else HeaderSearch)(grid, columns, spec, own).find()
    first, end = _data_rows(grid, columns, header, spec)
    again = _repeats_of(header, columns)[first:end] & bool(spec.values)
    data = first + np.flatnonzero(~again) if again.any() else slice(first, end)
    columns, lines = [column.take(data) for column in columns], grid.lines[data]
    for beyond in columns[header.width :]:
        if (filled := beyond.where(str.strip)).any():
            row = int(filled.argmax())
            fields = max(position + 1 for position, column in enumerate(columns) if column.at(row))
            message = f"The row has {fields} fields, but the header has {header.width}."
            remedy = "Give every column a header, and put quotes around any value that holds the separator."
            remedy += " If the header has several rows, describe them with across or headers." * bool(header.across)
            raise InputError([Problem(grid.file, int(lines[row]), message, remedy)])

    named = {name: columns[at] for at, name in header.names.items() if at < header.width}
    if own.fill_down:
        named = {name: column if name in spec.values else _filled_down(column) for name, column in named.items()}
    if header.across:
        count = len(header.values)
        named = {name: replace(column, which=np.repeat(column.which, count)) for name, column in named.items()}
        for name, labels in header.across.items():
            named[name] = Column.listed(labels, np.tile(np.arange(count), len(lines)))
        named[own.measure] = _interleaved([columns[at] for at in header.values])
        lines = np.repeat(lines, count)
    elif own.measure != "count" and "count" in named:
        named[own.measure] = named.pop("count")
    for name, value in own.constants.items():
        name = spec.column_for(name)
        named[name] = Column.listed([str(value)], np.zeros(len(lines), np.int32))

    header_line = int(grid.lines[header.first])
    table = TextTable(grid.file, named, lines, header_line, own.decimal or grid.decimal, grid.delimiter)
    layout = [f"header on line {header_line}"] + [f"{name} across" for name in header.across]
    layout += [
        f"'{grid.columns[at][header.last].as_py().strip()}' as {name}"
        for at, name in header.names.items()
        if name in spec.columns and grid.columns[at][header.last].as_py().strip().casefold() not in (name, "")
    ]
    notes = []
    if again.any():
        notes.append(
            f"{grid.file}: the header is repeated on line {grid.lines[first + again.argmax()]}, and passed over."
        )
    if end < len(grid.lines):
        notes.append(f"{grid.file}: the rows from line {grid.lines[end]} on are taken as notes, and not read.")
    if spec.values:
        table = _with_its_units(table, grid, header, first, spec, notes if own.scale is None else [])
    table = select(table, spec, own, notes)
    used = {*spec.columns, *map(folded, (*own.sum_over, *own.filter, *own.exclude, *own.match))}
    # A stock's column of names may serve the table of regions.
    used |= {"name"} if spec.is_stock else set()
    unused = [name for name in table.columns if name not in used and not is_unit_column(name)]
    if unused and spec != REGIONS:
        if not spec.keys:
            # Every column is optional here, so a misspelt one would silently mean "all".
            remedy = f"The columns are {', '.join(spec.optional)}."
            raise InputError([Problem(grid.file, header_line, f"Unknown column '{unused[0]}'.", remedy)])
        # One sheet may serve several tables, each of which leaves the others' columns.
        purpose = f" for {spec.name}" if own.sheet or spec.name not in grid.file.casefold() else ""
        notes.append(f"{grid.file}: columns not used{purpose}: {some(unused)}.")
    return table, layout, notes


def _repeats_of(header: Header, columns: list[Column]) -> Flags:
    """Which rows are the same as a row of the header, as at the top of each printed page. Shape (rows,)."""
    repeats = np.zeros(len(columns[0].which), bool)
    for row in range(header.first, header.last + 1):
        alike = np.flatnonzero(columns[0].which == columns[0].which[row])
        for column in columns[1:]:
            alike = alike[column.which[alike] == column.which[row]]
        repeats[alike] = True
    return repeats


def _with_its_units(
    table: TextTable, grid: Grid, header: Header, first: int, spec: TableSpec, notes: list[str]
) -> TextTable:
    """The table with the units that its columns state, and those that stand above its `first` row of data."""
    named = {at: name for at, name in header.names.items() if name in spec.values}
    # Beside counts or rates, probabilities give way.
    values = header.values or sorted(named, key=lambda at: named[at] != "probability")[-1:]
    top = [[column[row].as_py().strip() for column in grid.columns] for row in range(first)]
    titles = [*grid.titles, *(cell for row in top[: header.first] for cell in row if cell)]
    # The names of places are not searched for units.
    is_matrix = {"region", "origin", "destination"} & set(header.across)
    headers = [] if is_matrix else top[header.first : header.last + 1]
    under = top[-1] if first > header.last + 1 else [""] * len(grid.columns)
    # A unit that spans several columns stands only in the first.
    common = under[values[0]] if values and not any(under[at] for at in values[1:]) else ""
    table = with_units(table, [unit_above([row[at] for row in headers], under[at] or common, titles) for at in values])
    notes += doubts_from(titles, table)
    return table


def _data_rows(grid: Grid, columns: list[Column], header: Header, spec: TableSpec) -> tuple[int, int]:
    """The first row of data, and the row after the last: without any row of units above, or footnotes below."""
    values = header.values or [at for at, name in header.names.items() if name in spec.values]

    def has_figure(row: int) -> bool:
        return any(re.fullmatch(r"[^a-zA-Z]*\d[^a-zA-Z]*([eE][-+]?\d+)?|[-.:x]+", columns[at].at(row)) for at in values)

    first, rows = header.last + 1, len(grid.lines)
    if values and first < rows:
        labels = [columns[at].at(first) for at in header.names if at not in values]
        needs_labels = bool(labels) and not spec.blank_means_all
        first += is_row_of_units(labels, [columns[at].at(first) for at in values], has_figure(first), needs_labels)
    end = rows
    while end > max(first, rows - MOST_NOTES) and not has_figure(end - 1):
        end -= 1
    # A faulty last row must not pass for a footnote. It is data if it repeats a label above, or is full and adjoins.
    above, after_gap = columns[0].which[first:end], False
    for row in range(end, rows):
        after_gap |= bool(grid.lines[row] > grid.lines[row - 1] + 1)
        filled = sum(bool(column.at(row)) for column in columns)
        if values:
            is_data = bool(columns[0].at(row) and (above == columns[0].which[row]).any())
            is_data |= filled >= header.width and not after_gap
        else:
            is_data = filled > 1 or not after_gap or header.width == 1
        end = row + 1 if is_data or grid.lines[row] <= grid.data_until else end
    return first, end


def _interleaved(columns: list[Column]) -> Column:
    offsets = np.cumsum([0, *(len(column.texts) for column in columns)], dtype=np.int32)
    which = np.stack([column.which for column in columns], axis=1) + offsets[:-1]
    return Column(pa.concat_arrays([column.texts.cast(pa.string()) for column in columns]), which.ravel())


def _filled_down(column: Column) -> Column:
    rows = np.arange(len(column.which))
    return column.take(np.maximum.accumulate(np.where(column.where(str.strip), rows, 0)))
