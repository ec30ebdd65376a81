"""Compares the stored rows of a table with those that it should have, in any order.

Rows are paired by all their columns that are not figures. The figures of a pair must then agree within a tolerance.
"""

from typing import Any

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.audit.outcomes import MOST_FAILURES
from popaccounts.model.arrays import Array, Ints
from popaccounts.store.hashing import ColumnValues, row_hashes
from popaccounts.store.replay import ABSOLUTE, RELATIVE


class Batch:
    """Some rows of a table, on one side of the comparison."""

    def __init__(self, table: sa.Table, values: ColumnValues, length: int) -> None:
        self._values, self.length = values, length
        self._labels = [column for column in table.c if not isinstance(column.type, sa.Double)]
        self.keys = row_hashes(self._labels, values, length)
        self.figures = {
            column.name: np.broadcast_to(np.asarray(values.get(column.name), float), length)
            for column in table.c
            if isinstance(column.type, sa.Double)
        }

    def in_order(self) -> tuple[Ints, Array]:
        """The rows in the order of their keys, and those keys. Rows that share one are told apart by their rank."""
        order = np.argsort(self.keys)
        keys = self.keys[order]
        if (keys[1:] == keys[:-1]).any():
            order = np.lexsort([*self.figures.values(), self.keys])
            keys = keys + (np.arange(self.length) - np.searchsorted(keys, keys)).astype(np.uint64)
        return order, keys

    def without(self, paired: Ints) -> Ints:
        """The other rows, but for those of nothing but rounding error, which another processor may not give."""
        left = np.ones(self.length, bool)
        left[paired] = False
        (rows,) = left.nonzero()
        is_dust = [np.abs(column[rows]) <= ABSOLUTE for column in self.figures.values()]
        return rows[~np.all(is_dust, axis=0)] if is_dust else rows

    def name(self, row: int) -> str:
        """A row's labels, in words."""
        named = (column.name for column in self._labels if column.name != "run_id")
        return ", ".join(f"{name} {_at(self._values.get(name), row)}" for name in named)


def _at(column: Any, row: int) -> Any:
    if isinstance(column, pa.ChunkedArray):
        return column[row].as_py()
    return column[row] if np.ndim(column) else column


def disagreements(table: sa.Table, stored: Batch, expected: Batch) -> tuple[int, list[str]]:
    """Returns how many rows are missing or extra and how many figures are wrong, and the first few in words."""
    # Rows mostly come back in the order in which they were written, and then need no sorting.
    if np.array_equal(stored.keys, expected.keys) and all(
        _agree(column, expected.figures[name]).all() for name, column in stored.figures.items()
    ):
        return 0, []
    (order, keys), (due_order, due_keys) = stored.in_order(), expected.in_order()
    _, found_at, due_at = np.intersect1d(keys, due_keys, assume_unique=True, return_indices=True)
    ours, theirs = order[found_at], due_order[due_at]
    failed, words = 0, []
    for name, column in stored.figures.items():
        found, due = column[ours], expected.figures[name][theirs]
        wrong = np.flatnonzero(~_agree(found, due))
        failed += len(wrong)
        words += [
            f"at {stored.name(ours[at])}: {name} is {found[at]:.12g}, and should be {due[at]:.12g}"
            for at in wrong[:MOST_FAILURES]
        ]
    for side, paired, fault in ((stored, ours, "should not have"), (expected, theirs, "lacks")):
        rows = side.without(paired)
        failed += len(rows)
        words += [f"{fault} the row of {side.name(row)}" for row in rows[:MOST_FAILURES]]
    return failed, [f"The table {table.name} {fault}." for fault in words[:MOST_FAILURES]]


def _agree(stored: Array, expected: Array) -> Array:
    same: Array = stored == expected
    return same if same.all() else np.isclose(stored, expected, RELATIVE, ABSOLUTE, equal_nan=True)
