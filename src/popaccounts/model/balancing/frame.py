"""How the cells of a group of accounts are laid out as matrices to balance.

Balancing knows only rows and columns. A frame says which row and column each cell is in, and what each of those stands
for. A row or a column is called a line, and a band is a set of lines with one for each zone.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.codes import Side
from popaccounts.model.columns import Columns
from popaccounts.model.keys import match
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout

UNUSED = -1
"""The region of a line that no cell is in."""


@dataclass(frozen=True)
class Targets(Columns):
    """Totals to balance to. Each names a row or column by account, `Side`, region and age, and has a `TargetSource`."""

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

    widenings = 0
    """How often immigrants and emigrants may both be raised, where the targets cannot be met otherwise."""

    def __init__(self, layout: Layout, accounts: Ints, initial_states: tuple[bool, ...]) -> None:
        self.layout, self.zones, self.accounts = layout, layout.shape[1], accounts
        self._both_states = len(initial_states) > 1
        starts = [Side.BIRTHS if born else Side.INITIAL for born in initial_states]
        self.rows, self.columns = (
            Lines.of(np.repeat(self.accounts[:, None], len(sides), axis=1), sides, [NO_AGE] * len(sides), self.zones)
            for sides in (starts, [Side.SURVIVED, Side.DIED])
        )

    def filed(self, given: Knowns, side: Side) -> Knowns:
        """Known totals of one side, each under the account of the line that it is a target for."""
        return given

    def column_age(self, ages: Ints) -> Any:
        """The age that labels the column of a constraint with each of these ages. Here columns have none."""
        return NO_AGE

    def age_of(self, lines: Lines, matrix: int, line: int) -> int:
        """The id of the age that tells this line from the others of its region, for messages."""
        return int(lines.age[matrix, line])

    def matrix_of(self, account: Ints) -> Ints:
        """The number of the matrix that each account is in."""
        return account - self.accounts[0]

    def place(self, cells: Cells) -> tuple[Ints, Ints]:
        """The row and the column of each cell, within its matrix."""
        return (cells.born & self._both_states) * self.zones + cells.origin, cells.died * self.zones + cells.destination

    def empty_cells(self, matrix: int, row: Ints, column: Ints) -> Cells:
        """Cells of no people at those of these places where the accounts can have any."""
        born, died = self.rows.side[matrix, row] == Side.BIRTHS, self.columns.side[matrix, column] == Side.DIED
        origin, destination = row % self.zones, column % self.zones
        cells = Cells(self.rows.account[matrix, row], born, origin, died, destination, np.zeros(len(row)), 0)
        return cells.take(~(self.layout.zones.is_outside(origin) & self.layout.zones.is_outside(destination)))
