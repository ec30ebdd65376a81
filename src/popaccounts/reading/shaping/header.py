"""Finds a table's header among the titles above it, and works out what each column holds.

A table is either tidy, with one value on each row, or has a dimension that runs "across" the page: a column for each
year, age or destination. The header is the row, near the top, that supplies all the columns that this kind of table
needs, under our names, under usual ones like `geo`, or under those that the user declares.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NoReturn

from popaccounts.errors import InputError, Problem, some
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.labels import is_total, parse_age, parse_period, parse_year, parses
from popaccounts.reading.shaping.header_advice import is_date, layout_advice
from popaccounts.reading.shaping.joining import part_name, parts_of
from popaccounts.reading.shaping.text_table import Column, folded
from popaccounts.reading.specification import TableSpec
from popaccounts.reading.units import split_unit

SEARCHED_ROWS = 100

_TIME = ("year", "period", "years", "time", "time period", "date", "ref date")
ALIASES = {
    "year": _TIME,
    "period": _TIME,
    "region": ("geo", "area", "ref area", "geography", "region code", "area code", "code", "state", "county"),
    "origin": ("from", "orig", "from region", "origin region", "origin code"),
    "destination": ("to", "dest", "to region", "destination region", "destination code"),
    "old_region": ("old region", "old", "old code", "from"),
    "new_region": ("new region", "new", "new code", "to"),
    "share": ("weight", "proportion", "fraction"),
    "sex": ("gender",),
    "age": ("age group", "agegroup", "ages", "age band", "age of mother", "cohort"),
    "triangle": ("lexis", "lexis triangle", "triangles", "triangles(lexis)"),
    "birth_year": ("year of birth", "birthyear", "yob", "birth cohort", "cohort", "mother's year of birth"),
    "count": ("value", "obs value", "counts", "number", "people", "persons", "n", "flow", "migrants", "moves"),
    "probability": ("qx", "nqx"),
    "name": ("region name", "label"),
}
TYPED: dict[str, Callable[[str], object]] = {"year": parse_year, "period": parse_period, "age": parse_age}


@dataclass(frozen=True)
class Header:
    """Where a header is in the grid, and what stands under it. Rows and columns count from 0."""

    first: int
    """The grid's row on which the header starts."""
    last: int
    """The row on which it ends. A header has one row for each dimension that runs across."""
    names: dict[int, str]
    """The name of each column, by position, leaving out the columns of a dimension that runs across."""
    across: dict[str, list[str]]
    """For each dimension that runs across, its label for each column of values."""
    values: list[int]
    """The positions of the columns of values, if a dimension runs across. Otherwise empty."""
    width: int


class HeaderSearch:
    """Searches the top rows of a grid for the header of a table of the kind `spec`, under its `own` settings."""

    def __init__(self, grid: Grid, columns: list[Column], spec: TableSpec, own: TableSettings) -> None:
        self.grid, self.columns, self.spec, self.own = grid, columns, spec, own
        self.joined = parts_of(own)
        last = min(len(grid.lines), SEARCHED_ROWS + sum(grid.lines[: own.header or 0] < (own.header or 0)))
        self.rows = [[column.at(row) for column in columns] for row in range(last)]
        self.starts = [row for row in range(last) if own.header in (None, grid.lines[row])]

    def find(self) -> Header:
        """Return the header, or raise `InputError` that says what is lacking and which setting would help.

        Unless the settings say what runs across, a tidy header is tried first, and then one with years across.
        """
        self._require_rows()
        if across := self._declared_across():
            found = self._across(across)
        else:
            time = [key for key in self.spec.keys[:1] if key in TYPED and key not in self.own.constants]
            found = self._tidy() or (self._across(time) if time and self.spec.values else None)
        return found or self._explain(across)

    def _require_rows(self) -> None:
        if not self.starts:
            message = f"Line {self.own.header} is empty, so it is no header." if self.rows else "The file is empty."
            self._refuse(None, message, "Give it a header row, and set header to that row's line if it is not found.")

    def _declared_across(self) -> list[str]:
        across = [self.own.across] if isinstance(self.own.across, str) else list(self.own.across)
        if self.own.origins and not {"origin", "destination"} & set(across):
            across.insert(0, "origin" if self.own.origins == "columns" else "destination")
        return [self.spec.keys[0] if name in ("year", "period") else name for name in across]

    def _tidy(self) -> Header | None:
        for row in self.starts:
            names = self._names([row], range(len(self.columns)))
            if not self._lacking(names, []) and set(names.values()) & set(self.spec.columns):
                return Header(row, row, names, {}, [], _width(self.rows[row]))
        return None

    def _across(self, across: list[str]) -> Header | None:
        """Find a header in which these dimensions run across, or return None.

        A row of years or ages is known by its labels. In a matrix of flows, the header is the row that shares most
        labels with a column below it, since origins and destinations are the same regions.
        """
        best: tuple[int, Header] | None = None
        for first in self.starts:
            block = list(range(first, first + len(across)))
            if block[-1] >= len(self.rows):
                break
            width = max(_width(self.rows[row]) for row in block)
            start = self._first_value(block, across, width)
            if start is None:
                continue
            labels = {
                name: _filled_forward([_label(name, cell) for cell in self.rows[row][start:width]])
                for name, row in zip(across, block, strict=True)
                if name
            }
            names, score = self._names(block, range(start)), 0
            if place := next((name for name in ("origin", "destination") if name in labels), None):
                other = "destination" if place == "origin" else "origin"
                score, position = max((self._shared(at, block[-1], labels[place]), at) for at in range(start))
                if other not in self.own.columns and (score or other not in names.values()):
                    names = {at: f"column {at + 1}" if n in (other, place) else n for at, n in names.items()}
                    names[position] = other
            header = Header(first, block[-1], names, labels, list(range(start, width)), width)
            if self._lacking(names, [*labels, "count"]):
                continue
            if set(across) & set(TYPED) or self.own.header or (not place and self._heads_a_label(names)):
                return header
            if score > (best[0] if best else 0):
                best = score, header
        return best[1] if best else None

    def _first_value(self, block: list[int], across: list[str], width: int) -> int | None:
        """The first column of values, if the rows in `block` are the header. None if they cannot be."""
        for name, row in zip(across, block, strict=True):
            if name in TYPED:
                cells = self.rows[row][:width]
                fits = [parses(TYPED[name], self._extracted(name, _label(name, cell))) for cell in cells]
                start = fits.index(True) if True in fits else 0
                return start if start and 2 * sum(fits) >= sum(map(bool, cells[start:])) else None
        declared = [at + 1 for at in self._declared(block, range(width))]
        below = self.rows[block[-1] + 1 : block[-1] + 4]
        wordy = [at for at in range(width) if sum(bool(re.search(r"\w[^\W\d]|[^\W\d]\d", r[at])) for r in below) > 1]
        # Years and numeric codes look like values, so their headers must tell.
        is_matrix = {"origin", "destination"} & set(across)
        names = {} if is_matrix else self._names(block, range(width))
        labelled = [at for at, name in names.items() if self._heads_a_label({at: name})]
        start = max([1, *declared, *(at + 1 for at in wordy + labelled)])
        return start if start < width else None

    def _heads_a_label(self, names: dict[int, str]) -> bool:
        labels = (*self.spec.keys, *self.spec.optional, *(part for parts in self.joined.values() for part in parts))
        return any(name in labels for name in names.values())

    def _extracted(self, name: str, cell: str) -> str:
        found = re.search(self.own.extract[name], cell) if name in self.own.extract else None
        return self.own.relabel.get(name, {}).get(cell) or (found[found.re.groups and 1] or "" if found else cell)

    def _shared(self, position: int, row: int, labels: list[str]) -> int:
        """How many of the `labels` stand in a column below a row, unless they seem to be there by chance."""
        wanted = [label for label in dict.fromkeys(map(self._place, labels)) if any(map(str.isalnum, label))]
        listed = [
            label for label in dict.fromkeys(self._place(below[position]) for below in self.rows[row + 1 :]) if label
        ]
        shared = set(wanted) & set(listed) - {"na", "n/a"}
        if not any(map(str.isalpha, "".join(shared))):
            # A row of figures may share a few with a column of figures. Codes share most, or come in the same order.
            share = len(shared) / max(1, min(sum(not is_total(label) for label in own) for own in (wanted, listed)))
            in_order = [label for label in wanted if label in shared] == [label for label in listed if label in shared]
            return len(shared) * (share >= (0.5 if in_order else 0.9))
        return len(shared)

    def _place(self, cell: str) -> str:
        return folded(self._extracted("region", cell))

    def _declared(self, block: list[int], positions: Sequence[int]) -> dict[int, str]:
        """The names that the setting `columns` gives. A header that is repeated means its first column."""
        names: dict[int, str] = {}
        for name, sources in self.own.columns.items():
            name = self.spec.column_for(name)
            for source in sources if isinstance(sources, list) else [sources]:
                for at in positions:
                    headers = (_plain(self.rows[row][at]) for row in block)
                    if at + 1 == source if isinstance(source, int) else _plain(source) in headers:
                        names.setdefault(at, part_name(source) if isinstance(sources, list) else name)
                        break
        return names

    def _names(self, block: list[int], positions: Sequence[int]) -> dict[int, str]:
        """Name the columns at `positions` from the header rows in `block`.

        Names that the user declared come first, then our own, and then a usual alias if just one column has it.
        """
        cells = {at: [_plain(self.rows[row][at]) for row in block] for at in positions}
        names = self._declared(block, positions)
        for exact in (True, False):
            for name in self.spec.columns:
                taken = name in names.values() or name in self.own.columns or name in self.own.constants
                if taken or (not exact and name == "count" and "rate" in names.values()):
                    continue
                words = (
                    {_plain(name)} if exact else {*ALIASES.get(name, ()), *[_plain(self.spec.name)] * (name == "count")}
                )
                matching = [at for at in positions if at not in names and words & set(cells[at])]
                if not matching and not exact and name in self.spec.values:
                    bare = {at: {_plain(split_unit(self.rows[row][at])[0]) for row in block} for at in positions}
                    matching = [at for at in positions if at not in names and bare[at] & {name, *words}]
                if len(matching) > 1 and exact:
                    self._refuse(block[0], f"Two columns are named '{name}'.", "Remove or rename one.")
                if len(matching) == 1:
                    names[matching[0]] = name
        for at in positions:
            own = next((folded(self.rows[row][at]) for row in reversed(block) if self.rows[row][at]), "")
            is_free = own and own not in names.values() and own not in self.spec.columns
            names.setdefault(at, own if is_free else f"column {at + 1}")
        return dict(sorted(names.items()))

    def _lacking(self, names: dict[int, str], others: list[str]) -> list[str]:
        have = {*names.values(), *others, *self.own.constants}
        have |= {"year", "period"} if have & {"year", "period"} else set()
        have |= {name for name, parts in self.joined.items() if have >= set(parts)}
        lacking = [name for name in (*self.spec.keys, *self.own.columns) if name not in have]
        return lacking + ["' or '".join(self.spec.values[:2])] * bool(
            self.spec.values and not have & set(self.spec.values)
        )

    def _explain(self, across: list[str]) -> NoReturn:
        everything = range(len(self.columns))
        row = min(self.starts, key=lambda row: len(self._lacking(self._names([row], everything), across)))
        cells, where = [cell for cell in self.rows[row] if cell], f"Under [tables], give {self.spec.name}"
        if self.own.header:
            self._refuse_if_elsewhere(row)
        # Years that run across stand for both the time and the values.
        years_across = sum(is_date(cell, self.spec) for cell in cells) > 1
        supplied = [*across, *["count"] * bool(across), *["period", "count"] * years_across]
        is_matrix = bool({"origin", "destination"} & set(across))
        lacking = self._lacking(self._names([row], everything), [*supplied, *["origin", "destination"] * is_matrix])
        advice = layout_advice(cells, self.spec, across)
        if not lacking:
            message = f"No header with {some(filter(None, across)) or 'known columns'} was found."
            remedy = f"{where} header = <its line>."
            if is_matrix:
                remedy = (
                    "Its labels must be spelt as those down the side: extract or headers can take them out of longer "
                    'ones. If it has several rows, list what each holds, like across = ["origin", "period"].'
                )
            self._refuse(row, message, advice or remedy)
        message = "There is no column " + " and no ".join(f"'{name}'" for name in lacking) + "."
        names = [name.split("'")[0] for name in lacking]
        headers = ", ".join(f'{name} = "its header"' for name in names)
        remedy = f"{where} columns = {{ {headers} }}"
        is_constant = len(names) == 1 and names[0] not in self.spec.values
        remedy += f', or constants = {{ {names[0]} = "its one value" }}.' if is_constant else "."
        advice *= bool(set(names) & set(self.spec.values))
        if {"origin", "destination"} & set(lacking) and not (self.own.origins or advice or years_across):
            advice = 'If the table is a matrix, say origins = "rows" or origins = "columns": offices differ.'
        remedy = f"{advice} Otherwise: {remedy}" if advice else remedy
        shown = some(cells, 12 if len("".join(cells[:12])) < 150 else 5)
        self._refuse(row, message, f"The header reads '{shown}'. {remedy}")

    def _refuse_if_elsewhere(self, row: int) -> None:
        """Say where the header is, if it would be found without the setting `header`."""
        unset = self.own.model_copy(update={"header": None})
        try:
            line = self.grid.lines[type(self)(self.grid, self.columns, self.spec, unset).find().first]
        except InputError:
            return
        remedy = f"Under [tables], give {self.spec.name} header = {line}, or remove that setting."
        self._refuse(row, f"The header seems to be on line {line}, and not here.", remedy)

    def _refuse(self, row: int | None, message: str, remedy: str) -> NoReturn:
        line = 1 if row is None else int(self.grid.lines[row])
        raise InputError([Problem(self.grid.file, line, message, remedy)])


def _plain(text: str) -> str:
    return folded(text.replace("_", " "))


def _label(dimension: str, header: str) -> str:
    """A header like '2020 (thousands)' without its unit. The name of a place is left whole."""
    return header if dimension in ("region", "origin", "destination") else split_unit(header)[0] or header


def _width(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def _filled_forward(cells: list[str]) -> list[str]:
    """A heading that spans several columns stands only in the first."""
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled
