"""The standard error of each cell, from the accounts of many draws of the figures.

Only a sum of squares is kept for each cell, so memory does not grow with the number of draws.
"""

from collections.abc import Generator
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.events import Drawn
from popaccounts.model.findings import Finding
from popaccounts.model.groups import Group
from popaccounts.model.keys import match
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.reliability.records import CellErrors
from popaccounts.model.stages import Stages

if TYPE_CHECKING:
    from popaccounts.model.reliability.reconciling import Reconciler

KEY = ("account", "born", "origin", "died", "destination")


def cell_errors(
    plan: PeriodPlan, group: Group, reconciler: "Reconciler", stages: Stages, final: Cells
) -> Generator[Drawn, None, tuple[list[CellErrors], list[Finding]]]:
    """Take each draw of the figures through the estimate and the stages, and return how the `final` cells scatter."""
    wanted, scatter = plan.reliability, Scatter(final)
    if wanted is None or not wanted.draws:
        return [], []
    # A stream for each period and group, so that none depends on how many numbers the others took.
    random = np.random.default_rng([wanted.seed, plan.period.start, group.infants])
    for number in range(1, wanted.draws + 1):
        # A draw that fails is counted, and reported with the others.
        with suppress(RunError):
            if (trial := reconciler.drawn(random)) is not None:
                staged = stages.apply(group, trial.knowns, [trial.cells])
                scatter.add(staged[-1][1].cells if staged else trial.cells)
        yield Drawn(plan, group, number)
    return scatter.errors(), scatter.findings(wanted.draws)


class Scatter:
    """How far the cells of the draws fall from the final `cells`. A cell that a draw lacks is zero in it."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._squares, self._draws = cells, np.zeros(len(cells)), 0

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
