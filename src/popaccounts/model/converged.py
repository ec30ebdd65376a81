"""The estimate of a group of accounts, gathered as each account converges.

Finished accounts need only sums by region, and most estimators have those at hand. So the cells, which may be millions,
are listed only when someone asks: a stage, a run that stores them, or a user.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Flags, Ints
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.knowns import KnownParts
from popaccounts.model.region_sums import CellSums


class ConvergedSums(NamedTuple):
    """The sums of the `accounts` that converged in one iteration, and their cells that are below zero."""

    accounts: Ints | slice
    sums: Iterator[CellSums]
    negative: list[Cells]


class Converged:
    """A group's known values, and for each of its accounts the iteration in which it converged."""

    def __init__(self, knowns: KnownParts) -> None:
        self.knowns = knowns
        self._estimated: list[Iteration | Cells] = []

    def add(self, iteration: Iteration) -> None:
        """Take in the accounts that converged in an iteration."""
        if iteration.converged.any():
            self._estimated.append(iteration)

    @cached_property
    def given(self) -> list[Cells]:
        """The known values that are cells as they stand, without the zeros."""
        parts = (part.cells() for part in self.knowns.parts)
        return [part.take(part.people != 0) for part in parts if len(part)]

    @property
    def estimated(self) -> list[Cells]:
        """The other cells that are not zero, in several parts."""
        parts = [
            part for own in self._estimated for part in (own.converged_cells() if isinstance(own, Iteration) else [own])
        ]
        # The iterations are let go, as they hold the cells of other accounts too.
        self._estimated = [*parts]
        return parts

    def cells(self) -> list[Cells]:
        """The given and the estimated cells."""
        return [*self.given, *self.estimated]

    def sums(self) -> list[ConvergedSums] | None:
        """The sums of all the cells, or None if they have to be taken from the cells themselves."""
        found = []
        for iteration in self._estimated:
            if not isinstance(iteration, Iteration) or (summed := iteration.round.summed()) is None:
                return None
            rows = slice(None) if iteration.converged.all() else iteration.converged
            negative = iteration.of_converged(iteration.renumbered(summed.negative))
            found.append(ConvergedSums(_as_slice(iteration.accounts[rows]), _of_rows(summed.sums, rows), negative))
        return found


def _of_rows(sums: list[CellSums], rows: Flags | slice) -> Iterator[CellSums]:
    return (own._replace(out_of=own.out_of[rows], into=own.into[rows]) for own in sums)


def _as_slice(accounts: Ints) -> Ints | slice:
    """Accounts that follow one another are several times faster to add to as a slice."""
    first, last = int(accounts[0]), int(accounts[-1])
    return slice(first, last + 1) if last - first + 1 == len(accounts) else accounts
