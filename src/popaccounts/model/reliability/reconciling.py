"""Reconciles a group's known values by their reliability, and draws others that are as likely.

The gaps are not quite linear in the figures, as the migrants who die depend on all of them. So each round solves the
accounts, reads the gaps and the weights from them, and adjusts the stated figures afresh, until the gaps are closed.
The period is then estimated from the reconciled values, just as it would be from any others.
"""

from typing import NamedTuple

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.columns import Columns
from popaccounts.model.findings import Finding
from popaccounts.model.groups import Group
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.reliability.identity import EndWeights, GapIdentity, Trial
from popaccounts.model.reliability.least_squares import ClosedGaps, GapCloser, Measured, best_figures
from popaccounts.model.reliability.records import Adjustments, ErrorFit, RegionGaps
from popaccounts.model.reliability.stated import Reliability
from popaccounts.model.reliability.uncertain import UncertainFigures
from popaccounts.model.reliability.verdicts import Verdicts
from popaccounts.model.remainders import with_remainders

STEADY = 1e-6
"""The weights have settled when none changes by more than this share."""


class BestValues(NamedTuple):
    """The known values to estimate a group from, with the record of what moved."""

    knowns: Knowns
    records: list[Columns]
    findings: list[Finding]


class Reconciler:
    """Holds one group's uncertain figures: as stated, and after `reconcile` at their best values."""

    def __init__(
        self, plan: PeriodPlan, group: Group, knowns: Knowns, reliability: Reliability, carried_variance: Floats | None
    ) -> None:
        self._plan, self._group, self._knowns, self._reliability = plan, group, knowns, reliability
        self._figures = own = UncertainFigures(knowns, group, reliability, carried_variance)
        self._measured = Measured(own.stated, own.own, own.common, own.table, own.tables, own.is_signed)
        self._best = own.stated
        self._closer: GapCloser | None = None

    def reconcile(self) -> BestValues:
        """Close the gaps. Raises `RunError` where the stated errors cannot, unless the settings skip such accounts."""
        reliability, figures = self._reliability, self._figures
        # Accounts that do not converge are left for the estimate itself to report.
        if not reliability.reconciles or (trial := self._solve(self._knowns)) is None:
            return BestValues(self._knowns, [], [])
        identity = GapIdentity(self._group, figures, trial, self._plan.totals_are_net)
        verdicts, findings = Verdicts(self._plan, reliability), list[Finding]()
        size, tolerance = identity.size, max(reliability.tolerance, self._group.options.tolerance)
        stated_gaps = gaps = identity.gaps(trial)
        x, held, worst = figures.stated, np.zeros(len(figures.stated), bool), np.inf
        weights = identity.weights(trial, x)
        for _ in range(reliability.max_rounds):
            while identity.binds.any():
                matrix = identity.matrix(weights, identity.binds)
                at_stated = (gaps * identity.binds).ravel() + matrix @ (figures.stated - x)
                best, closing, closer = best_figures(matrix, self._measured, at_stated, size.ravel(), held)
                unexplained = closing.unexplained.reshape(size.shape)
                if not (stuck := np.abs(unexplained) > tolerance * size).any():
                    break
                if not reliability.skips_unexplained:
                    raise RunError(verdicts.refusal(stuck, stated_gaps))
                findings += verdicts.skipped(stuck, stated_gaps)
                identity.binds[stuck.any(axis=1)] = False
            else:
                return BestValues(self._knowns, [], findings)

            x, held = best, closer.held
            if (trial := self._solve(figures.knowns_at(x))) is None:
                raise RunError(verdicts.unsolvable())
            gaps, used, weights = identity.gaps(trial), weights, identity.weights(trial, x)
            before, worst = worst, np.abs(gaps / size).max()
            # Go on within the tolerance while that is quick, so that even a large region is met to a small fraction.
            is_closed = worst <= tolerance and (worst <= tolerance / 1000 or worst > before / 4)
            if is_closed and np.allclose(weights, used, STEADY, 0):
                break
        else:
            if worst > tolerance:
                raise RunError(verdicts.unsettled(gaps, size))

        self._best, self._closer = x, closer
        where = identity.binds
        errors = np.sqrt(self._measured.gap_variance(matrix)).reshape(size.shape)
        account, region = (index.astype(np.int32) for index in where.nonzero())
        by_region = RegionGaps(
            account, region, stated_gaps[where], errors[where], closing.multipliers[where.ravel()], gaps[where]
        )
        fit = self._fit(closing, closer)
        records = [self._adjustments(used, closing), by_region, fit]
        return BestValues(figures.knowns_at(x), records, findings + verdicts.on_fit(by_region, fit))

    def drawn(self, random: np.random.Generator) -> Trial | None:
        """The accounts of one draw of the figures, or None if they do not converge."""
        figures = self._figures
        if self._closer is not None:
            return self._solve(figures.knowns_at(self._best + self._closer.drawn(random)))
        errors = figures.common * random.standard_normal(figures.tables)[figures.table]
        return self._solve(figures.knowns_at(self._best + errors + figures.own * random.standard_normal(len(errors))))

    def final_variance(self, knowns: Knowns, cells: Cells) -> Floats:
        """The variance, (accounts, zones), of the final populations of solved accounts, where none is published."""
        trial = Trial(knowns, cells)
        identity = GapIdentity(self._group, self._figures, trial, self._plan.totals_are_net)
        matrix = identity.matrix(identity.weights(trial, self._best), np.ones(identity.shape, bool))
        return self._measured.gap_variance(matrix).reshape(identity.shape)

    def _solve(self, knowns: Knowns) -> Trial | None:
        filled, iterations, _ = with_remainders(self._group, KnownParts(knowns), self._plan.totals_are_net)
        knowns = filled.joined()
        cells = [knowns.cells()]
        for last in iterations:
            cells += last.converged_cells()
        return Trial(knowns, Cells.concat(cells)) if last.converged.all() else None

    def _fit(self, closing: ClosedGaps, closer: GapCloser) -> ErrorFit:
        figures = self._figures
        alone = self._best - figures.stated - figures.common * closing.shifts[figures.table]
        squares = (ratio(alone, figures.own) ** 2).sum() + (closing.shifts**2).sum()
        first = self._group.accounts[:1].astype(np.int32)
        return ErrorFit(first, np.array([squares]), np.array([closer.independent_gaps], np.int32))

    def _adjustments(self, weights: EndWeights, closing: ClosedGaps) -> Adjustments:
        figures = self._figures
        rows, own, sign = figures.rows, figures.figure, figures.sign
        # The other sign of a net figure has its two ends exchanged.
        ends = np.where(sign > 0, np.array(weights)[:, own], -np.array(weights)[::-1, own])
        return Adjustments(
            rows.account,
            rows.component,
            rows.born,
            rows.origin,
            rows.destination,
            rows.mother_age,
            rows.is_rate,
            rows.method,
            figures.first[own] != np.arange(len(rows)),
            figures.is_signed[own],
            figures.table[own].astype(np.int32),
            rows.value,
            figures.row_values(self._best),
            figures.own[own],
            sign * figures.common[own],
            ends[0],
            ends[1],
            closing.shifts[figures.table[own]],
        ).take(figures.in_use(self._best))
