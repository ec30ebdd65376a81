"""Tables held as one array per column.

Cells and known values run to millions of rows, so they are never Python objects. A subclass names its columns as
fields. A column that has one value throughout takes no memory.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from popaccounts.model.arrays import LONG_STRETCH, Array, Flags, Ints, constant, is_constant
from popaccounts.model.keys import combine, in_order, run_starts, sorting


@dataclass(frozen=True)
class Columns:
    """A table whose fields are arrays of one length. A scalar given for a field fills its column."""

    def __post_init__(self) -> None:
        columns = self.columns()
        if scalars := [name for name, column in columns.items() if not _is_column(column)]:
            length = max(len(column) for column in columns.values() if _is_column(column))
            vars(self).update({name: constant(_small(columns[name]), length) for name in scalars})

    @classmethod
    def _of_arrays(cls, columns: dict[str, Array]) -> Self:
        """A table of columns that are all arrays already. Small studies make thousands, so this checks nothing."""
        table = object.__new__(cls)
        vars(table).update(columns)
        return table

    def columns(self) -> dict[str, Array]:
        """The arrays, by name."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def take(self, rows: Ints | Flags | slice) -> Self:
        """The rows at these positions, or where a mask is true. The result may share its arrays with this table."""
        # Plain indexing is about as fast, but would fill out the constant columns, which take no memory.
        pieces: list[Ints | slice]
        if isinstance(rows, slice) or rows.dtype != np.bool_:
            pieces = [cast(Ints | slice, rows)]
        elif rows.all():
            return self
        else:
            pieces = _stretches(cast(Flags, rows))
        length = sum(len(range(len(self))[piece] if isinstance(piece, slice) else piece) for piece in pieces)

        def taken(column: Array) -> Array:
            if is_constant(column):
                return _with_length(column, length)
            parts = [column[piece] if isinstance(piece, slice) else column.take(piece) for piece in pieces]
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return self._of_arrays({name: taken(column) for name, column in self.columns().items()})

    def with_columns(self, **columns: Any) -> Self:
        """A copy in which these columns are replaced, each by an array or by one value for all rows."""
        if columns.keys() <= self.__dataclass_fields__.keys() and all(map(_is_column, columns.values())):
            return self._of_arrays(self.columns() | columns)
        return type(self)(**self.columns() | columns)

    def summed(self, values: str, *keys: str) -> Self:
        """One row per key, in key order, with `values` summed and other columns from the first row."""
        # On 2.5 million flows np.unique takes 0.9 to 1.6 times as long, by their order, and pyarrow 5 times or more.
        key, rows = combine(*(getattr(self, name) for name in keys)), self
        if not in_order(key):
            order, key = _sorted(key, next(own for name in keys if not is_constant(own := getattr(self, name))))
            rows = self.take(order)
        starts = run_starts(key)
        if len(starts) == len(rows):
            return rows
        return rows.take(starts).with_columns(**{values: np.add.reduceat(getattr(rows, values), starts)})

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """The rows of one or more tables, one after another."""
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return (filled or parts)[0]
        length = sum(map(len, filled))
        joined: dict[str, Any] = {}
        for name in cls.__dataclass_fields__:
            pieces = [getattr(part, name) for part in filled]
            if all(is_constant(piece) and piece[0] == pieces[0][0] for piece in pieces):
                joined[name] = _with_length(pieces[0], length)
            else:
                joined[name] = np.concatenate(pieces)
        return cls._of_arrays(joined)


def _sorted(key: Ints, leading: Array) -> tuple[Ints, Ints]:
    """The order that sorts a key, and the sorted key. `leading` is the first of the columns that it was made from.

    Files mostly list their regions in order, so that one quick pass by account alone is often enough.
    """
    if len(key) > LONG_STRETCH and 0 <= leading.min() < leading.max() < 2**16:
        order = np.argsort(leading.astype(np.uint8 if leading.max() < 2**8 else np.uint16), kind="stable")
        if in_order(ordered := key.take(order)):
            return order, ordered
    by_every_column = sorting(key)
    return by_every_column, key.take(by_every_column)


def _is_column(value: Any) -> bool:
    return value.ndim > 0 if isinstance(value, np.ndarray) else not np.isscalar(value) and np.ndim(value) > 0


def _with_length(column: Array, length: int) -> Array:
    """A constant column, made shorter or longer."""
    return column[:length] if 0 < length <= len(column) else constant(column[0], length)


def _stretches(chosen: Flags) -> list[Ints | slice]:
    """Rows chosen in long stretches are copied as blocks, or not at all."""
    edges = chosen[1:] != chosen[:-1]
    if not 0 < np.count_nonzero(edges) * LONG_STRETCH < len(chosen):
        return [np.flatnonzero(chosen)]
    bounds = [0, *(np.flatnonzero(edges) + 1).tolist(), len(chosen)][0 if chosen[0] else 1 :]
    return [slice(*ends) for ends in zip(bounds[::2], bounds[1::2], strict=False)]


def _small(value: Any) -> Array:
    """Codes take the narrowest type, so that joining columns of them stays cheap."""
    if isinstance(value, int) and not isinstance(value, bool):
        return np.asarray(value, np.int8 if abs(value) < 128 else np.int32)
    return np.asarray(value)
