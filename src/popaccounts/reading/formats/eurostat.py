"""Reduces Eurostat's TSV to plain columns.

It packs several dimensions into its first column ('F,Y20,DE'), and puts flags after values ('123 p').
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from popaccounts.reading.formats.columns import encode, matches, relabelled, view
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import refusal

PACKED_HEADER = re.compile(r"((?:\w+,)*\w+)\\\w+")
FLAGGED = r"^ *(:|[-+]?[0-9][0-9.eE+-]*) +[a-zA-Z@|]{1,6} *$"


def with_conventions(grid: Grid) -> Grid:
    """Return the grid in plain columns if its header is that of Eurostat's TSV, and otherwise as it is."""
    first = grid.columns[0][0].as_py().strip()
    packed = PACKED_HEADER.fullmatch(first)
    # A matrix may have 'from\to' in its corner too.
    if packed and grid.delimiter == "\t" and ("," in first or first.casefold().endswith(("\\time", "\\time_period"))):
        return _unpacked(grid, packed[1].split(","))
    return grid


def _unpacked(grid: Grid, names: list[str]) -> Grid:
    packed = grid.columns[0]
    which = view(packed.indices)
    keys = [[part.strip() for part in text.split(",")] for text in packed.dictionary.to_pylist()]
    keys[which[0]] = names
    if (faulty := np.array([len(key) != len(names) for key in keys])[which]).any():
        message = f"The first field does not hold the {len(names)} codes that the header names."
        raise refusal(grid.file, int(grid.lines[faulty.argmax()]), message, "Download the table again.")
    columns = [encode([key[place] for key in keys]).take(packed.indices) for place in range(len(names))]
    flags = 0
    for column in grid.columns[1:]:
        flags += int(matches(column.dictionary, FLAGGED)[view(column.indices)].sum())
        bare = pc.replace_substring_regex(column.dictionary, FLAGGED, r"\1")
        columns.append(relabelled(column, pc.utf8_trim_whitespace(bare)))
    description = grid.description.replace("CSV", "Eurostat TSV", 1)
    if flags:
        description += f", flags dropped from {flags:,} {'value' if flags == 1 else 'values'}"
    return replace(grid, columns=columns, description=description, decimal=".")
