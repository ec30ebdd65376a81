"""Which accounts a period has, and in what order.

A period has one account for each cohort and sex. The model keeps its figures in arrays with a row for each account,
and a layout says which row is which.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.arrays import Flags, Floats, Ints, read_only, sum_by
from popaccounts.model.codes import Sex
from popaccounts.model.lexis import CohortBands
from popaccounts.model.options import FertileSex
from popaccounts.model.zones import Shape, Zones


@dataclass(frozen=True)
class Layout:
    """Accounts are numbered by cohort and then by sex. `born` comes last, as it is solved last."""

    sexes: tuple[Sex, ...]
    cohorts: tuple[Age, ...]
    zones: Zones
    years: int

    @cached_property
    def shape(self) -> Shape:
        """The size (accounts, zones) of the period's arrays."""
        return Shape(len(self.sexes) * len(self.cohorts), self.zones)

    @property
    def regions(self) -> int:
        """How many regions there are."""
        return len(self.zones.regions)

    @property
    def has_births(self) -> bool:
        """Whether the last accounts take in those born in the period: as the cohort `born`, or among all ages."""
        return self.cohorts[-1] in (BORN, ALL)

    @cached_property
    def existing(self) -> tuple[Age, ...]:
        """The cohorts that are alive at the start of the period: all but `born`."""
        return tuple(cohort for cohort in self.cohorts if cohort != BORN)

    @cached_property
    def bands(self) -> CohortBands:
        """Age groups as wide as the period, lined up with the cohorts."""
        return CohortBands(self.cohorts, self.years)

    @cached_property
    def sex(self) -> Ints:
        """The sex of each account."""
        return np.tile(np.array(self.sexes, np.int8), len(self.cohorts))

    @cached_property
    def cohort(self) -> Ints:
        """The age id of each account's cohort."""
        return np.repeat(np.array([cohort.id for cohort in self.cohorts], np.int32), len(self.sexes))

    @cached_property
    def final_age(self) -> Ints:
        """The age id of each account's cohort at the end of the period."""
        ages = [cohort.after(self.years).id for cohort in self.cohorts]
        return np.repeat(np.array(ages, np.int32), len(self.sexes))

    @cached_property
    def is_born(self) -> Flags:
        """For each account, whether its cohort is `born`."""
        return read_only(self.cohort == BORN.id)

    def account(self, sex: Ints, cohort: Ints) -> Ints:
        """The accounts of these sexes and cohort ids, which must be in the layout."""
        ids = self.cohort[:: len(self.sexes)]
        order = np.argsort(ids)
        position = order[np.searchsorted(ids[order], cohort)]
        return (position * len(self.sexes) + np.searchsorted(self.sexes, sex)).astype(np.int32)

    def parents(self, fertile_sex: FertileSex) -> Floats:
        """For each sex of child, 1 for the sexes that are at risk of having it."""
        count = len(self.sexes)
        if count == 1 or fertile_sex == "own":
            return np.eye(count)
        fertile = [fertile_sex in ("both", sex.label) for sex in self.sexes]
        return np.tile(np.array(fertile, float), (count, 1))

    def describe(self, account: int) -> str:
        """An account's sex and cohort for a message, such as "female, 20-24"."""
        return f"{Sex(self.sex[account]).label}, {Age.from_id(self.cohort[account])}"


@lru_cache(maxsize=4)
def successors(layout: Layout) -> Ints:
    """The account in which each account's survivors start the next period."""
    ages = [cohort.after(layout.years) for cohort in layout.cohorts]
    following = [next(later.id for later in layout.existing if later.contains(own)) for own in ages]
    return read_only(layout.account(layout.sex, np.repeat(following, len(layout.sexes))))


def summed_into_successors(by_account: Floats, layout: Layout) -> Floats:
    """Age an array of (accounts, zones) by one period, adding up the cohorts that merge."""
    place = successors(layout).astype(np.intp)[:, None] * layout.shape[1] + np.arange(layout.shape[1])
    return sum_by(place.ravel(), by_account.ravel(), layout.shape)
