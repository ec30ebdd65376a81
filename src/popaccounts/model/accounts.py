"""Population accounts: where everyone started a period, and where they ended it, alive or dead.

An account covers a period, a sex and a cohort. S[i,j] counts people who start in zone i and survive
in j, and D[i,j] those who start in i and die in j. Accounts are handled many at a time. Their cells are the rows of
one table, and every figure by zone is an array of (accounts, zones).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Flags, Floats, Ints, read_only, sum_by
from popaccounts.model.columns import Columns
from popaccounts.model.zones import Shape

ROUNDING = 1e-13
"""A residual this small against its region is what floating point leaves of zero."""


MAX_RISK = 2.0
"""Deaths per person at risk when everyone dies, on average half way through."""


def time_in_period(born: bool) -> float:
    """w, the part of the period that is open to a row: all of it, or on average half for those born in it."""
    return 0.5 if born else 1.0


@dataclass(frozen=True)
class Cells(Columns):
    """Cells of S and D, one to a row: the `people` who went from `origin` to `destination`.

    `born` marks those born in the period, `died` a cell of D, and `method` the equation that gave it. Only the
    age-group model fills the two ages.
    """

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
    """The diagonals of S and D, and their sums off the diagonal, out of and into each zone.

    Each is (accounts, zones). The totals are worked out once, and shared by all who ask for them.
    """

    stayers: Floats
    stayer_deaths: Floats
    survivors_out: Floats
    survivors_in: Floats
    deaths_out: Floats
    deaths_in: Floats

    @classmethod
    def of(cls, cells: Cells, shape: Shape) -> "Margins":
        """Sum a table of cells into margins of this shape."""
        kind = (2 * (cells.origin != cells.destination) + cells.died) * shape[0] + cells.account
        kind *= shape[1]
        rows = sum_by(kind + cells.origin, cells.people, (4, *shape))
        columns = sum_by(kind + cells.destination, cells.people, (4, *shape))
        return cls(rows[0], rows[1], rows[2], columns[2], rows[3], columns[3])

    @cached_property
    def initial(self) -> Floats:
        """Row sums: the initial population, or births."""
        return read_only(self.stayers + self.stayer_deaths + self.survivors_out + self.deaths_out)

    @cached_property
    def final(self) -> Floats:
        """Column sums of S: the final population."""
        return read_only(self.stayers + self.survivors_in)

    @cached_property
    def deaths(self) -> Floats:
        """Column sums of D: the deaths in each zone, wherever those people started."""
        return read_only(self.stayer_deaths + self.deaths_in)

    def arrays(self) -> list[Floats]:
        """The six arrays, in the order of the fields."""
        return [getattr(self, name) for name in self.__dataclass_fields__]

    def __add__(self, other: "Margins") -> "Margins":
        return Margins(*map(np.add, self.arrays(), other.arrays()))


def renumbered(keep: Flags) -> Ints:
    """The number of each account among those kept."""
    return (np.cumsum(keep) - 1).astype(np.int32)
