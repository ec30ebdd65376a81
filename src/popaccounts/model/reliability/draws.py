"""The standard error of each cell, from the accounts of many draws of the figures.

Only a sum of squares is kept for each cell, so memory does not grow with the number of draws.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.findings import Finding
from popaccounts.model.keys import match
from popaccounts.model.knowns import Knowns
from popaccounts.model.reliability.records import CellErrors

if TYPE_CHECKING:
    from popaccounts.model.reliability.reconciling import Reconciler

KEY = ("account", "born", "origin", "died", "destination")


class Scatter:
    """How far the cells of the draws fall from the final `cells`. A cell that a draw lacks is zero in it."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._squares, self._draws = cells, np.zeros(len(cells)), 0

    def draw(
        self, reconciler: "Reconciler", staged: Callable[[Knowns, Cells], Cells], draws: int, seed: list[int]
    ) -> Iterator[int]:
        """Take in this many draws of the figures, each estimated and then `staged`. Yields the number of each."""
        random = np.random.default_rng(seed)
        for number in range(1, draws + 1):
            # A draw that fails is counted, and reported with the others.
            with suppress(RunError):
                if (trial := reconciler.drawn(random)) is not None:
                    self.add(staged(trial.knowns, trial.cells))
            yield number

    def add(self, drawn: Cells) -> None:
        """Take in the cells of one draw."""
        ours, theirs = match(*([getattr(cells, name) for name in KEY] for cells in (self._cells, drawn)))
        people = np.zeros(len(self._cells))
        people[ours] = drawn.people[theirs]
        self._squares += (people - self._cells.people) ** 2
        self._draws += 1

    def errors(self) -> list[CellErrors]:
        """The root of the mean square for each cell. No table if no draw could be solved."""
        if not self._draws:
            return []
        key = {name: getattr(self._cells, name) for name in KEY}
        return [CellErrors(**key, standard_error=np.sqrt(self._squares / self._draws))]

    def findings(self, wanted: int) -> list[Finding]:
        """A finding if fewer draws were taken in than were `wanted`."""
        if self._draws == wanted:
            return []
        effect = "The standard errors rest on the others, and may be too small" if self._draws else "So there are none"
        message = (
            f"{wanted - self._draws:,} of the {wanted:,} draws for the cells' errors did not converge, or could not be "
            f"balanced. {effect}. Raise method.max_iterations, or state smaller errors."
        )
        return [Finding("draws_failed", message)]
