"""One period of the central projection, in the form that a draw varies it.

A draw does not iterate. It takes the central run's finished accounts as its rates: each flow as a share of the people
whom it leaves, and deaths as a share of all who end up in the region. So it has whatever made those accounts: the
method, the trend, a scenario, the factors that met a target, and any balancing. With no chance, it is the central run.

Arrays are (rows, zones), as in `turnover.py`.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.codes import Component, Method
from popaccounts.model.ensemble.turnover import Turnover
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.knowns import KnownParts
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.results import Accounts, Ageing

LEAVING = (Component.MIGRATION, Component.OUT_MIGRATION, Component.EMIGRATION)
HELD = (*LEAVING, Component.IMMIGRATION, Component.DEATHS, Component.BIRTHS)
"""The components that a projection holds either as rates or as counts."""
FOLLOW_RATES = (Method.BIRTHS_FROM_RATE, Method.INFANT_MIGRANTS, Method.INFANT_IMMIGRANTS)
"""Counts that the model has made from other figures, which say nothing of how a component is held."""


def regions_holding_counts(knowns: KnownParts, plan: PeriodPlan) -> dict[Component, Flags]:
    """For each of the `HELD` components, the zones where these known values fix a number of events, and not a rate."""
    zones = plan.layout.zones
    counts = knowns.each(lambda part: part.take(~part.is_rate)).joined()
    counts = counts.take(~np.isin(counts.method, FOLLOW_RATES))
    fixed = {own: np.bincount(counts.of(own).region(zones), minlength=len(zones)) > 0 for own in HELD}
    # A share of a total of immigrants does not follow the region's population either.
    fixed[Component.IMMIGRATION] |= plan.existed.immigration_base == "total"
    return fixed


@dataclass(frozen=True)
class CentralPeriod:
    """What a draw needs of one projected period, beside the routes of its migrants."""

    turnover: Turnover
    is_count: Mapping[Component, Flags]
    """For each of the `HELD` components, where its events do not follow the number of people."""
    risk: Floats
    """The share who die, of those who end up in each region."""
    other_gain: Floats
    kept: Floats
    """The share of the survivors that is left after any loss by other change."""
    final: Floats
    births_follow_initial: bool
    """Whether the parents at risk are those at the start, and not the mean of those at the start and at the end."""
    ageing: Ageing

    @classmethod
    def of(
        cls, plan: PeriodPlan, accounts: Accounts, sums: Turnover, counts: Mapping[Component, Flags]
    ) -> "CentralPeriod":
        """From a period's finished accounts, their `sums`, and the zones that hold `counts`."""
        present = np.maximum(sums.present, 0)
        deaths = np.minimum(sums.events[Component.DEATHS], present)
        survivors, other = present - deaths, sums.other_change
        # A count that has emptied a cohort was cut to fit it, and would take more people if there were more.
        has_room = np.minimum(sums.staying, survivors) > NOTICEABLE
        is_count = {own: counts[own] & (has_room | (own not in (*LEAVING, Component.DEATHS))) for own in HELD}
        # A draw may have a few people where the central run has none. They run the risk of all regions, or else die.
        in_all = present.sum(axis=1, keepdims=True)
        pooled = np.where(in_all > 0, ratio(deaths.sum(axis=1, keepdims=True), in_all), 1)
        return cls(
            sums,
            is_count,
            np.where(present > 0, ratio(deaths, present), pooled),
            np.maximum(other, 0),
            1 - np.clip(ratio(-other, survivors), 0, 1),
            np.maximum(survivors + other, 0),
            plan.existed.birth_exposure == "initial",
            accounts.ageing(),
        )
