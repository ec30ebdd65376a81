"""Small helpers for numpy arrays: safe division, sums by position, and columns that hold one value throughout.

Such a constant column is a view of a single number, so it takes no memory however many rows it has.
"""

from collections.abc import Iterable
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Array = NDArray[Any]

LONG_STRETCH = 1000
"""Rows. Stretches this long are worth handling as wholes."""


def is_constant(column: Array) -> bool:
    """Whether a column is one value repeated without taking memory."""
    return len(column) > 0 and column.strides == (0,)


def constant(value: Any, length: int) -> Array:
    """A column that has this value in every row."""
    # np.broadcast_to takes five times as long, which a small study would spend on every table that it makes.
    one = np.array(value)
    return read_only(np.ndarray((length,), one.dtype, one.data, 0, (0,)))


def read_only(array: Array) -> Array:
    """The same array, which then refuses to be changed. This is for one that several callers share."""
    array.setflags(write=False)
    return array


def collapsed(column: Array) -> Array:
    """The same values, taking no memory if they are all alike."""
    alike = len(column) and column[0] == column[-1] and (column == column[0]).all()
    return constant(column[0], len(column)) if alike else column


def has_any(column: Array) -> bool:
    """Whether any value is not zero. numpy would go through every row of a constant column, and slowly."""
    return bool((column[:1] if is_constant(column) else column).any())


def lookup(values: Array, which: Ints) -> Array:
    """`values[which]`, which takes no memory where all the values are alike."""
    if is_constant(collapsed(values)):
        return constant(values[0], len(which))
    return values.take(which)


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Division in which a denominator of zero or less gives zero."""
    shape = np.broadcast(numerator, denominator).shape
    return np.divide(numerator, denominator, out=np.zeros(shape), where=denominator > 0)


def largest(arrays: Iterable[Floats]) -> Floats:
    """The largest absolute value that any of these arrays has, position by position."""
    return reduce(lambda most, other: np.maximum(most, other, out=most), map(np.abs, arrays))


def sum_by(index: Ints, values: Floats, shape: tuple[int, ...]) -> Floats:
    """Sums of `values` by flat position in an array of this shape."""
    sums = np.bincount(index, weights=values, minlength=prod(shape))
    return sums.astype(np.float64, copy=False).reshape(shape)
