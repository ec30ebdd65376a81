"""Spares the database a second copy of the known values that are final cells.

A table's counts of migrants between regions are most of a run's known values, and without balancing each is a final
cell as it stands. They are stored as cells only. The view `known_values` puts them back beside the others.
"""

from dataclasses import dataclass

import numpy as np

from popaccounts.model.arrays import Ints
from popaccounts.model.codes import Component, Method
from popaccounts.model.columns import Columns
from popaccounts.model.knowns import Knowns

FROM_A_TABLE = (Method.GIVEN, Method.AGE_CONVERTED)
"""No estimated cell has one of these methods, so they tell the known cells from the others."""


@dataclass(frozen=True)
class KnownCells(Columns):
    """In each `account`, the surviving migrants between regions who have this `method` are known values too."""

    account: Ints
    method: Ints


def without_repeats(knowns: Knowns) -> tuple[Knowns, KnownCells]:
    """Take out the known values that their final cells will say all about. Returns the rest, and where those are."""
    repeats = knowns.among([Component.MIGRATION]) & knowns.is_cell & (knowns.value != 0)
    by_method = [repeats & (knowns.method == int(method)) for method in FROM_A_TABLE]
    repeats = np.logical_or.reduce(by_method)
    # A cell has no place for a factor.
    if (repeats & (knowns.factor != 1)).any():
        return knowns, KnownCells(np.zeros(0, np.int32), np.zeros(0, np.int32))
    accounts = [np.flatnonzero(np.bincount(knowns.account[rows])) for rows in by_method]
    methods = np.repeat(np.array(FROM_A_TABLE, np.int32), list(map(len, accounts)))
    return knowns.take(~repeats), KnownCells(np.concatenate(accounts).astype(np.int32), methods)
