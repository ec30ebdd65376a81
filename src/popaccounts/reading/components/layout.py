"""Finds the header of a components file, and works out what each column holds.

In a wide file the headers name the components, with or without a year: `births_2019`, or `births` beside a column of
years. In a long file one column names the component of each row. Either way the remaining columns are labels, such as
the region and the age, or else figures that nobody has told us the meaning of.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.model.arrays import Ints
from popaccounts.reading.components.vocabulary import IGNORED, LABELS, Heading, Vocabulary, key_of, label_rank
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.columns import matches
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.shaping.text_table import Column

SEARCHED_ROWS = 30
NUMBER = r"^\s*[-+\x{2212}]?[0-9][0-9\s\p{Zs},.']*([eE][-+]?[0-9]+)?\s*$"
CODED_LABELS = ("sumlev", "region", "division", "state", "county", "cbsa", "mdiv", "stcou", "unitmult")
"""Columns that hold numbers, but no counts."""


@dataclass
class FileLayout:
    """The columns of a components file below its header, by position, and what they hold."""

    grid: Grid
    header_line: int
    headers: list[str]
    columns: list[Column]
    lines: Ints
    roles: dict[str, int] = field(default_factory=dict)
    """The columns of the region, name, period, sex and age; in a long file also of the component and count."""
    labels: list[int] = field(default_factory=list)
    """The other columns of labels."""
    figures: dict[int, Heading] = field(default_factory=dict)
    """The columns of figures, other than a long file's column of counts."""

    def position(self, header: str | int) -> int | None:
        """The position of the column with this header, or with this number counted from 1. None if there is none."""
        if isinstance(header, int):
            return header - 1 if 0 < header <= len(self.headers) else None
        return next((at for at, own in enumerate(self.headers) if key_of(own) == key_of(header)), None)

    def add(self, header: str, column: Column) -> int:
        """Add a column that was made from others, and return its position."""
        self.headers.append(header)
        self.columns.append(column)
        return len(self.columns) - 1

    def last_with_figures(self) -> int:
        """The last line that has a number in any column of figures. Only footnotes can follow it."""
        for row in range(len(self.lines) - 1, -1, -1):
            if any(re.fullmatch(r"\s*-?\d[\d\s,.']*", self.columns[at].at(row)) for at in self.figures):
                return int(self.lines[row])
        return 0

    def refusal(self, message: str, remedy: str) -> InputError:
        """An error about the header."""
        return InputError([Problem(self.grid.file, self.header_line, message, remedy)])


def find_layout(grid: Grid, own: TableSettings, vocabulary: Vocabulary) -> FileLayout:
    """Return the layout of a grid under its `own` settings. Raises `InputError` if it names no components."""
    columns = [Column.of(array) for array in grid.columns]
    first = int(np.searchsorted(grid.lines, own.header or 0))
    rows = {row: [c.at(row) for c in columns] for row in range(first, min(first + SEARCHED_ROWS, len(grid.lines)))}
    starts = [row for row in rows if own.header in (None, grid.lines[row])]

    def below(row: int, last: int, headers: list[str]) -> FileLayout:
        data = slice(last + 1, None)
        return FileLayout(grid, int(grid.lines[row]), headers, [c.take(data) for c in columns], grid.lines[data])

    for row in starts if "component" not in own.columns else ():
        pair = [(row + 1, _joined(rows[row], rows[row + 1]))] if _are_two_headers(rows, row, vocabulary) else []
        for last, headers in (*pair, (row, rows[row])):
            if len(_components_among(headers, vocabulary)) > 1:
                return _with_roles(below(row, last, headers), own, vocabulary)

    # A title fills few cells, and a header may leave its corner empty.
    filled = {row: sum(map(bool, rows[row])) for row in starts}
    if not starts:
        message = f"Line {own.header} is empty, so it is no header."
        raise InputError([Problem(grid.file, own.header, message, "Set header to the line of the header.")])
    row = next((row for row in starts if filled[row] >= max(max(filled.values()) - 1, 2)), starts[0])
    layout = below(row, row, rows[row])
    if "component" not in own.columns:
        known = [_components_in(column, vocabulary) for column in layout.columns]
        if max(known) < 2:
            raise layout.refusal(
                "This is not a components file: neither its header nor any column names two components of change. "
                f"The header reads '{some(filter(None, rows[row]), 12)}'.",
                "Such a file has headers like population_2020 and births_2021. If it has other words for them, give "
                'tables.components names = { population = "its word", births = "its word", deaths = "its word" }. '
                "A file with only one table belongs in a study's folder: see 'popaccounts init FOLDER'.",
            )
        layout.roles["component"] = known.index(max(known))
    return _with_roles(layout, own, vocabulary)


def _components_among(texts: list[str], vocabulary: Vocabulary) -> set[str | None]:
    return {vocabulary.heading(text).component for text in texts} - {None, IGNORED}


def _components_in(column: Column, vocabulary: Vocabulary) -> int:
    texts = column.compact().texts
    return len(_components_among(texts.to_pylist(), vocabulary)) if len(texts) < 500 else 0


def _are_two_headers(rows: dict[int, list[str]], row: int, vocabulary: Vocabulary) -> bool:
    """Whether a row and the next are a row of components and a row of years, in either order."""
    for names, years in ((row, row + 1), (row + 1, row)) if row + 1 in rows else ():
        start = next((at for at, text in enumerate(rows[names]) if vocabulary.heading(text).component), None)
        dates = [vocabulary.heading(text) for text in rows[years][start:] if text]
        # In a row of data, the labels on the left would be filled in both rows.
        apart = not any(one and other for one, other in zip(rows[row][:start], rows[row + 1], strict=False))
        if start and apart and dates and all(date.time and not date.name for date in dates):
            return True
    return False


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Join two rows of headers. One that spans several columns stands only in the first of them."""
    headers, spanning = [], ""
    for above, under in zip(upper, lower, strict=True):
        spanning = above or (spanning if under else "")
        headers.append(f"{spanning} {under}".strip())
    return headers


def _with_roles(layout: FileLayout, own: TableSettings, vocabulary: Vocabulary) -> FileLayout:
    if not len(layout.lines):
        raise layout.refusal("The file has no rows below its header.", "Add them.")
    named = [*own.filter, *own.exclude, *own.relabel, *own.extract, *own.sum_over, *own.match]
    declared = own.columns
    for role, source in declared.items():
        for header in source if isinstance(source, list) else [source]:
            if (at := layout.position(header)) is None:
                remedy = suggest(str(header), layout.headers) + f"The header reads '{some(layout.headers, 12)}'."
                raise layout.refusal(f"There is no column '{header}' for the {role}.", remedy)
            if isinstance(source, list):
                named.append(layout.headers[at])
            else:
                layout.roles["period" if role == "year" else role] = at

    is_long = "component" in layout.roles
    headings = {at: vocabulary.heading(text) for at, text in enumerate(layout.headers)}
    free = [at for at, heading in headings.items() if is_long or not heading.component]
    given = {"period" if role == "year" else role for role in (*declared, *own.constants)}
    for role in [role for role in LABELS if role not in given and (is_long or role != "count")]:
        ranks = {at: label_rank(layout.headers[at], role) for at in free if at not in layout.roles.values()}
        if ranked := sorted((rank, at) for at, rank in ranks.items() if rank is not None):
            layout.roles[role] = ranked[0][1]

    labelling = {*CODED_LABELS, *map(key_of, named)}
    for at, heading in headings.items():
        if at in layout.roles.values():
            continue
        if at not in free or (key_of(layout.headers[at]) not in labelling and _is_figures(layout, at, heading)):
            layout.figures[at] = heading
        elif layout.headers[at] or layout.columns[at].compact().where(str.strip).any():
            layout.labels.append(at)
    if own.fill_down:
        rows = np.arange(len(layout.lines))
        for at in {*layout.labels, *layout.roles.values()} - {layout.roles.get("count", -1)}:
            column = layout.columns[at]
            layout.columns[at] = column.take(np.maximum.accumulate(np.where(column.where(str.strip), rows, 0)))
    return layout


def _is_figures(layout: FileLayout, at: int, heading: Heading) -> bool:
    """Whether a column has numbers, or only a year over it, and hardly any words."""
    texts = layout.columns[at].compact().texts
    numbers, words = matches(texts, NUMBER).sum(), matches(texts, r"\pL\pL\pL|\pL[0-9]").sum()
    is_code = re.search(r"(code|kod|fips|(?<![a-z])id)$", layout.headers[at].casefold())
    return bool(heading.time and not heading.name) or (numbers > words and not is_code)
