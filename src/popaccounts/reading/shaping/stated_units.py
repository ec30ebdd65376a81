"""Gathers what a file says of the unit of each value into one column.

A unit may stand in a column of its own, in the header of the values, in a row under that header, or on a line of its
own above the table. The column made here goes with the values through every later step, and the parser applies it.
"""

import re
from dataclasses import replace

import numpy as np

from popaccounts.reading.doubts import doubt
from popaccounts.reading.shaping.text_table import Column, TextTable
from popaccounts.reading.units import PLAIN, parse_unit, split_unit

UNIT = "stated unit"
"""The name of the column. Where a value has several statements, they are on separate lines of its text."""

POWERS = re.compile(r"unit[ _]mult(iplier)?|powercode code")
OF_COMPONENT = "unit of component"
"""The header for the units that stood in the names of a file's components."""
WORDS = re.compile(
    rf"units?|unit[ _](of[ _])?measure|uom|scalar[ _]factor|einheit|unité|unidad|enhe[td]|{OF_COMPONENT}"
)
ONLY_A_UNIT = re.compile(r"(?:units? ?: ?|in )(.{1,30})|[(\[](.{1,30})[)\]]|(thousands|millions)", re.IGNORECASE)


def is_unit_column(name: str) -> bool:
    """Whether a column of this name states units, and so is used even though it is no dimension of the table."""
    return name == UNIT or bool(POWERS.fullmatch(name) or WORDS.fullmatch(name))


def is_row_of_units(labels: list[str], values: list[str], has_figure: bool, needs_labels: bool) -> bool:
    """Whether the row under a header gives units, from its cells in the columns of `labels` and of `values`.

    `has_figure` says whether any of the latter looks like a number or a mark, as '000 does. `needs_labels` says
    that a row of data cannot be without labels, so that even 1000 is a unit there.
    """
    units = [text.strip("()[]") for text in values if text]
    are_units = bool(units) and all(parse_unit(text) or re.fullmatch(PLAIN, text.casefold()) for text in units)
    are_numbers = any(re.fullmatch(r"[1-9][\d ,.']*|0+", text) for text in values)
    if not any(labels):
        are_dashes = needs_labels and set(units) == {"-"}
        return not has_figure or are_dashes or (are_units and (needs_labels or not are_numbers))
    # A row of data has a year among its labels, or figures among its values.
    return are_units and not are_numbers and not any(re.search(r"\d", label) for label in labels)


def unit_above(headers: list[str], under: str, titles: list[str]) -> str:
    """The unit of one column of values: from the cell `under` its `headers`, from those, or else from the `titles`."""
    alone = [found[found.lastindex or 0] for title in titles if (found := ONLY_A_UNIT.fullmatch(title))]
    stated = [under, *(split_unit(header)[1] for header in headers), *filter(parse_unit, alone)]
    return next(filter(None, stated), "")


def doubts_from(titles: list[str], table: TextTable) -> list[str]:
    """A doubt if a title speaks of a multiple or a rate, though the `table` has no unit. Prose is not applied."""
    named = [title for title in titles if (unit := parse_unit(title)) and unit.factor]
    if not named or UNIT in table.columns:
        return []
    remedy = "Its values are taken as they stand, unless you set scale."
    return [doubt("doubtful_unit", f"{table.file} is headed '{named[0]}'. {remedy}")]


def with_units(table: TextTable, above: list[str]) -> TextTable:
    """Return the table with the column `UNIT`, if it states any multiple or rate.

    `above` has the unit over each column of values. The table's rows take them in turn, as they were unfolded.
    """
    stated = []
    for name, column in table.columns.items():
        if POWERS.fullmatch(name):
            stated.append(column.compact().mapped(_as_power))
        elif WORDS.fullmatch(name):
            stated.append(column.compact())
    if any(map(parse_unit, above)):
        stated.append(Column.listed(above, np.arange(len(table.lines), dtype=np.int32) % len(above)))
    stated = [column.mapped(lambda text: text.strip() if parse_unit(text) else "") for column in stated]
    stated = [column for column in stated if any(column.texts.to_pylist())]
    if not stated:
        return table
    units = stated[0]
    for column in stated[1:]:
        pairs = [f"{one}\n{other}".strip() for one in units.texts.to_pylist() for other in column.texts.to_pylist()]
        units = Column.listed(pairs, units.which * len(column.texts) + column.which)
    return replace(table, columns=table.columns | {UNIT: units})


def _as_power(text: str) -> str:
    """SDMX gives a multiple as a power of ten, so that 3 means thousands."""
    found = re.fullmatch(r"\s*\+?(-?[0-9]{1,18})(\.0+)?\s*(:.*)?", text)
    if found:
        return f"10^{int(found[1])}" if int(found[1]) else ""
    return text if parse_unit(text) or text.strip().casefold() in ("", "units") else f"10^({text.strip()})"
