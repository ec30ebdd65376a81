"""Says in words where the stated errors cannot explain the gaps: not at all, or only by a chance too small to trust."""

import numpy as np
from scipy.special import chdtrc, ndtri

from popaccounts.errors import some
from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.findings import Finding
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.reliability.records import ErrorFit, RegionGaps
from popaccounts.model.reliability.stated import Reliability

UNLIKELY = 0.001
"""If the stated errors are right, a group of accounts gets each kind of finding by this chance."""
MOST_NAMED = 10


class Verdicts:
    """The messages of one period. Arrays are (accounts, zones)."""

    def __init__(self, plan: PeriodPlan, reliability: Reliability) -> None:
        self._period, self._layout, self._rounds = plan.period, plan.layout, reliability.max_rounds
        exact, others = (
            ", ".join(own.table for own in reliability.tables if own.is_exact == wanted) for wanted in (True, False)
        )
        self._tables = f"Tables with errors: {others or 'none'}. Taken as exact: {exact or 'none'}."

    def refusal(self, stuck: Flags, gaps: Floats) -> str:
        """Why a run fails whose regions `stuck` have gaps that no error can take up."""
        return (
            f"The stated errors cannot explain the gaps of {self._period} in {self._places(stuck, gaps)}. "
            f'{self._remedy()} balance.infeasible = "skip" leaves such accounts with their gaps.'
        )

    def skipped(self, stuck: Flags, gaps: Floats) -> list[Finding]:
        """A finding for each account that has such a region, under the one with the largest gap."""
        worst = np.where(stuck, np.abs(gaps), -1).argmax(axis=1)
        return [
            Finding(
                "not_balanced",
                f"The stated errors cannot explain the gap of {gaps[account, worst[account]]:+,.6g} people, so the "
                f"account keeps all its gaps. {self._remedy()}",
                account,
                int(worst[account]),
            )
            for account in np.flatnonzero(stuck.any(axis=1)).tolist()
        ]

    def unsolvable(self) -> str:
        """Why a run fails whose reconciled figures give accounts that do not converge."""
        return (
            f"The accounts of {self._period} do not converge once their figures are moved to close the gaps. "
            f"{self._tables} Raise method.max_iterations, or run without balancing to see which gaps are large."
        )

    def unsettled(self, gaps: Floats, size: Floats) -> str:
        """Why a run fails whose gaps are still open after the last round."""
        share = np.abs(gaps) / size
        return (
            f"Least squares did not close the gaps of {self._period} in {self._rounds} rounds. Still open: "
            f"{self._places(share >= share.max() / 2, gaps)}. {self._tables} Raise balance.max_iterations, or state "
            "errors for more tables."
        )

    def on_fit(self, gaps: RegionGaps, fit: ErrorFit) -> list[Finding]:
        """Findings for the gaps that are far beyond their standard errors, and for a misfit of all together."""
        errors = ratio(np.abs(gaps.gap), gaps.gap_error)
        beyond = np.flatnonzero(errors > -ndtri(UNLIKELY / 2 / len(gaps)))
        findings = [
            Finding(
                "gap_beyond_errors",
                f"The gap of {gaps.gap[at]:+,.6g} people is {errors[at]:,.1f} times its standard error, and was closed "
                f"all the same. {self._tables} Look for a wrong figure or a boundary change, or state larger errors.",
                int(gaps.account[at]),
                int(gaps.region[at]),
            )
            for at in beyond[np.argsort(-errors[beyond])][:MOST_NAMED]
        ]
        squares, count = float(fit.squares[0]), int(fit.gaps[0])
        if count and chdtrc(count, squares) < UNLIKELY:
            whose = "the infants' accounts" if self._layout.is_born[fit.account[0]] else "the accounts"
            message = (
                f"The gaps of {whose} are {np.sqrt(squares / count):,.1f} times as large as the stated errors allow: "
                f"chi2 is {squares / count:,.2f}, and should be near 1. Any intervals are too narrow. {self._tables} "
                "v_gap_errors has each gap."
            )
            findings.append(Finding("errors_too_small", message))
        return findings

    def _remedy(self) -> str:
        return (
            f"{self._tables} The figures that have errors there are zero, would have to go below zero, or only pass "
            "the gap to other regions. State an error or rounded_to for another table, or correct the figures."
        )

    def _places(self, where: Flags, gaps: Floats) -> str:
        def name(account: int, zone: int) -> str:
            labels = [label for label in self._layout.describe(account).split(", ") if label != "all"]
            return f"{self._layout.zones.codes[zone]} ({', '.join([*labels, f'{gaps[account, zone]:+,.6g} people'])})"

        return some(name(*place) for place in np.argwhere(where)[np.argsort(-np.abs(gaps[where]))].tolist())
