"""Tables held as one array per column, and the few array idioms that the models share."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Array = NDArray[Any]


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
    key = np.zeros(len(columns[0]), np.int64)
    span = 1
    for column in columns:
        if not len(column) or is_constant(column):
            continue
        low = int(column.min())
        width = int(column.max()) - low + 1
        if span * width >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
            span = len(key)
        key *= width
        key += column
        key -= low
        span *= width
    return key


def group(key: Ints) -> tuple[Ints, Ints]:
    """The order that sorts `key`, and where each run of equal keys starts in that order."""
    order = np.argsort(key, kind="stable")
    ordered = key[order]
    return order, np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1]][: len(key)])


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
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Ints | Flags) -> Self:
        if rows.dtype == np.bool_:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return type(self)(
            **{
                name: np.broadcast_to(column[0], rows.shape) if is_constant(column) else column[rows]
                for name, column in self.columns().items()
            }
        )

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


def _small(value: Any) -> Array:
    """Codes take the narrowest type, so that joining columns of them stays cheap."""
    if isinstance(value, int) and not isinstance(value, bool):
        return np.asarray(value, np.int8 if abs(value) < 128 else np.int32)
    return np.asarray(value)
