"""Population accounts: where everyone started a period, and where they ended it, alive or dead.

An account covers a period, a sex and a cohort. S[i,j] counts people who start in zone i and survive
in j, and D[i,j] those who start in i and die in j. Accounts are handled in batches: cells as sparse
columns, and everything by region as an array of (accounts, zones) whose column 0 is the external zone.
"""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Array, Flags, Floats, Ints, sum_by
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.columns import Columns

Shape = tuple[int, int]


@dataclass(frozen=True)
class Cells(Columns):
    account: Ints
    born: Any
    origin: Ints
    died: Any
    destination: Ints
    people: Floats
    method: Any
    final_age: Any = NO_AGE
    mother_age: Any = NO_AGE


CELL_KEY = ("account", "born", "mother_age", "origin", "died", "destination", "final_age")


@dataclass(frozen=True)
class Margins:
    """The diagonals of S and D, and their sums off the diagonal, out of and into each zone."""

    stayers: Floats
    stayer_deaths: Floats
    survivors_out: Floats
    survivors_in: Floats
    deaths_out: Floats
    deaths_in: Floats

    @classmethod
    def of(cls, cells: Cells, shape: Shape) -> "Margins":
        kind = (2 * (cells.origin != cells.destination) + cells.died) * shape[0] + cells.account
        kind *= shape[1]
        rows = sum_by(kind + cells.origin, cells.people, (4, *shape))
        columns = sum_by(kind + cells.destination, cells.people, (4, *shape))
        return cls(rows[0], rows[1], rows[2], columns[2], rows[3], columns[3])

    @property
    def initial(self) -> Floats:
        """Row sums: the initial population, or births."""
        return self.stayers + self.stayer_deaths + self.survivors_out + self.deaths_out

    @property
    def final(self) -> Floats:
        return self.stayers + self.survivors_in

    @property
    def deaths(self) -> Floats:
        return self.stayer_deaths + self.deaths_in

    def __add__(self, other: "Margins") -> "Margins":
        return Margins(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))


def regions_of(shape: Shape) -> tuple[Ints, Ints]:
    """The account and zone of every entry of `array[:, 1:].ravel()`."""
    accounts, zones = np.indices((shape[0], shape[1] - 1), np.int32)
    return accounts.ravel(), zones.ravel() + 1


def in_regions(array: Array) -> Array:
    return array[:, 1:].ravel()


def without_external(array: Floats) -> Floats:
    cleared = array.copy()
    cleared[:, EXTERNAL] = 0
    return cleared


def renumbered(keep: Flags) -> Ints:
    """The number of each account among those kept."""
    return (np.cumsum(keep) - 1).astype(np.int32)
