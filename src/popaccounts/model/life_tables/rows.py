"""Life tables as the rows that are stored. A table is filed under the first account of its period and sex."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, Ints, ratio
from popaccounts.model.columns import Columns
from popaccounts.model.life_tables.chances import Chances
from popaccounts.model.life_tables.table import LifeTable
from popaccounts.model.results import Accounts


@dataclass(frozen=True)
class ChanceRows(Columns):
    """The chances of surviving and dying in each interval, with a row for each age, origin and destination."""

    account: Any
    age: Ints
    origin: Ints
    destination: Ints
    survival: Floats
    death: Floats
    years_lived: Floats
    rate: Floats
    from_rates: Any
    is_substituted: Any


@dataclass(frozen=True)
class TableRows(Columns):
    """A life table followed from `origin_age`, with a row for each age, region of origin and region lived in."""

    account: Any
    origin_age: Any
    age: Ints
    origin: Ints
    region: Ints
    radix: Floats
    survivors: Floats
    deaths: Floats
    years_lived: Floats
    years_after_death: Floats
    years_remaining: Floats

    def life_expectancy(self, regions: int) -> Floats:
        """For each row of one table: the years to be lived in its region, for each survivor of its age and origin."""
        survivors = self.survivors.reshape(-1, regions).sum(axis=1)
        return ratio(self.years_remaining, np.repeat(survivors, regions))


@dataclass(frozen=True)
class FertilityRows(Columns):
    """Births and the parents' exposure between exact ages, by account and region."""

    account: Ints
    region: Ints
    births: Floats
    birth_exposure: Floats


def chance_rows(account: int, chances: Sequence[Chances], ages: Sequence[Age]) -> ChanceRows:
    """Flatten the matrices of each interval in `ages` into rows, filed under `account`."""
    regions = len(chances[0].survival)
    age, origin, destination = _keys(ages, regions)
    rates = [np.zeros((regions, regions)) if c.rates is None else c.rates for c in chances]
    substituted = [np.zeros(regions, bool) if c.substituted is None else c.substituted for c in chances]
    return ChanceRows(
        account,
        age,
        origin,
        destination,
        np.ravel([c.survival for c in chances]),
        np.ravel([c.death for c in chances]),
        np.ravel([c.years_lived for c in chances]),
        np.ravel(rates),
        np.repeat([c.rates is not None for c in chances], regions**2),
        np.repeat(substituted, regions),
    )


def table_rows(account: int, table: LifeTable, ages: Sequence[Age], radix: Floats) -> TableRows:
    """Flatten a life table into rows. `radix`, by region of origin, is stored beside the figures, not multiplied in."""
    age, origin, region = _keys(ages, len(radix))
    columns = table.survivors, table.deaths, table.years_lived, table.years_after_death, table.years_remaining
    return TableRows(account, ages[0].lower, age, origin, region, radix[origin - 1], *map(np.ravel, columns))


def fertility_rows(accounts: Accounts) -> FertilityRows:
    """(33) and (36): half of each of the two cohorts that cross an exact age, filed under the older."""
    layout, vital = accounts.layout, accounts.vital_rates()
    shape = len(layout.cohorts), len(layout.sexes) * layout.regions
    births, at_risk = (
        _by_age_at_event(np.roll(by_cohort.reshape(shape), 1, axis=0)).ravel()
        for by_cohort in (vital.births, vital.birth_exposure)
    )
    rows = FertilityRows(vital.account[: len(births)], vital.region[: len(births)], births, at_risk)
    return rows.take(births != 0)


def _by_age_at_event(by_cohort: Floats) -> Floats:
    """A cohort is half in each of two age groups. `born`, which is first, and the open cohort are each in one."""
    by_age = (by_cohort[:-1] + by_cohort[1:]) / 2
    by_age[0] += by_cohort[0] / 2
    by_age[-1] += by_cohort[-1] / 2
    return by_age


def _keys(ages: Sequence[Age], regions: int) -> tuple[Ints, Ints, Ints]:
    position, origin, destination = np.indices((len(ages), regions, regions), np.int32).reshape(3, -1)
    return np.array([age.id for age in ages], np.int32)[position], origin + 1, destination + 1
