"""How the cells of a group of accounts are laid out as matrices to balance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.codes import Side
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.groups import Group
from popaccounts.model.keys import match

UNUSED = -1
"""The region of a line that no cell is in."""


@dataclass(frozen=True)
class Targets(Columns):
    account: Ints
    side: Any
    region: Ints
    people: Floats
    source: Any
    age: Any = NO_AGE


@dataclass(frozen=True)
class Lines:
    """The rows, or the columns, of each matrix. Arrays are (matrices, lines); each band has every zone."""

    account: Ints
    side: Ints
    age: Ints
    region: Ints

    @classmethod
    def of(cls, accounts: Ints, sides: list[Side], ages: list[int], zones: int) -> "Lines":
        """`accounts` is (matrices, bands)."""
        labels = np.repeat(accounts, zones, axis=1), np.repeat(sides, zones), np.repeat(ages, zones)
        return cls(*np.broadcast_arrays(*labels, np.tile(np.arange(zones), len(sides))))

    def find(self, targets: Targets) -> tuple[Ints, Ints]:
        """The targets that belong to these lines, and their flat positions."""
        own = [label.ravel() for label in (self.account, self.side, self.age, self.region)]
        return match([targets.account, targets.side, targets.age, targets.region], own)


class Frame:
    """One matrix for each account: its rows by initial state, and its columns by final state."""

    def __init__(self, group: Group) -> None:
        self.layout, self.zones = group.layout, group.layout.shape[1]
        self.accounts = np.flatnonzero(group.members)
        self._both_states = group.layout.is_aggregate
        starts = [Side.INITIAL, Side.BIRTHS] if self._both_states else [Side.BIRTHS if group.infants else Side.INITIAL]
        self.rows, self.columns = (
            Lines.of(np.repeat(self.accounts[:, None], len(sides), axis=1), sides, [NO_AGE] * len(sides), self.zones)
            for sides in (starts, [Side.SURVIVED, Side.DIED])
        )

    def matrix_of(self, account: Ints) -> Ints:
        return account - self.accounts[0]

    def place(self, cells: Cells) -> tuple[Ints, Ints]:
        """The row and the column of each cell, within its matrix."""
        return (cells.born & self._both_states) * self.zones + cells.origin, cells.died * self.zones + cells.destination

    def empty_cells(self, matrix: int, row: Ints, column: Ints) -> Cells:
        """Cells of no people at those of these places where the accounts can have any."""
        born, died = self.rows.side[matrix, row] == Side.BIRTHS, self.columns.side[matrix, column] == Side.DIED
        origin, destination = row % self.zones, column % self.zones
        cells = Cells(self.rows.account[matrix, row], born, origin, died, destination, np.zeros(len(row)), 0)
        return cells.take(origin + destination > 0)
