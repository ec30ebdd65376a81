"""The fast paths of the array idioms, against plain numpy."""

import numpy as np
import pytest

from popaccounts.model.accounts import Cells
from popaccounts.model.keys import combine, group, has_repeats, tally

RANDOM = np.random.default_rng(7)
KEYS = {
    "empty": np.zeros(0, int),
    "in order": np.arange(5000),
    "in order with a repeat": np.r_[np.arange(5000), 4999],
    "two ordered stretches": np.r_[np.arange(0, 5000, 2), np.arange(1, 5000, 2)],
    "two that meet": np.r_[np.arange(0, 5000, 2), np.arange(1, 5000, 3)],
    "few values": RANDOM.integers(-3, 4, 5000),
    "shuffled": RANDOM.permutation(5000) * 1000,
    "too wide to pack": RANDOM.integers(0, 2**60, 50).repeat(2)[::-1],
}


@pytest.mark.parametrize("column", KEYS.values(), ids=KEYS)
def test_grouping_agrees_with_unique(column):
    _, first, counts = np.unique(column, return_index=True, return_counts=True)
    order, starts = group(combine(column))
    assert order.tolist() == np.argsort(column, kind="stable").tolist()
    assert order[starts].tolist() == first.tolist()
    assert [found.tolist() for found in tally(combine(column))] == [first.tolist(), counts.tolist()]
    assert has_repeats(combine(column)) == (len(first) < len(column))


@pytest.mark.parametrize("edges", [[], [0], [4000], [0, 4000], [2000, 9000], [0, 2000, 5000], range(0, 10000, 7)])
def test_taking_rows_agrees_with_indexing(edges):
    rows = np.arange(10_000)
    chosen = np.searchsorted(list(edges), rows, "right") % 2 == 1
    taken = Cells(rows, False, rows, True, rows, rows / 2, 24).take(chosen)
    assert taken.people.tolist() == (rows / 2)[chosen].tolist()
    assert taken.died.tolist() == [True] * chosen.sum()
