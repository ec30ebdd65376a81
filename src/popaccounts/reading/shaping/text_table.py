"""A table as named columns of text, with the line on which each row stands."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pyarrow as pa

from popaccounts.model.arrays import Flags, Ints
from popaccounts.reading.formats.columns import view
from popaccounts.reading.formats.grid import Decimal


def folded(text: str) -> str:
    """Text as it is compared: without letter case or stray spaces."""
    return " ".join(text.split()).casefold()


@dataclass(frozen=True)
class Column:
    """Each distinct text is held, and parsed, once."""

    texts: pa.Array
    which: Ints

    @classmethod
    def of(cls, array: pa.DictionaryArray) -> Self:
        return cls(array.dictionary, view(array.indices))

    @classmethod
    def listed(cls, texts: list[str], which: Ints) -> Self:
        distinct = {text: position for position, text in enumerate(dict.fromkeys(texts))}
        positions = np.array([distinct[text] for text in texts], np.int32)
        return cls(pa.array(list(distinct), pa.string()), positions[which])

    def at(self, row: int) -> str:
        return self.texts[int(self.which[row])].as_py().strip()

    def take(self, rows: Ints | Flags | slice) -> Self:
        return replace(self, which=self.which[rows])

    def compact(self) -> Self:
        """Without the texts that no row has any more, such as the header's."""
        used = np.zeros(len(self.texts), bool)
        used[self.which] = True
        if used.all():
            return self
        mask = pa.Array.from_buffers(pa.int8(), len(used), [None, pa.py_buffer(used.view(np.int8))]).cast(pa.bool_())
        return type(self)(self.texts.filter(mask), (np.cumsum(used, dtype=np.int32) - 1).take(self.which))

    def where(self, test: Callable[[str], object]) -> Flags:
        return np.array([bool(test(text)) for text in self.texts.to_pylist()], bool)[self.which]

    def mapped(self, change: Callable[[str], str]) -> Self:
        return self.listed([change(text) for text in self.texts.to_pylist()], self.which)


@dataclass(frozen=True)
class TextTable:
    file: str
    columns: dict[str, Column]
    lines: Ints
    header_line: int = 1
    decimal: Decimal | None = None
    delimiter: str | None = None

    def texts(self, name: str) -> tuple[list[str], Ints]:
        """A column's distinct texts, and which of them each row has."""
        column = self.columns[name].compact()
        return column.texts.to_pylist(), column.which

    def cells(self, name: str) -> list[str]:
        texts, which = self.texts(name)
        return [texts[position].strip() for position in which.tolist()]

    def take(self, rows: Flags) -> Self:
        if rows.all():
            return self
        return replace(self, columns={n: c.take(rows) for n, c in self.columns.items()}, lines=self.lines[rows])
