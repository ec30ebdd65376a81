"""Looks at a file's cells, and says what each column seems to hold, whatever its header is.

A column of 'Men' and 'Women' holds the sex in any language that the readers know, and one of four-digit numbers that
repeat holds the year. What remains is either figures or labels, and the labels with most variety are the regions.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from popaccounts.reading.components.vocabulary import label_rank
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.labels import is_total, parse_age, parse_period, parse_sex, parse_year, parses
from popaccounts.reading.shaping.text_table import Column, folded

SEARCHED_ROWS = 30
MOST_LABELS = 20_000
"""A column with more distinct texts than this is judged by the first of them."""
FIGURE = re.compile(r"[-+\u2212]?\d[\d\s,.']*([eE][-+]?\d+)?( ?[a-z]{1,2})?|[-.:x]+|")

ColumnKind = Literal["period", "sex", "age", "figures", "labels"]


@dataclass(frozen=True)
class SketchedColumn:
    """One column below the header. `texts` are its distinct texts, in the order of the file."""

    number: int
    """Counted from 1, as the setting `columns` does."""
    header: str
    texts: list[str]
    kind: ColumnKind
    cells: Column


@dataclass(frozen=True)
class Sketch:
    """What a file seems to hold. `titles` are the lines above its header."""

    titles: list[str] = field(default_factory=list)
    header_line: int = 1
    columns: list[SketchedColumn] = field(default_factory=list)

    def of_kind(self, kind: ColumnKind) -> list[SketchedColumn]:
        """The columns of this kind, from left to right."""
        return [column for column in self.columns if column.kind == kind]

    @property
    def across(self) -> str | None:
        """What the headers of several columns of figures stand for: `period`, `sex`, `age` or `region`."""
        headers = [column.header for column in self.of_kind("figures") if column.header]
        if (name := dimension_of(headers, 0.6)) and len(headers) > (name != "period"):
            return name
        return "region" if len(headers) > 1 and self.matrix_rows else None

    @property
    def matrix_rows(self) -> SketchedColumn | None:
        """In a matrix of flows, the column whose labels are also the headers of the figures."""
        headers = {folded(column.header) for column in self.of_kind("figures")} - {""}
        shared = {column.number: len(headers & set(map(folded, column.texts))) for column in self.of_kind("labels")}
        best = max(shared, key=shared.__getitem__, default=None)
        return self.columns[best - 1] if best and shared[best] > max(1, 0.4 * len(headers)) else None

    @property
    def two_ends(self) -> tuple[SketchedColumn, SketchedColumn] | None:
        """In a list of flows, the two columns that name the same regions, from left to right."""
        labels = self.of_kind("labels")
        for at, left in enumerate(labels):
            for right in labels[at + 1 :]:
                one, other = ({folded(text) for text in own.texts if not is_total(text)} for own in (left, right))
                differ = any(left.cells.at(row) != right.cells.at(row) for row in range(min(99, len(left.cells.which))))
                if differ and len(one & other) > max(1, 0.5 * max(len(one), len(other))):
                    return left, right
        return None


def sketch_of(grid: Grid) -> Sketch:
    """Sketch a file. The header is taken to be the last well-filled row above the first row of figures."""
    columns = [Column.of(array) for array in grid.columns]
    rows = [[column.at(row) for column in columns] for row in range(min(SEARCHED_ROWS, len(grid.lines)))]
    filled = [sum(map(bool, row)) for row in rows]
    first = next(row for row, count in enumerate(filled) if count >= min(max(filled), max(2, 0.4 * max(filled))))
    data = slice(first + 1, _end_of_data(columns, first))
    titles = [" ".join(filter(None, row)) for row in rows[:first]]
    sketched = [_sketched(at + 1, rows[first][at], cells.take(data).compact()) for at, cells in enumerate(columns)]
    return Sketch(titles, int(grid.lines[first]), sketched)


def dimension_of(labels: Sequence[str], share: float = 0.9) -> str | None:
    """What at least this `share` of the labels are: `period`, `sex` or `age`. None if they are none of these."""
    tests = {"period": _is_time, "sex": _is_sex, "age": _is_age}
    return next((name for name, test in tests.items() if _most(labels, test, share)), None)


def _end_of_data(columns: list[Column], header: int) -> int:
    """Footnotes fill one or two cells of a row."""
    end = len(columns[0].which)
    while end > header + 2 and sum(bool(column.at(end - 1)) for column in columns[:20]) < min(2, len(columns)):
        end -= 1
    return end


def _sketched(number: int, header: str, cells: Column) -> SketchedColumn:
    texts = list(dict.fromkeys(text.strip() for text in cells.texts[:MOST_LABELS].to_pylist()))
    return SketchedColumn(number, header, texts, _kind(header, texts, cells), cells)


def _kind(header: str, texts: list[str], cells: Column) -> ColumnKind:
    details = [text for text in texts if text and not is_total(text)]
    named = next(
        (role for role in ("period", "sex", "age", "region", "count") if label_rank(header, role) is not None), ""
    )
    are_figures = _most(details, FIGURE.fullmatch, 0.9)
    if not details:
        return "labels"
    if named == "count" or (are_figures and (_is_time(header) or _is_sex(header) or _is_age(header))):
        return "figures" if are_figures else "labels"
    if named == "region":
        return "labels"
    if _most(details, _is_time, 0.9) and (named == "period" or not are_figures or _repeat_evenly(cells)):
        return "period"
    if named == "sex" or (len(details) < 5 and _most(details, _is_sex, 0.6)):
        return "sex"
    if _most(details, _is_age, 0.8) and (named == "age" or not are_figures or _are_single_ages(details, cells)):
        return "age"
    is_code = any(re.fullmatch(r"0\d+", text) for text in details) or (len(details) > 1 and _repeat_evenly(cells))
    return "figures" if are_figures and not is_code else "labels"


def _repeat_evenly(cells: Column) -> bool:
    """Labels recur, each about as often as the others. Figures do not."""
    counts = Counter(cells.which[:200_000].tolist()).values()
    return min(counts) > 1 and max(counts) <= 1.5 * min(counts)


def _are_single_ages(texts: list[str], cells: Column) -> bool:
    ages = sorted(int(text) for text in texts if text.isdecimal() and len(text) < 19)
    is_run = len(ages) > 19 and ages[0] <= 16 and ages[-1] - ages[0] < len(ages) and ages[0] != 1
    return is_run and max(Counter(cells.which[:200_000].tolist()).values()) < 3 * len(cells.which) / len(ages)


def _most(texts: Sequence[str], test: Callable[[str], object], share: float) -> bool:
    return sum(bool(test(text)) for text in texts) >= share * len(texts) > 0


def _is_time(text: str) -> bool:
    return bool(re.search(r"(?<!\d)(1[6-9]|2[01])\d\d(?!\d)", text)) and (
        parses(parse_year, text) or parses(parse_period, text)
    )


def _is_sex(text: str) -> bool:
    return parses(parse_sex, text) and folded(text) not in ("persons", "people")


def _is_age(text: str) -> bool:
    return parses(parse_age, text) and folded(text) not in ("persons", "born")
