"""Makes one code from several columns, and puts back the zeros that a spreadsheet took from the front of codes.

A county of the United States is state 6 and county 37, in two columns. Padded and joined, its code is 06037.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from popaccounts.model.keys import combine
from popaccounts.reading.declaration import Label, TableSettings
from popaccounts.reading.shaping.text_table import Column, TextTable, folded
from popaccounts.reading.specification import TableSpec


def part_name(source: Label) -> str:
    """The name of a column that is joined to others, from its header or its position."""
    return f"column {source}" if isinstance(source, int) else folded(source)


def parts_of(own: TableSettings) -> dict[str, list[str]]:
    """For each column that is made by joining, the names of its parts."""
    return {name: list(map(part_name, parts)) for name, parts in own.columns.items() if isinstance(parts, list)}


def with_codes(table: TextTable, spec: TableSpec, own: TableSettings) -> TextTable:
    """Return the table with its codes padded and joined, as `pad` and `columns` say. The parts stay, to filter on."""
    columns = dict(table.columns)
    # A header that `columns` gives is known by the table's name for it by now.
    renamed = {folded(str(source)): name for name, source in own.columns.items() if not isinstance(source, list)}
    joined, late = parts_of(own), {}
    for key, width in own.pad.items():
        key = renamed.get(folded(key), f"column {key}" if key.isdigit() else key)
        if key in joined and key not in columns:
            late[key] = width
            continue
        for name in table.named(key, spec.name):
            columns[name] = columns[name].compact().mapped(partial(_padded, width))
    for name, parts in joined.items():
        columns[name] = _joined([columns[part] for part in parts]).mapped(partial(_padded, late.get(name, 0)))
    return replace(table, columns=columns)


def _padded(width: int, text: str) -> str:
    digits = re.fullmatch(r"([0-9]+)(\.0+)?", text.strip())
    return digits[1].zfill(width) if digits else text


def _joined(parts: Sequence[Column]) -> Column:
    _, first, which = np.unique(combine(*(part.which for part in parts)), return_index=True, return_inverse=True)
    return Column.listed(["".join(part.at(row) for part in parts) for row in first.tolist()], which)
