"""Stacks the files of one table, one below another, so that they are checked as a whole.

Columns are matched by name, so their order and the files' formats may differ. Each row's line also says which file
it is in: see `model.inputs.place_of_line`.
"""

from dataclasses import replace

import numpy as np

from popaccounts.errors import InputError, Problem
from popaccounts.model.inputs import LINES_PER_FILE
from popaccounts.reading.shaping.text_table import Column, TextTable
from popaccounts.reading.specification import TableSpec

IN_ALL_OR_NONE = ("year", "period", "region", "origin", "destination", "sex", "age")


def stacked(tables: list[TextTable], name: str, spec: TableSpec) -> TextTable:
    """One table of the kind `spec`, called `name`, with the labels of all these. The values stay in its `parts`.

    A column that a file lacks is blank in its rows. Raises `InputError` if only some of the files have sexes, say: the
    others' rows would pass for totals.
    """
    owners = {column: table for table in tables for column in table.columns if column not in spec.values}
    problems = [
        Problem(
            table.file,
            table.header_line,
            f"There is no column '{column}', which {owners[column].file} has.",
            "Give all the files of a table the same dimensions.",
        )
        for column in IN_ALL_OR_NONE
        if column in owners and column in spec.columns
        for table in [table for table in tables if column not in table.columns][:1]
    ]
    if problems:
        raise InputError(problems)
    lines = [table.lines.astype(np.int64) + number * LINES_PER_FILE for number, table in enumerate(tables)]
    columns = {column: _stacked_column(tables, column) for column in owners}
    return replace(tables[0], file=name, columns=columns, lines=np.concatenate(lines), parts=tuple(tables))


def _stacked_column(tables: list[TextTable], name: str) -> Column:
    texts: list[str] = []
    rows = []
    for table in tables:
        own, which = table.texts(name) if name in table.columns else ([""], np.zeros(len(table.lines), np.int32))
        rows.append(which.astype(np.int32) + len(texts))
        texts += own
    return Column.listed(texts, np.concatenate(rows))
