"""The cohort model (1981 manual, section 3): each cohort and sex is an account of its own.

This module fits the four steps of `model/core.py` to the loop in `iteration.py`, which passes the arrays of an
`Estimate` from round to round.
"""

from dataclasses import dataclass
from typing import Self

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Flags
from popaccounts.model.core import one_round
from popaccounts.model.estimation.block import Block, Estimate
from popaccounts.model.estimation.hazards import Hazards
from popaccounts.model.estimation.iteration import Quantities
from popaccounts.model.estimation.solution import Operands, Solution, Summed


@dataclass(frozen=True)
class BlocksRound:
    """A round made of one solution for each initial state."""

    solutions: tuple[Solution, ...]
    repeats: bool = False

    def next_state(self) -> Quantities:
        """The estimates that the next round starts from, one after the other."""
        return [array for solution in self.solutions for array in solution.next_estimate()]

    def watched(self) -> Quantities:
        """The exposures and stayers that must stop moving."""
        return [array for solution in self.solutions for array in solution.watched()]

    def cells(self) -> list[Cells]:
        """The estimated cells that are not zero, in several parts."""
        return [part for solution in self.solutions for part in solution.cells()]

    def margins(self) -> dict[bool, Margins]:
        """The sums by zone: under False for people alive at the start, and under True for those born."""
        return {solution.block.born: solution.margins for solution in self.solutions}

    def summed(self) -> Summed | None:
        """The sums of the given and the estimated cells, if they can be had without listing those."""
        sums, negative = [], []
        for solution in self.solutions:
            if (own := solution.summed()) is None:
                return None
            sums += own.sums
            negative += own.negative
        return Summed(sums, negative)

    def operands(self) -> Operands:
        """The figures that the cells were computed from, by account, initial state and region."""
        return Operands.concat([solution.operands() for solution in self.solutions])

    def hazards(self) -> list[Hazards]:
        """The hazards by which migrants died, for each initial state that fitted them."""
        return [solution.hazards for solution in self.solutions if solution.hazards is not None]


@dataclass
class CohortEstimator:
    """Solves a block of cohort accounts, none of which depends on another."""

    block: Block
    last: Solution | None = None
    """That of the round before."""
    coupled = False

    def first_state(self) -> Quantities:
        """The block's first `Estimate`."""
        return self.block.first_estimate()

    def step(self, state: Quantities) -> BlocksRound:
        """One round, from a state that holds an `Estimate`."""
        before, self.last = self.last, one_round(self.block, Estimate(*state), before=self.last)
        return BlocksRound((self.last,), repeats=before is not None and self.last.diagonal is before.diagonal)

    def take(self, keep: Flags) -> Self:
        """The estimator for the accounts marked in `keep`."""
        return type(self)(self.block.take(keep))
