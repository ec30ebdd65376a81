"""Sorting, grouping and joining rows by their labels, which are first packed into one integer.

A row's labels, such as its account, origin and destination, are several columns. `combine` makes one key of them, and
the other functions work on that key.

The speeds in the comments compare CPU times on 2.5 million flows, among 182 accounts and 320 regions.
"""

from collections.abc import Sequence
from math import prod

import numpy as np

from popaccounts.model.arrays import LONG_STRETCH, Array, Ints, is_constant


def combine(*columns: Array) -> Ints:
    """One integer per row that sorts as the rows would, and is equal only where they are."""
    # np.ravel_multi_index takes 2 to 3 times as long, and fails where the labels need more than 63 bits.
    bounds = [
        (column, int(column.min()), int(column.max())) for column in columns if len(column) and not is_constant(column)
    ]
    varying = [(column, low, high - low + 1) for column, low, high in bounds if low < high]
    # Narrow keys are faster to build and to sort. Sums that overflow on the way wrap round, and come right.
    is_narrow = prod(width for *_, width in varying) < 2**31 and all(column.itemsize <= 4 for column, *_ in varying)
    key: Array = np.zeros(len(columns[0]), np.int32 if is_narrow else np.int64)
    span = 1
    for column, low, width in varying:
        if span * width >= 2**62:
            key = np.unique(key, return_inverse=True)[1]
            span = len(key)
        if span > 1:
            key *= width
        key += column
        if low:
            key -= low
        span *= width
    return key


def run_starts(*columns: Array) -> Ints:
    """The positions at which a run of equal rows begins: the first row, and each that differs from the one above."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        if not is_constant(column):
            differs[1:] |= column[1:] != column[:-1]
    return np.flatnonzero(differs)


def in_order(key: Ints) -> bool:
    """Whether the keys are sorted already. Equal neighbours are allowed."""
    return bool((key[1:] >= key[:-1]).all())


def sorting(key: Ints) -> Ints:
    """The order that sorts a key, keeping equal keys as they were. The key must not be negative, as from `combine`."""
    if in_order(key):
        return np.arange(len(key))
    if np.count_nonzero(key[1:] < key[:-1]) * LONG_STRETCH < len(key):
        # A stable sort merges long ordered stretches, several times faster than sorting afresh.
        return np.argsort(key, kind="stable")
    # numpy sorts 16 bits in linear time. On shuffled keys this is 3 to 4 times as fast as argsort, or as pyarrow.
    return np.lexsort([(key >> shift).astype(np.uint16) for shift in range(0, int(key.max()).bit_length(), 16)])


def group(key: Ints) -> tuple[Ints, Ints]:
    """Sort rows by key. Returns the sorting order, and the position in it at which each distinct key first appears."""
    order = sorting(key)
    return order, run_starts(key.take(order))


def tally(key: Ints) -> tuple[Ints, Ints]:
    """The first row and the number of rows of each value of a key from `combine`, in the key's order."""
    if not len(key) or key.max() > len(key):
        order, starts = group(key)
        return order[starts], np.diff(starts, append=len(key))
    # Counting needs no sort. np.unique takes 1.5 times as long on nearly sorted rows, and over 10 times on others.
    counts = np.bincount(key)
    first = np.full(len(counts), len(key))
    np.minimum.at(first, key, np.arange(len(key)))
    return first[counts > 0], counts[counts > 0]


def has_repeats(key: Ints) -> bool:
    """Whether two rows share a key from `combine`. The key is left in any order."""
    # Rows are mostly in order already, or in a few ordered stretches, where a stable sort is 4 times as fast.
    descents = np.count_nonzero(key[1:] <= key[:-1])
    if descents:
        key.sort(kind="stable" if descents * LONG_STRETCH < len(key) else None)
    return bool(descents and (key[1:] == key[:-1]).any())


def match(left: Sequence[Array], right: Sequence[Array]) -> tuple[Ints, Ints]:
    """An inner join: the positions of every pair of rows whose columns are equal."""
    # pyarrow's join, with the sort that restores the order of the rows, takes about 4 times as long.
    key = combine(*(np.concatenate(pair) for pair in zip(left, right, strict=True)))
    wanted, offered = key[: len(left[0])], key[len(left[0]) :]
    order = sorting(offered)
    ordered = offered.take(order)
    first = np.searchsorted(ordered, wanted, "left")
    count = np.searchsorted(ordered, wanted, "right") - first
    rows = np.repeat(np.arange(len(wanted)), count)
    return rows, order[np.arange(len(rows)) + np.repeat(first - (np.cumsum(count) - count), count)]
