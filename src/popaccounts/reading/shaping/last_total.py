"""Completes a last row that says only 'Total', so that it can be checked against the rows above it."""

from dataclasses import replace

import numpy as np

from popaccounts.reading.labels import is_total
from popaccounts.reading.shaping.stated_units import UNIT
from popaccounts.reading.shaping.text_table import Column, TextTable
from popaccounts.reading.specification import TableSpec


def with_last_total(table: TextTable, spec: TableSpec, notes: list[str]) -> TextTable:
    """Return the table with such a row as the total over every label that it leaves blank, in the unit above it.

    A row that cannot be checked is left out, and `notes` is told.
    """
    if not spec.values or not len(table.lines):
        return table
    names = [name for name in table.columns if name in (*spec.keys, *spec.optional[:2], "triangle", "birth_year")]
    own, last = {name: column.at(-1) for name, column in table.columns.items()}, table.lines == table.lines[-1]
    if not any(is_total(own[name]) for name in names):
        # The word may stand in a column that the study has no use for.
        is_bare = not all(own[name] for name in names if name in spec.keys) and not spec.blank_means_all
        return _without_last(table, notes) if is_bare and is_total(next(iter(own.values()))) else table
    texts = {name: "Total" for name in names if not own[name]}
    if "year" in names and is_total(own["year"] or "Total"):
        years = table.take(~last).texts("year")[0]
        if len(years) != 1:
            return _without_last(table, notes)
        texts["year"] = years[0]
    if UNIT in own and not own[UNIT] and len(units := table.take(~last).texts(UNIT)[0]) == 1:
        texts[UNIT] = units[0]
    filled = {
        name: Column.listed([*column.texts.to_pylist(), texts[name]], np.where(last, len(column.texts), column.which))
        for name, column in table.columns.items()
        if name in texts
    }
    return replace(table, columns=table.columns | filled)


def _without_last(table: TextTable, notes: list[str]) -> TextTable:
    notes.append(f"{table.file}: the total on line {table.lines[-1]} is left out, and not checked.")
    return table.take(table.lines != table.lines[-1])
