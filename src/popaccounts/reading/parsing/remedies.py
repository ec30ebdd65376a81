"""Chooses the remedy for a fault by looking at all the cells that have it.

One unknown region is probably a slip of the pen, and three thousand are probably codes that have lost their zeros.
A setting is advised only where the cells show that it would read them rightly.
"""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from popaccounts.errors import some, suggest
from popaccounts.model.arrays import Floats
from popaccounts.reading.formats.grid import Decimal
from popaccounts.reading.parsing.numbers import parse_numbers

FEW = 3
"""Up to this many unknown labels are taken one by one, as slips."""

SMALL_GAP = 0.05
"""Totals within this share of their details may differ by rounding or suppression, and can be ignored."""


def for_unknown_regions(strangers: Sequence[str], labels: int, codes: Sequence[str], table: str) -> list[str]:
    """A remedy for each of the `strangers`: those of a column's distinct `labels` that are none of the `codes`."""
    known, widths = set(codes), {len(code) for code in codes}
    leading = [re.split(r"[\s:]+", label)[0] for label in strangers]
    if len(widths) == 1 and all(label.isdigit() and label.zfill(*widths) in known for label in strangers):
        remedy = f"The codes have lost their leading zeros. Give {table} pad = {{ region = {max(widths)} }}."
    elif all(label.isdigit() and label.lstrip("0") in known for label in strangers):
        pad = f"pad = {{ region = {max(map(len, strangers))} }}"
        remedy = f"The study's regions have lost their leading zeros. Give the stocks and any regions table {pad}."
    elif known.issuperset(leading) and len(set(leading)) == len(leading) == labels:
        remedy = f"Each label starts with a region's code. Give {table} extract = {{ region = '^([^\\s:]+)' }}."
    elif len(strangers) <= FEW:
        remedy = "Correct it, or add the region to the stocks and any regions table. Relabel a total to 'Total'."
        # One number that is like another is no likelier to be meant.
        return [("" if label.isdigit() else suggest(label, codes)) + remedy for label in strangers]
    elif len(strangers) == labels:
        remedy = (
            f"No label in the column is one of the study's regions, which are {some(codes, 3)}. Those come from the "
            "regions table, or else from the stocks. See that the right column is read, and that both have the same "
            "codes. A regions table with the columns region and name lets a file use either."
        )
    else:
        remedy = (
            "Add these regions to the stocks and any regions table. Or, if they are groups of regions or lie outside "
            "the study, leave them out with exclude or match."
        )
    return [remedy] * len(strangers)


def for_non_numbers(texts: pa.StringArray, are_all: bool, name: str, table: str, declared: Decimal | None) -> str:
    """The remedy for the `texts` of the column `name` that are not numbers. `are_all` says that it has no others."""
    cells = [text.strip() for text in texts[:1000].to_pylist()]
    marks: tuple[Decimal, ...] = (".", ",")
    for mark in marks:
        if not np.isnan(parse_numbers(texts, mark, None, whole=False).values).any():
            if declared:
                return f'It is written with decimal = "{mark}", but the settings of {table} say "{declared}".'
            return f"Its decimal mark is '{mark}', unlike that of other values. Write them all in one way."
    if any(re.fullmatch(r"[-+]?[0-9][0-9., ]*[^0-9.,+-]+", cell) for cell in cells):
        return (
            f"If what follows the figure is a footnote, and not a unit, give {table} "
            f"extract = {{ {name} = '^(.*[0-9])' }}."
        )
    if are_all and len(cells) > 1:
        return f'The column has no numbers at all. Give {table} columns = {{ {name} = "the header of the figures" }}.'
    return "Write it like 1234.5. If it stands for a missing or suppressed value, list it under marks."


def for_wrong_totals(totals: Floats, sums: Floats) -> str:
    """The remedy for `totals` that disagree with the `sums` of their details."""
    gap = (np.abs(sums) - np.abs(totals)) / np.maximum(np.abs(totals), 1)
    if np.abs(gap).max() <= SMALL_GAP:
        return 'Look for missing or doubled rows. If the office rounds or hides cells, set totals = "ignore".'
    if np.median(gap) < 0:
        return "Some details are missing. Add them, or filter on the totals to read only those."
    return "Some details overlap, or are subtotals. Leave those out with exclude, or filter on the totals."
