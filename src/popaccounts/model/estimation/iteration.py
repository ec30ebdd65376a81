"""The one loop that drives every estimator, and the shape in which it reports each iteration.

Death rates depend on the cells, and the cells on the death rates. So every model starts from a guess, its state, and
improves it round by round. The loop knows no demography: it only measures how far the figures moved.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Protocol, Self

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Flags, Floats, Ints, largest
from popaccounts.model.estimation.acceleration import PLAIN_ROUNDS, Accelerator
from popaccounts.model.estimation.hazards import Hazards
from popaccounts.model.estimation.solution import Operands, Summed

DIVERGED = 1e100
"""Stop well before a runaway estimate overflows."""

Quantities = Sequence[Floats]
"""Several arrays of (accounts, zones), such as the exposure and the deaths. None is changed once it is made."""


class Result(Protocol):
    """The accounts after one step of a model."""

    def cells(self) -> list[Cells]:
        """The estimated cells, in several parts."""

    def operands(self) -> Operands:
        """The figures by region that the cells were computed from."""

    def hazards(self) -> list[Hazards]:
        """The hazards by which migrants died, where any were fitted."""

    def margins(self) -> dict[bool, Margins]:
        """The sums by zone: under False for people alive at the start, and under True for those born."""

    def summed(self) -> Summed | None:
        """The sums of the given and the estimated cells, if they can be had without listing those."""


class Round(Result, Protocol):
    """A result that leads to another."""

    @property
    def repeats(self) -> bool:
        """Whether it has the very cells of the estimator's last round, and so leads to the same state."""

    def next_state(self) -> Quantities:
        """The state that the next round starts from."""

    def watched(self) -> Quantities:
        """Further figures that must stop moving before an account has converged."""


class Estimator(Protocol):
    """A model that `iterate` can drive."""

    @property
    def coupled(self) -> bool:
        """Whether the accounts depend on each other, so that none can drop out early."""

    def first_state(self) -> Quantities:
        """The guess that the first round starts from."""

    def step(self, state: Quantities) -> Round:
        """Compute the accounts once, from this state."""

    def take(self, keep: Flags) -> Self:
        """The estimator for the accounts marked in `keep`, numbered again from 0."""


@dataclass(frozen=True)
class Iteration:
    """One iteration of the accounts that had not yet converged."""

    number: int
    accounts: Ints
    change: Floats
    converged: Flags
    round: Result

    @cached_property
    def cells(self) -> list[Cells]:
        """The estimated cells. Given ones are known values, the same in every iteration."""
        return self.renumbered(self.round.cells())

    def renumbered(self, parts: list[Cells]) -> list[Cells]:
        """Cells of the round, with their accounts numbered as in the period."""
        if self.accounts[-1] == len(self.accounts) - 1:
            return parts
        return [part.with_columns(account=self.accounts.take(part.account)) for part in parts]

    def converged_cells(self) -> list[Cells]:
        """The estimated cells of the accounts that converged in this iteration."""
        return self.of_converged(self.cells) if self.converged.any() else []

    def of_converged(self, parts: list[Cells]) -> list[Cells]:
        """Those of some of its cells whose accounts converged in it."""
        if self.converged.all():
            return parts
        done = np.zeros(self.accounts.max() + 1, bool)
        done[self.accounts[self.converged]] = True
        return [part.take(done.take(part.account)) for part in parts]

    @cached_property
    def operands(self) -> Operands:
        """What the cells were computed from, with the accounts numbered as in the period."""
        operands = self.round.operands()
        return operands.with_columns(account=self.accounts[operands.account])

    @cached_property
    def hazards(self) -> list[Hazards]:
        """Any fitted hazards, with the accounts numbered likewise."""
        return [rows.with_columns(account=self.accounts[rows.account]) for rows in self.round.hazards()]


def iterate(estimator: Estimator, tolerance: float, max_iterations: int, first: int = 0) -> Iterator[Iteration]:
    """Step a model until no figure moves by more than `tolerance` of its region's size.

    An account that has converged drops out. If some never do, the last iteration shows which.
    Accounts are reported under numbers that start at `first`.
    """
    state = estimator.first_state()
    accounts = np.arange(first, first + len(state[0]), dtype=np.int32)
    accelerator = Accelerator()
    before: Quantities = ()
    following: Quantities = ()
    travelled = size = _largest(state)
    for number in range(1, max_iterations + 1):
        result = estimator.step(state)
        if result.repeats and state is following:
            unsettled, moved = np.zeros(size.shape), travelled
        else:
            following, watched = result.next_state(), result.watched()
            size, unsettled = np.maximum(_largest(following), 1), _distance(following, state)
            moved = largest(chain(map(np.subtract, watched, before) if before else watched, [travelled, unsettled]))
            before = watched
        change = (moved / size).max(axis=1)
        converged = change <= tolerance
        if estimator.coupled:
            converged = np.full_like(converged, converged.all())
        yield Iteration(number, accounts, change, converged, result)

        if converged.all() or change.max() > DIVERGED or size.max() > DIVERGED:
            return
        if number < PLAIN_ROUNDS:
            state, travelled = following, unsettled
        else:
            last, plain = np.stack(state, axis=1), np.stack(following, axis=1)
            chosen = list(accelerator.next_state(number, last, plain, size[:, None]).swapaxes(0, 1))
            state, travelled = chosen, _distance(chosen, state)
        if converged.any():
            keep = ~converged
            estimator, accounts, travelled = estimator.take(keep), accounts[keep], travelled[keep]
            state, before = [part[keep] for part in state], [part[keep] for part in before]
            accelerator.take(keep)


def _largest(quantities: Quantities) -> Floats:
    """One array often stands for several quantities, and is then looked at once."""
    return largest({id(array): array for array in quantities}.values())


def _distance(one: Quantities, other: Quantities) -> Floats:
    differences = (ours - theirs for ours, theirs in zip(one, other, strict=True) if ours is not theirs)
    return largest(chain([np.zeros(one[0].shape)], differences))
