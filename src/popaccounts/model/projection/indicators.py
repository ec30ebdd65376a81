"""The indicators that a target can be set for, from a period's finished accounts.

They are those of the views: `v_period_indicators` for total fertility and life expectancy, and `v_components_of_growth`
for migrants. A target must show there as the very figure that was asked for, so each convention of the views is kept.
"""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from popaccounts.model.ages import OPEN, Age
from popaccounts.model.arrays import Flags, Floats, ratio, sum_by
from popaccounts.model.codes import Sex
from popaccounts.model.projection.scenarios import Change
from popaccounts.model.region_sums import RegionSums
from popaccounts.model.results import Accounts, EventsAtRisk

POOLED_FROM = 90
"""Few people reach each cohort from this age on, so a life table takes them as one."""
NOBODY = 1e-6
"""Person-years. Less exposure than this gives no death rate."""


class PeriodIndicators:
    """Measures one period. `years_lived` is the setting `life_table.years_lived`."""

    def __init__(self, accounts: Accounts, years_lived: Mapping[Age, float]) -> None:
        self._accounts, self._layout, self._years_lived = accounts, accounts.layout, years_lived

    def of(self, change: Change) -> float:
        """The indicator that a change has a target for. A life expectancy is NaN if the oldest never die."""
        assert change.target is not None
        inside, indicator = self._layout.zones.inside, change.target.indicator
        regions = (change.destinations if indicator == "internal_in" else change.regions)[inside]
        if indicator == "total_fertility":
            return self._total_fertility(regions)
        if indicator == "life_expectancy":
            return self._life_expectancy(regions, change.target.sex)
        if indicator == "internal_flow":
            return self._people_between(change) / self._layout.years
        people = getattr(self._sums, indicator).reshape(-1, len(regions))
        return float(people[np.ix_(change.accounts, regions)].sum()) / self._layout.years

    @cached_property
    def _sums(self) -> RegionSums:
        return self._accounts.region_sums()

    @cached_property
    def _events(self) -> EventsAtRisk:
        return self._accounts.events_at_risk()

    def _by_cohort(self, figure: Floats, regions: Flags) -> Floats:
        """An array of (accounts, zones) summed over these regions, as (cohorts, sexes)."""
        return figure[:, self._layout.zones.inside][:, regions].sum(axis=1).reshape(-1, len(self._layout.sexes))

    def _people_between(self, change: Change) -> float:
        people = 0.0
        for cells in self._accounts.parts:
            ends = change.regions[cells.origin] & change.destinations[cells.destination]
            people += cells.people[ends & change.accounts[cells.account] & (cells.origin != cells.destination)].sum()
        return float(people)

    def _total_fertility(self, regions: Flags) -> float:
        """The sum over the mothers' ages of width x births / the women's person-years."""
        layout, events, ages = self._layout, self._events, self._layout.existing
        births = self._by_cohort(events.births, regions)[: len(ages)].sum(axis=1)
        women = self._by_cohort(np.maximum(events.birth_exposure, 0), regions)[: len(ages)]
        widths = np.array([layout.years if age.is_open else age.width for age in ages])
        return float(widths @ ratio(births, layout.years * women[:, layout.sexes.index(Sex.FEMALE)]))

    def _life_expectancy(self, regions: Flags, sex: Sex) -> float:
        """Where the regions give no death rate, that of all regions stands in."""
        ages, rates = self._death_rates(regions, sex)
        lacking = np.isnan(rates)
        lacking[-1] |= rates[-1] == 0
        if lacking.any():
            rates = np.nan_to_num(np.where(lacking, self._death_rates(np.ones_like(regions), sex)[1], rates))
        return ordinary_life_expectancy(ages, rates, self._years_lived)

    def _death_rates(self, regions: Flags, sex: Sex) -> tuple[list[Age], Floats]:
        """The intervals of the life table, and their yearly rates, which are NaN with nobody at risk."""
        layout, events, years = self._layout, self._events, self._layout.years
        column = layout.sexes.index(sex)
        deaths = self._by_cohort(events.deaths, regions)[:, column]
        exposure = years * self._by_cohort(np.maximum(events.exposure, 0), regions)[:, column]
        if events.are_by_age:
            return list(layout.existing), _rates(deaths, exposure)[: len(layout.existing)]

        # Those born come first, and have no rate if the study has none. Each interval is crossed by two cohorts.
        oldest = POOLED_FROM + -POOLED_FROM % years
        place = np.array([min(age.lower, oldest) // years + 1 if age.is_numeric else 0 for age in layout.cohorts])
        shape = (int(place.max()) + 1,)
        rates = _rates(sum_by(place, deaths, shape), sum_by(place, exposure, shape))
        younger, older = rates[:-1], rates[1:]
        crossed = np.where(np.isnan(younger) | np.isnan(older), np.fmax(younger, older), (younger + older) / 2)
        ages = [Age(step * years, (step + 1) * years) for step in range(len(crossed))]
        return [*ages, Age(ages[-1].upper, OPEN)], np.append(crossed, rates[-1])


def _rates(deaths: Floats, exposure: Floats) -> Floats:
    return np.where(exposure > NOBODY, ratio(np.maximum(deaths, 0), exposure), np.nan)


def ordinary_life_expectancy(ages: list[Age], rates: Floats, years_lived: Mapping[Age, float]) -> float:
    """Life expectancy at birth from yearly death `rates`, in intervals from 0 to an open one.

    With the rate m, the width T, and a years lived by those who die, survival is (1 - a m) / (1 + (T - a) m).
    Beyond a m = 0.75 that falls too fast, and an exponential takes over. Years lived are deaths over the rate.
    """
    if rates[-1] <= 0:
        return np.nan
    closed, width = rates[:-1], np.array([age.width for age in ages[:-1]], float)
    before_death = np.array([years_lived.get(age, age.width / 2) for age in ages[:-1]])
    steep = np.exp(np.clip(0.75 * width / before_death - width * closed, -100, 0)) / (1 + 3 * width / before_death)
    usual = (1 - before_death * closed) / (1 + (width - before_death) * closed)
    survival = np.where(before_death * closed <= 0.75, usual, steep)
    survivors = np.cumprod(np.append(1, survival))
    return float(survivors[:-1] @ np.where(closed > 0, ratio(1 - survival, closed), width) + survivors[-1] / rates[-1])
