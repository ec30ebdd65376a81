"""From age groups to cohorts (1981 manual, 2.6 and 3.1.5).

A cohort is named by its ages at the start of the period. On the Lexis diagram it crosses two age
groups, so a table by age at the event gives each group partly to the cohort of the same ages and
partly to the one below. Groups finer than the period are first summed to its width.
"""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Literal

from popaccounts.model.ages import BORN, OPEN, Age

AgeAt = Literal["start", "end", "event"]


class CohortBands:
    """Age groups as wide as the period, lined up with a study's cohorts."""

    def __init__(self, cohorts: Sequence[Age], years: int) -> None:
        self.cohorts = cohorts
        self.years = years
        self.youngest = min(cohort.lower for cohort in cohorts if cohort.is_numeric)
        self.oldest = max(cohorts)
        self._numeric = sorted(cohort for cohort in cohorts if cohort.is_numeric)

    def floor(self, age: int) -> int:
        """The first age of the band that holds this age."""
        return age - (age - self.youngest) % self.years

    def fits(self, group: Age) -> bool:
        """Whether a group lies within one band, or wholly beyond what the open cohort can tell apart."""
        if self.oldest.is_open and group.lower >= self.oldest.lower + self.years:
            return True
        return group.is_open or self.floor(group.lower) == self.floor(group.upper - 1)

    def cohort_at(self, start_age: int) -> Age | None:
        """The cohort of someone this old at the start, `born` for a negative age, or None if there is none."""
        if start_age < 0:
            return BORN if BORN in self.cohorts else None
        cohort = self._numeric[bisect_right(self._numeric, (start_age, OPEN)) - 1]
        return cohort if cohort.lower <= start_age < cohort.upper else None

    def shares(self, group: Age, age_at: AgeAt, younger: float = 0.5) -> dict[Age | None, float]:
        """The share of a group's count that each cohort takes. `None` is ages that the study lacks."""
        if group == BORN:
            return {self.cohort_at(-1): 1.0}
        band = self.floor(group.lower)
        to_younger = {"start": 0.0, "end": 1.0, "event": younger}[age_at]
        shares: dict[Age | None, float] = {}
        for start_age, share in ((band - self.years, to_younger), (band, 1 - to_younger)):
            if share:
                cohort = self.cohort_at(start_age)
                shares[cohort] = shares.get(cohort, 0.0) + share
        return shares

    def interpolation_weights(self, group: Age, ages: Age, before: bool) -> float:
        """The weight of a mid-period group in the stock of `ages` half a period later or earlier.

        (3.11) and (3.12), with each of their four terms weighted 1/4. The youngest stock has no group
        below it half a period before, so its own stands in.
        """
        band = self.floor(group.lower)
        other = max(band + self.years if before else band - self.years, -1)
        hits = sum(ages.lower <= age < ages.upper for age in (band, other))
        return (hits + (before and band == 0 and ages.lower == 0)) / 4


def cohorts_between(youngest: int, oldest: int, years: int, is_open: bool) -> list[Age]:
    """Cohorts as wide as the period, from `youngest` up to one that starts at `oldest`."""
    closed = [Age(lower, lower + years) for lower in range(youngest, oldest, years)]
    return [*closed, Age(oldest, OPEN if is_open else oldest + years)]


def younger_share(group: Age, own: Mapping[Age, float], default: float) -> float:
    """The user's share for the ages that hold this group, if there is one."""
    return next((share for ages, share in own.items() if ages.contains(group)), default)
