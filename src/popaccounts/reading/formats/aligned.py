"""Reads text whose columns are lined up with spaces, as the Human Mortality Database publishes it.

A space may part two columns, or two words of a label. So the ways of cutting the lines are tried in turn, and the
first that gives every row as many fields as the header is taken: at two spaces or more, at any space, or at the
gutters that run down the whole table.
"""

import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from popaccounts.reading.formats.columns import from_rows
from popaccounts.reading.formats.delimited import TOO_WIDE
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import check_filled, check_shape, refusal

Cutter = Callable[[str], list[str]]
ENDS_IN_FIGURE = re.compile(r"[^,\s] +([-+\u2212]?\d[\d.,]*([eE][-+]?\d+)?|\.+|[-:])$")
DELIMITED = re.compile(r"[\t;]|[^\d\s],\S|,[^\d\s]|\d{4},\d+,")
RULE = re.compile(r"[-=_+ ]*")
WIDE_GAP = re.compile(r"\s{2,}")


def is_aligned(content: bytes) -> bool:
    """Whether UTF-8 text is a table of figures with spaces, and no other delimiter, between its columns."""
    top = content[: 1 << 15]
    if b" " not in top:
        return False
    lines = list(_lines(top.decode(errors="ignore")).values())
    rows = [at for at, line in enumerate(lines) if _is_row(line)]
    if not rows or any(DELIMITED.search(line) for line in lines[max(rows[0] - 1, 0) : rows[-1]]):
        return False
    # Titles may end in a year, so a delimited table below them must not be overlooked.
    if sum(bool(re.search(r"[\t;,] *\"?[-+]?[\d.]+\"?[\t;,]*$", line)) for line in lines[rows[-1] + 1 :]) >= len(rows):
        return False
    body = lines[max(rows[0] - 1, 0) : rows[-1] + 1]
    # A comma and a space may part the fields of a table whose figures have spaces in them.
    if all(", " in line for line in body):
        return False
    is_spaced = any("  " in line.strip() for line in body) or min(len(line.split()) for line in body) > 2
    return len(body) > 1 and is_spaced and not any(map(DELIMITED.search, lines[rows[-1] + 1 : rows[-1] + 3]))


def read_aligned(content: bytes, file: str, encoding: str) -> Grid:
    """Split UTF-8 `content` into a grid. `encoding` is the one that the file had, for the description."""
    check_shape(content.count(b"\n"), 1, file)
    numbered = _lines(content.decode())
    numbers, lines = list(numbered), list(numbered.values())
    rows = [at for at, line in enumerate(lines) if _is_row(line)]
    # A title may end in a figure, and so may a header. So each of the top lines is tried as the header.
    headers = range(max(rows[0] - 1, 0), min(rows[0] + 6, max(rows[-1], 1)))
    for header in headers:
        if cut := _cutter(lines[header : rows[-1] + 1]):
            break
    else:
        widths = [len(lines[at].split()) for at in rows]
        odd = next((at for at in rows if len(lines[at].split()) != np.median(widths)), rows[0])
        remedy = "Line the row up under the header, with two spaces or more between columns, or save the table as CSV."
        raise refusal(file, numbers[odd], "The columns cannot be told apart.", remedy)
    cells = [cut(line) if header <= at <= rows[-1] else _at_wide_gaps(line) for at, line in enumerate(lines)]
    width = len(cells[header])
    # Rows just outside the table, such as one whose figure is mistyped, must not pass for titles or notes.
    for at, line in enumerate(lines):
        if len(cells[at]) != width and len(line.split()) == width and at > header:
            cells[at] = line.split()
    check_shape(len(cells), widest := max(map(len, cells)), file)
    check_filled(len(cells), widest, sum(map(len, cells)), file, TOO_WIDE)
    return Grid(file, from_rows(cells, widest), np.array(numbers, np.int32), f"text, {encoding}, aligned with spaces")


def _lines(text: str) -> dict[int, str]:
    """The lines by number, without those that are empty or only rule the table off."""
    return {
        number: line.rstrip() for number, line in enumerate(text.split("\n"), 1) if not RULE.fullmatch(line.strip())
    }


def _is_row(line: str) -> bool:
    return not DELIMITED.search(line) and bool(ENDS_IN_FIGURE.search(line))


def _at_wide_gaps(line: str) -> list[str]:
    return WIDE_GAP.split(line.strip())


def _cutter(table: list[str]) -> Cutter | None:
    """The way to cut these lines, of which the first is the header, into equal numbers of fields. None if none does."""
    for cut in (_at_wide_gaps, str.split):
        width = len(cut(table[0]))
        if width > 1 and all(len(cut(line)) == width for line in table):
            return cut
    filled = np.zeros(max(map(len, table)), bool)
    for line in table:
        filled[: len(line)] |= np.frombuffer(line.encode("utf-32-le"), np.uint32) != ord(" ")
    starts = np.flatnonzero(filled & ~np.append(False, filled[:-1])).tolist()
    # A strip with nothing in the header is the later words of the labels to its left.
    width = len(filled)
    starts = [start for start, end in pairwise([*starts, width]) if table[0][start:end].strip() or start == starts[0]]

    def at_gutters(line: str) -> list[str]:
        return [line[start:end].strip() for start, end in pairwise([*starts, width])]

    is_clean = len(starts) > 1 and not any("  " in cell for line in table for cell in at_gutters(line))
    return at_gutters if is_clean else None
