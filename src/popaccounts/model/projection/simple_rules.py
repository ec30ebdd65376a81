"""Projects from stocks alone, by Hamilton and Perry's rule, as a yardstick for projections from accounts.

With stocks P0 and P1 that are n years apart, each step of n years gives, for each region and sex:

    next[x + n] = now[x] P1[x + n] / P0[x]            the cohort's change; the open group takes all who reach it
    next[x]     = next[women] P1[x] / P1[women]       for x < n, with women aged 15-49

With no ages, that is just the last growth continued: next = now P1 / P0.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import MOTHERS
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.codes import Sex


class Headcount(NamedTuple):
    """The `people` of one date, as (regions, sexes, age groups). The second axis has a place for each `Sex`."""

    people: Floats
    ages: tuple[int, ...]
    """The age at which each group starts, from 0. The last group is open, so a count without ages has only 0."""

    @property
    def has_ages(self) -> bool:
        """Whether it has more than one age group."""
        return len(self.ages) > 1

    @property
    def has_sexes(self) -> bool:
        """Whether it tells the sexes apart."""
        return not self.people[:, Sex.ALL].any()

    @property
    def totals(self) -> Floats:
        """The people of each region."""
        return np.asarray(self.people.sum(axis=(1, 2)))

    def grouped(self, ages: Sequence[int]) -> "Headcount":
        """Summed into the groups that start at these ages, which must all be among its own."""
        return Headcount(np.add.reduceat(self.people, np.searchsorted(self.ages, ages), axis=2), tuple(ages))

    def without_sexes(self) -> "Headcount":
        """With the sexes summed."""
        people = np.zeros_like(self.people)
        people[:, Sex.ALL] = self.people.sum(axis=1)
        return Headcount(people, self.ages)

    def by_single_year(self, open_age: int) -> "Headcount":
        """With each closed group shared evenly among its years, and summed from `open_age` on."""
        widths = np.append(np.diff(self.ages), 1)
        single = Headcount(np.repeat(self.people / widths, widths, axis=2), tuple(range(self.ages[-1] + 1)))
        return single.grouped(range(open_age + 1))


def hamilton_perry(earlier: Headcount, latest: Headcount, step: int) -> Iterator[Headcount]:
    """Yield the stock of each year after the `latest`, without end. The `earlier` stock is `step` years before it.

    Years within a step lie on a straight line between its ends.
    """
    if earlier.has_sexes != latest.has_sexes:
        earlier, latest = earlier.without_sexes(), latest.without_sexes()
    open_age = min(earlier.ages[-1], latest.ages[-1])
    # Without a closed group beyond the children, there are no cohorts to follow.
    open_age *= open_age > step
    before, now = (stock.by_single_year(open_age).people for stock in (earlier, latest))
    children = step if open_age else 0
    change = _ratio_or_pooled(now[..., children:], _aged(before, children), 1)
    per_woman = _ratio_or_pooled(now[..., :children], _women(now, step), 0)
    while True:
        following = np.zeros_like(now)
        following[..., children:] = _aged(now, children) * change
        following[..., :children] = _women(following, step) * per_woman
        for year in range(1, step + 1):
            yield Headcount(now + (following - now) * year / step, tuple(range(open_age + 1)))
        now = following


def _aged(people: Floats, years: int) -> Floats:
    """The people by single year of age that make up the ages from `years` on, that many years later."""
    return np.add.reduceat(people, np.arange(people.shape[2] - years), axis=2)


def _women(people: Floats, step: int) -> Floats:
    """(regions, 1, 1): the women of childbearing age, or all of those ages where no women are told apart.

    Those born within the `step` cannot count, as their own number is to follow from the women's.
    """
    sexes = people[:, [Sex.FEMALE]] if people[:, Sex.FEMALE].any() else people
    first = min(max(MOTHERS.lower, step), people.shape[2] - 1)
    return np.asarray(sexes[..., first : max(MOTHERS.upper, first + 1)].sum(axis=(1, 2), keepdims=True))


def _ratio_or_pooled(people: Floats, base: Floats, otherwise: float) -> Floats:
    """A region with nobody in the `base` takes the ratio of all regions, and failing that `otherwise`."""
    pooled = np.where(base.sum(axis=0) > 0, ratio(people.sum(axis=0), base.sum(axis=0)), otherwise)
    return np.where(base > 0, ratio(people, base), pooled)
