"""Tables held as one array per column, and the few array idioms that the models share."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Array = NDArray[Any]

LONG_STRETCH = 1000


def is_constant(column: Array) -> bool:
    """Whether a column is one value repeated without taking memory."""
    return len(column) > 0 and column.strides == (0,)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Division in which a denominator of zero or less gives zero."""
    shape = np.broadcast(numerator, denominator).shape
    return np.divide(numerator, denominator, out=np.zeros(shape), where=denominator > 0)


def sum_by(index: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """Sums of `values` by flat position in an array of this shape."""
    sums = np.bincount(index, weights=values, minlength=int(np.prod(shape)))
    return sums.astype(np.float64, copy=False).reshape(shape)


def combine(*columns: Array) -> Ints:
    """One integer per row that sorts as the rows would, and is equal only where they are."""
    key, span = None, 1
    for column in columns:
        if not len(column) or is_constant(column):
            continue
        low = int(column.min())
        if (width := int(column.max()) - low + 1) == 1:
            continue
        if key is None:
            key = column.astype(np.int64)
        else:
            if span * width >= 2**62:
                key = np.unique(key, return_inverse=True)[1]
                span = len(key)
            key *= width
            key += column
        if low:
            key -= low
        span *= width
    return np.zeros(len(columns[0]), np.int64) if key is None else key


def run_starts(*columns: Array) -> Ints:
    """The first row, and each one that differs from the row above."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        if not is_constant(column):
            differs[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(differs)


def group(key: Ints) -> tuple[Ints, Ints]:
    """The stable order that sorts a key from `combine`, and where each run of equal keys starts in that order."""
    if (key[1:] >= key[:-1]).all():
        return np.arange(len(key)), run_starts(key)
    bits = len(key).bit_length()
    if int(key.max()).bit_length() + bits > 63:
        order = np.argsort(key, kind="stable")
        return order, run_starts(key[order])
    # Sorting values is many times faster than sorting positions, so each key carries its row in its low bits.
    packed = key << bits
    packed |= np.arange(len(key))
    packed.sort()
    starts = run_starts(packed >> bits)
    packed &= (1 << bits) - 1
    return packed, starts


def tally(key: Ints) -> tuple[Ints, Ints]:
    """The first row and the number of rows of each value of a key from `combine`, in the key's order."""
    if not len(key) or key.max() > len(key):
        order, starts = group(key)
        return order[starts], np.diff(starts, append=len(key))
    counts = np.bincount(key)
    first = np.full(len(counts), len(key))
    np.minimum.at(first, key, np.arange(len(key)))
    return first[counts > 0], counts[counts > 0]


def has_repeats(key: Ints) -> bool:
    """Whether two rows share a key from `combine`. The key is left in any order."""
    # Rows are mostly in order already, or in a few ordered stretches, which a stable sort exploits.
    descents = np.count_nonzero(key[1:] <= key[:-1])
    if descents:
        key.sort(kind="stable" if descents * LONG_STRETCH < len(key) else None)
    return bool(descents and (key[1:] == key[:-1]).any())


def collapsed(column: Array) -> Array:
    """The same values, taking no memory if they are all alike."""
    alike = len(column) and column[0] == column[-1] and (column == column[0]).all()
    return np.broadcast_to(column[0], column.shape) if alike else column


def match(left: Sequence[Array], right: Sequence[Array]) -> tuple[Ints, Ints]:
    """An inner join: the positions of every pair of rows whose columns are equal."""
    key = combine(*(np.concatenate(pair) for pair in zip(left, right, strict=True)))
    wanted, offered = key[: len(left[0])], key[len(left[0]) :]
    order = np.argsort(offered, kind="stable")
    first = np.searchsorted(offered[order], wanted, "left")
    count = np.searchsorted(offered[order], wanted, "right") - first
    rows = np.repeat(np.arange(len(wanted)), count)
    return rows, order[np.arange(len(rows)) + np.repeat(first - (np.cumsum(count) - count), count)]


@dataclass(frozen=True)
class Columns:
    """A table whose fields are arrays of one length. A scalar given for a field fills its column."""

    def __post_init__(self) -> None:
        columns = self.columns()
        length = max(len(column) for column in columns.values() if np.ndim(column))
        for name, column in columns.items():
            if not np.ndim(column):
                object.__setattr__(self, name, np.broadcast_to(_small(column), (length,)))

    def columns(self) -> dict[str, Array]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def __len__(self) -> int:
        return len(getattr(self, next(iter(self.__dataclass_fields__))))

    def take(self, rows: Ints | Flags | slice) -> Self:
        """The result may share its arrays with this table."""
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
                return np.broadcast_to(column[0], (length,))
            parts = [column[piece] if isinstance(piece, slice) else column.take(piece) for piece in pieces]
            return parts[0] if len(parts) == 1 else np.concatenate(parts)

        return type(self)(**{name: taken(column) for name, column in self.columns().items()})

    def with_columns(self, **columns: Any) -> Self:
        return replace(self, **columns)

    def summed(self, values: str, *keys: str) -> Self:
        """One row per key, in key order, with `values` summed and other columns from the first row."""
        order, starts = group(combine(*(getattr(self, name) for name in keys)))
        firsts = self.take(order[starts])
        if len(starts) == len(order):
            return firsts
        return firsts.with_columns(**{values: np.add.reduceat(getattr(self, values)[order], starts)})

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        filled = [part for part in parts if len(part)]
        if len(filled) < 2:
            return (filled or parts)[0]
        length = sum(map(len, filled))
        joined: dict[str, Any] = {}
        for field in fields(cls):
            pieces = [getattr(part, field.name) for part in filled]
            if all(is_constant(piece) and piece[0] == pieces[0][0] for piece in pieces):
                joined[field.name] = np.broadcast_to(pieces[0][0], (length,))
            else:
                joined[field.name] = np.concatenate(pieces)
        return cls(**joined)


def _stretches(chosen: Flags) -> list[Ints | slice]:
    """Rows chosen in long stretches are copied as blocks, or not at all."""
    edges = chosen[1:] != chosen[:-1]
    if not 0 < np.count_nonzero(edges) * LONG_STRETCH < len(chosen):
        return [np.flatnonzero(chosen)]
    bounds = [0, *(np.flatnonzero(edges) + 1).tolist(), len(chosen)][0 if chosen[0] else 1 :]
    return [slice(*ends) for ends in zip(bounds[::2], bounds[1::2], strict=False)]


def lookup(values: Array, which: Ints) -> Array:
    """`values[which]`, which takes no memory where all the values are alike."""
    if len(values) and (values == values[0]).all():
        return np.broadcast_to(values[0], which.shape)
    return values.take(which)


def _small(value: Any) -> Array:
    """Codes take the narrowest type, so that joining columns of them stays cheap."""
    if isinstance(value, int) and not isinstance(value, bool):
        return np.asarray(value, np.int8 if abs(value) < 128 else np.int32)
    return np.asarray(value)
