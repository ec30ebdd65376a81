"""A table as named columns of text, with the line of the file on which each row stands.

This is what shaping hands to parsing. The layout is settled, with one row for each value, but no label or number has
been interpreted yet.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
import pyarrow as pa

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.model.arrays import Flags, Ints
from popaccounts.reading.formats.columns import integers, view
from popaccounts.reading.formats.grid import Decimal
from popaccounts.reading.labels import FULL_WIDTH


@lru_cache(4096)
def folded(text: str) -> str:
    """Return text in the form in which labels are compared: in lower case and usual width, without stray spaces."""
    return " ".join(text.translate(FULL_WIDTH).split()).casefold()


@dataclass(frozen=True)
class Column:
    """A column of text that holds each distinct text once, so that it need be parsed only once.

    `which` has shape (rows,), and row i has the text `texts[which[i]]`.
    """

    texts: pa.Array
    which: Ints

    @classmethod
    def of(cls, array: pa.DictionaryArray) -> Self:
        """Make a column from a dictionary-encoded Arrow array, without copying it."""
        return cls(array.dictionary, view(array.indices))

    @classmethod
    def listed(cls, texts: list[str], which: Ints) -> Self:
        """Make the column whose row i has `texts[which[i]]`. Repeats among the texts are merged."""
        distinct = {text: position for position, text in enumerate(dict.fromkeys(texts))}
        positions = np.array([distinct[text] for text in texts], np.int32)
        return cls(pa.array(list(distinct), pa.string()), positions[which])

    def at(self, row: int) -> str:
        """The text of one row, without the spaces around it."""
        return self.texts[int(self.which[row])].as_py().strip()

    def take(self, rows: Ints | Flags | slice) -> Self:
        """A column of the chosen rows, given as positions, as one boolean for each row, or as a slice."""
        return replace(self, which=self.which[rows])

    def compact(self) -> Self:
        """The same column, without the texts that no row has any more, such as the header's."""
        if not len(self.which):
            return replace(self, texts=self.texts[:0])
        first, last = int(self.which.min()), int(self.which.max())
        which = self.which - first if first else self.which
        used = np.bincount(which) > 0 if first < last else np.ones(1, bool)
        # As a rule only the header's text has gone, which is the first. The rows then need no looking up.
        if used.all():
            return type(self)(self.texts[first : last + 1], which)
        texts = self.texts.take(integers(first + np.flatnonzero(used)))
        return type(self)(texts, (np.cumsum(used, dtype=np.int32) - 1).take(which))

    def where(self, test: Callable[[str], object]) -> Flags:
        """For each row, whether its text passes the test. Returns booleans, shape (rows,)."""
        return np.array([bool(test(text)) for text in self.texts.to_pylist()], bool)[self.which]

    def mapped(self, change: Callable[[str], str]) -> Self:
        """The column with `change` applied to the text of every row."""
        return self.listed([change(text) for text in self.texts.to_pylist()], self.which)


@dataclass(frozen=True)
class TextTable:
    """Columns of equal length by name, with the line of each row in `lines`, shape (rows,).

    `decimal` is the decimal mark, if it is known. If not, the file's `delimiter` helps to settle it.
    """

    file: str
    columns: dict[str, Column]
    lines: Ints
    header_line: int = 1
    decimal: Decimal | None = None
    delimiter: str | None = None
    parts: tuple["TextTable", ...] = ()
    """The table of each file, if it is stacked from several."""

    def texts(self, name: str) -> tuple[list[str], Ints]:
        """A column's distinct texts, and for each row the position of its text among them, shape (rows,)."""
        column = self.columns[name].compact()
        return column.texts.to_pylist(), column.which

    def named(self, key: str, table: str) -> list[str]:
        """The columns that a setting of this `table` means by `key`. Raises `InputError` if there is none.

        In a table of flows between regions, `region` means both ends.
        """
        names = {
            "region": ["region", "origin", "destination"],
            "year": ["year", "period"],
            "period": ["period", "year"],
        }
        if found := [name for name in names.get(key, [folded(key)]) if name in self.columns]:
            return found
        remedy = suggest(key, self.columns) + f"Its columns are now named {some(self.columns, 15)}."
        message = f"The settings of {table} name no column '{key}'."
        raise InputError([Problem(self.file, self.header_line, message, remedy)])

    def cells(self, name: str) -> list[str]:
        """The text of every row of a column, without the spaces around it. Meant for small tables."""
        texts, which = self.texts(name)
        return [texts[position].strip() for position in which.tolist()]

    def take(self, rows: Flags) -> Self:
        """The table with only the rows that are true in `rows`, shape (rows,)."""
        if rows.all():
            return self
        return replace(self, columns={n: c.take(rows) for n, c in self.columns.items()}, lines=self.lines[rows])
