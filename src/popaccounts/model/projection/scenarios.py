"""Scenarios: factors on the components of a projection, for chosen regions, ages, sexes and years."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.codes import FLOWS, Component
from popaccounts.model.inputs import Period
from popaccounts.model.knowns import Knowns
from popaccounts.model.schemes.base import AgeScheme


@dataclass(frozen=True)
class Change:
    """It multiplies a component by `scale`, and by 1 + `trend` for each year that passes."""

    component: Component
    scale: float
    trend: float
    first_year: int
    until: int | None
    accounts: Flags
    regions: Flags
    """By zone."""
    destinations: Flags
    scenario: str | None
    """None for a change that every run of the study has."""
    description: str

    @property
    def components(self) -> tuple[Component, ...]:
        """What it multiplies. In the pool, that is the out-migrants, or else the shares of the chosen destinations."""
        if self.component == Component.MIGRATION:
            return self.component, Component.OUT_MIGRATION if self.destinations.all() else Component.IN_MIGRATION
        return self.component, *[Component.DYING_CELLS] * (self.component == Component.DEATHS)

    def factor(self, period: Period) -> float:
        """The mean factor over the period's years. When a change ends, a scale stops and a trend levels off."""
        years = np.arange(period.start, period.end)
        end = self.until if self.until is not None else period.end
        scale = np.where((years >= self.first_year) & (years < end), self.scale, 1)
        elapsed = np.maximum(np.minimum(years + 1, end) - self.first_year, 0)
        return float(np.mean(scale * (1 + self.trend) ** elapsed))


def scenario_factors(changes: Sequence[Change], knowns: Knowns, period: Period, scheme: AgeScheme) -> Floats:
    """For each known value of a period, the product of the changes that apply to it."""
    factors, zones = np.ones(len(knowns)), scheme.layout.zones
    for change in changes:
        is_deaths = change.component == Component.DEATHS
        chosen = knowns.among(change.components)
        rows = knowns.take(chosen)
        account = rows.account if change.component in FLOWS else scheme.account_at_event(rows, change.component)
        # Deaths belong to the region where they happen, and those of emigrants to the one that they left.
        region = np.where(is_deaths & ~zones.is_outside(rows.destination), rows.destination, rows.region(zones))
        hit = change.accounts[account] & change.regions[region] & change.destinations[rows.destination]
        factors[np.flatnonzero(chosen)[hit]] *= change.factor(period)
    return factors
