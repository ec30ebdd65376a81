"""Changes: factors on the components of a projection, for chosen regions, ages, sexes and years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

import numpy as np

from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.codes import FLOWS, Component, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.knowns import Knowns
from popaccounts.model.schemes.base import AgeScheme

Indicator = Literal[
    "total_fertility", "life_expectancy", "immigration", "emigration", "internal_out", "internal_in", "internal_flow"
]
"""The last five are in people a year. `internal_flow` counts those who go from some regions to some others."""


class IndicatorTarget(NamedTuple):
    """The `value` that an indicator is to reach. `sex` is that of a life expectancy."""

    indicator: Indicator
    sex: Sex
    counted: Flags
    """The accounts whose events enter the indicator. The factor may act on fewer."""
    value: float
    base: Period
    """The span of the periods whose mean indicator it starts from."""
    line: Period
    """From the start of its first period to the end of the one that reaches the value."""

    def on_the_way(self, base_value: float, period: Period) -> float:
        """The value that the indicator is to have in a period."""
        share = min((period.end - self.line.start) / self.line.years, 1)
        return (1 - share) * base_value + share * self.value


class TargetStep(NamedTuple):
    """The factor that a target has in one period, and what it was found for."""

    factor: float
    base_value: float = np.nan
    wanted: float = np.nan
    reached: float = np.nan
    is_scaled: bool = False
    """Whether a scenario or balancing scales the result, so that what is reached is not what was wanted."""


@dataclass(frozen=True)
class Change:
    """It multiplies a component by `scale`, and by 1 + `trend` for each year that passes.

    One with a `target` has instead the factors of its `steps`, which `targets.py` finds.
    """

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
    target: IndicatorTarget | None = None
    steps: Mapping[Period, TargetStep] = field(default_factory=dict)

    @property
    def counted(self) -> Flags:
        """The accounts whose events its target counts, or without one those that it multiplies."""
        return self.target.counted if self.target else self.accounts

    def with_step(self, period: Period, step: TargetStep) -> Self:
        """The same change, with this step of its target."""
        return replace(self, steps={**self.steps, period: step})

    def acts_in(self, period: Period) -> bool:
        """Whether it alters a period. This is known before a target's factors are."""
        return period.end > self.first_year if self.target else self.factor(period) != 1

    def factors(self, periods: Sequence[Period]) -> dict[Period, float]:
        """Its factor in each of these periods that it has one for."""
        own = self.steps if self.target else filter(self.acts_in, periods)
        return {period: self.factor(period) for period in own}

    @property
    def components(self) -> tuple[Component, ...]:
        """What it multiplies. In the pool, that is the out-migrants, or else the shares of the chosen destinations."""
        if self.component == Component.MIGRATION:
            return self.component, Component.OUT_MIGRATION if self.destinations.all() else Component.IN_MIGRATION
        return self.component, *[Component.DYING_CELLS] * (self.component == Component.DEATHS)

    def factor(self, period: Period) -> float:
        """The mean factor over the period's years. When a change ends, a scale stops and a trend levels off."""
        if self.target:
            return self.steps[period].factor if period in self.steps else 1.0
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
