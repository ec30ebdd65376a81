"""Puts into words what balancing changed, and what it could not do."""

from collections.abc import Iterator, Mapping

import numpy as np

from popaccounts.errors import some
from popaccounts.model.accounts import Cells
from popaccounts.model.ages import NO_AGE, Age
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.balancing.feasibility import Excess, Fault
from popaccounts.model.balancing.frame import Frame, Lines
from popaccounts.model.balancing.options import BalanceOptions
from popaccounts.model.codes import EXTERNAL, Method, Side
from popaccounts.model.findings import NOTICEABLE, Finding, places

ALWAYS_MISSED = 0.001
"""As a share of its target. A margin this far out is reported however loose the tolerance."""
IN_REGION = {
    Side.INITIAL: "initial population of",
    Side.BIRTHS: "births in",
    Side.SURVIVED: "final population of",
    Side.DIED: "deaths in",
}
CROSSING = {
    Side.INITIAL: "those who come from",
    Side.BIRTHS: "infants who come from",
    Side.SURVIVED: "survivors who go to",
    Side.DIED: "those who die after going to",
}
OUTSIDE = {
    Side.INITIAL: "immigrants",
    Side.BIRTHS: "infant immigrants",
    Side.SURVIVED: "surviving emigrants",
    Side.DIED: "emigrants who die",
}


class BalanceReport:
    """Writes the messages and findings of one balancing, naming rows and columns by region and age."""

    def __init__(self, frame: Frame, period: str) -> None:
        self.frame, self.zones, self.period = frame, frame.layout.zones.codes, period

    def overfixed(self, rows: Floats, columns: Floats) -> dict[int, str]:
        """A message for each matrix whose fixed cells exceed a target, given the targets less those cells."""
        return {
            matrix: f"The fixed cells exceed the target for {self._names(lines, matrix, np.array([line]))} "
            f"by {-free[matrix, line]:,.6g}."
            for lines, free in ((self.frame.rows, rows), (self.frame.columns, columns))
            for matrix, line in places(free < 0)
        }

    def fault(self, matrix: int, fault: Fault, tried_opening: bool = False) -> str:
        """Say which targets of a matrix cannot be met, and by how many people."""
        frame = self.frame
        sentences = []
        if abs(gap := fault.rows.people - fault.columns.people) > NOTICEABLE:
            sentences.append(
                f"The row targets add up to {abs(gap):,.6g} {'more' if gap > 0 else 'less'} than the columns'."
            )
        for excess, own, other in ((fault.rows, frame.rows, frame.columns), (fault.columns, frame.columns, frame.rows)):
            if len(excess.margins):
                sentences.append(self._excess(matrix, excess, own, other))
        return " ".join(sentences + ["Opening zero cells does not help."] * tried_opening)

    def stalled(self, steps: int, error: float) -> str:
        """Say that the solver gave up, and how far it was from the targets."""
        return f"The solver stopped after {steps:,} steps, at a margin error of {error:.2g}."

    def failure(self, reasons: Mapping[int, str]) -> str:
        """The error that ends the run, from the reason for each matrix. It lists the first five."""
        listed = [f"({self.frame.layout.describe(self._account(m))}) {reason}" for m, reason in sorted(reasons.items())]
        more = f"\n  and {len(listed) - 5:,} more." if len(listed) > 5 else ""
        return (
            f"These accounts of {self.period} cannot be balanced:\n  " + "\n  ".join(listed[:5]) + more + "\n"
            "Correct the targets or fixed cells, or change balance.reconcile or balance.infeasible."
        )

    def skipped(self, reasons: Mapping[int, str]) -> Iterator[Finding]:
        """A finding for each matrix that is left unbalanced, with its reason."""
        for matrix, reason in reasons.items():
            yield Finding("not_balanced", f"The account is left as estimated. {reason}", self._account(matrix))

    def spilled(self, spilled: Floats, rule: str) -> Iterator[Finding]:
        """A finding for each matrix whose gap was too large for the totals that `rule` names."""
        other = "immigrants" if rule == "emigrants" else "emigrants"
        for matrix in np.flatnonzero(spilled > NOTICEABLE).tolist():
            message = (
                f"The {rule} were too few to take the whole gap, so {spilled[matrix]:,.6g} were added to the {other}."
            )
            yield Finding("gap_spilled", message, self._account(matrix))

    def missed(self, errors: Floats, people: Floats, options: BalanceOptions) -> Iterator[Finding]:
        """A finding for each matrix that passed its stopping test while still short of a target, the worst first.

        `errors` are the largest misses as shares of their targets, and `people` those in people.
        """
        too_far = (people if options.test == "cells_absolute" else errors) > options.tolerance
        too_far |= (errors > ALWAYS_MISSED) & (people > 0.5)
        for matrix in sorted(np.flatnonzero(too_far & (errors > 1e-6)).tolist(), key=lambda at: -people[at]):
            message = (
                f"balancing stopped with margins out by up to {people[matrix]:,.4g} people, "
                f"and {errors[matrix]:.2g} of a target."
            )
            yield Finding("margins_missed", message, self._account(matrix))

    def changed_cells(self, before: Cells, after: Cells, faults: Mapping[int, Fault]) -> Iterator[Finding]:
        """Findings for negative cells taken as zero, zero cells opened, and cells cleared."""
        negative = before.take(before.people < -NOTICEABLE)
        for account, origin, people in zip(negative.account, negative.origin, negative.people, strict=True):
            message = f"A cell estimated at {people:,.6g} entered balancing as zero."
            yield Finding("negative_estimate", message, int(account), int(origin))
        for method, kind in ((Method.OPENED, "cells_opened"), (Method.CLEARED, "cells_cleared")):
            cells = after.take((after.method == method) & ((after.people > 0) | (method == Method.CLEARED)))
            matrices = self.frame.matrix_of(cells.account)
            for matrix in np.unique(matrices).tolist():
                own = cells.take(matrices == matrix)
                if method == Method.OPENED:
                    message = (
                        f"{self.fault(matrix, faults[matrix])} Zero cells were opened, and now hold "
                        f"{own.people.sum():,.6g} people: {self._cells(own)}."
                    )
                else:
                    message = f"The targets leave nobody for these cells, which were cleared: {self._cells(own)}."
                yield Finding(kind, message, self._account(matrix))

    def _excess(self, matrix: int, excess: Excess, own: Lines, other: Lines) -> str:
        targets = self._names(own, matrix, excess.margins)
        if not len(excess.opposite):
            return f"No cell can hold the {excess.people:,.6g} people of: {targets}."
        partners = self._names(other, matrix, excess.opposite)
        return f"The targets for [{targets}] have cells only in [{partners}], and exceed those by {excess.people:,.6g}."

    def _names(self, lines: Lines, matrix: int, which: Ints) -> str:
        def name(line: int) -> str:
            side, region = (int(label[matrix, line]) for label in (lines.side, lines.region))
            words = IN_REGION if region <= self.frame.layout.regions else CROSSING
            whom = OUTSIDE[Side(side)] if region == EXTERNAL else f"{words[Side(side)]} {self.zones[region]}"
            age = self.frame.age_of(lines, matrix, line)
            return whom if age == NO_AGE else f"{whom} at {Age.from_id(age)}"

        return some(map(name, which.tolist()), 8)

    def _cells(self, cells: Cells) -> str:
        ends = zip(cells.origin.tolist(), cells.destination.tolist(), cells.died.tolist(), strict=True)
        return some(f"{self.zones[i]} to {self.zones[j]}{' (died)' * died}" for i, j, died in ends)

    def _account(self, matrix: int) -> int:
        return int(self.frame.rows.account[matrix, 0])
