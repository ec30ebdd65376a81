"""The coefficients of the age-group model, from the Lexis diagram.

Ages are spread evenly within a group, and births, moves and deaths evenly over the time that is open to
them. Arrays are indexed by cohort (the groups, then `born`) and by age group.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from popaccounts.model.ages import BORN, NO_AGE, Age
from popaccounts.model.arrays import Floats, Ints, ratio, sum_by

CELLS, PLACES = ("survived", "died"), ("stayed", "origin", "destination")

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
NODES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
"""Quadrature on one year. Groups end at whole years, so within one the integrands are smooth."""


class Geometry:
    """The shares and times that link starting groups to later ages, over a period of `years`.

    `p`, `dying`, `time`, `q` and `c` are (cohorts, groups). A cohort reaches only a few consecutive groups, its band.
    `band` lists them as (cohorts, span), and `in_band` is false where a short band is padded.
    """

    def __init__(self, groups: Sequence[Age], years: int, open_weights: Floats, infant_death_share: float) -> None:
        """`open_weights` are the groups' populations. The open group has no width, so they stand in for it."""
        self.groups, self.years = tuple(groups), years
        self.cohorts = (*groups, BORN)
        self.ids = np.array([group.id for group in groups], np.int32)
        self._lower, self._upper = np.array(groups, float).T
        self.first = np.r_[np.arange(len(groups)), 0]
        """The first group that each cohort lives in."""
        lives = [[self._integrate(cohort, died) for cohort in self.cohorts] for died in (False, True)]
        self.p, self.dying = (np.array([shares for shares, _ in own]) for own in lives)
        """The shares of each cohort's survivors, and of its deaths, by age group. The last row of p is pi."""
        reach = [np.flatnonzero(ending + dying)[-1] for ending, dying in zip(self.p, self.dying, strict=True)]
        self.span = int((reach - self.first).max()) + 1
        self.band = np.minimum(self.first[:, None] + np.arange(self.span), len(groups) - 1)
        self.in_band = self.first[:, None] + np.arange(self.span) <= np.array(reach)[:, None]
        self.theta = np.zeros((2, 3, len(self.cohorts), self.span, self.span))
        """By `CELLS`, `PLACES` and cohort: the part of the period that a cell's people spend in an age group.
        The cell's own group and that one are both counted from the cohort's first."""
        for died, own in enumerate(lives):
            for cohort, (_, times) in enumerate(own):
                self.theta[died, :, cohort, : times.shape[1], : times.shape[2]] = times[:, : self.span, : self.span]

        self.time = np.zeros_like(self.p)
        """The part of the period that a cohort's survivors spend in each group."""
        lived = np.einsum("cw,cwu->cu", self.banded(self.p), self.theta[0, 0])
        np.add.at(self.time, (np.arange(len(self.cohorts))[:, None], self.band), lived)
        sizes = np.tile(np.r_[self._upper - self._lower, years][:, None], len(groups))
        sizes[:, -1] = np.r_[np.maximum(open_weights, 1e-9), 0]
        self.q, self.c = (ratio(sizes * shares, (sizes * shares).sum(axis=0)) for shares in (self.p, self.time))
        """The cohorts' shares of those who end in each group, and of the events in it."""
        self.c_births = ratio(self.c[:-1], self.c[:-1].sum(axis=0))
        self.c_deaths = self.c.copy()
        born = infant_share(infant_death_share, groups[0].width / years)
        self.c_deaths[:, 0] = np.r_[self.c_births[:, 0] * (1 - born), born]
        self.e: Floats | None = None
        """Infant deaths by the mother's group, if not in proportion to each region's births."""

    def banded(self, by_group: Floats) -> Floats:
        """Cut an array of (cohorts, groups) down to the groups that each cohort reaches: (cohorts, span)."""
        return np.take_along_axis(by_group, self.band, axis=1) * self.in_band

    def position(self, age_ids: Ints) -> Ints:
        """The position among the groups of each of these age ids."""
        return np.searchsorted(self.ids, age_ids)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Every coefficient that is not zero, to store with a run."""

        def row(name: str, cohort: int, final_age: int, age: int, value: float) -> dict[str, Any]:
            ids = {"cohort_id": self.cohorts[cohort].id, "final_age_id": int(final_age), "age_id": int(age)}
            return ids | {"name": name, "value": float(value)}

        named = {"p": self.p, "q": self.q, "c": self.c, "c_deaths": self.c_deaths, "c_births": self.c_births}
        for name, matrix in named.items():
            for cohort, group in np.argwhere(matrix).tolist():
                label = "pi" if name == "p" and self.cohorts[cohort] == BORN else name
                yield row(label, cohort, self.ids[group], NO_AGE, matrix[cohort, group])
        if self.e is not None:
            yield from (row("e", mother, NO_AGE, NO_AGE, share) for mother, share in enumerate(self.e) if share)
        for died, place, cohort, own, at in np.argwhere(self.theta).tolist():
            ages = self.ids[self.band[cohort, own]], self.ids[self.band[cohort, at]]
            yield row(f"theta_{CELLS[died]}_{PLACES[place]}", cohort, *ages, self.theta[died, place, cohort, own, at])

    def _integrate(self, cohort: Age, died: bool) -> tuple[Floats, Floats]:
        """The shares of a cohort's lives by last group, and their mean times by place, last group and group."""
        start, length, weight = self._lives(cohort, died)
        first = 0 if cohort == BORN else self.groups.index(cohort)
        last = np.searchsorted(self._lower, start + length, "right") - 1
        shares = sum_by(last, weight, (len(self.groups),))
        crossed = slice(first, int(last.max()) + 1)
        enters, leaves = (np.clip(b[crossed] - start[:, None], 0, length[:, None]) for b in (self._lower, self._upper))
        # Someone who moves once has, at time t of their life in the period, moved with chance t / length.
        moved = (leaves**2 - enters**2) / (2 * length[:, None])
        ends_in = (last[:, None] == np.arange(crossed.start, crossed.stop)) * ratio(weight, shares[last])[:, None]
        times = np.array([ends_in.T @ time for time in (leaves - enters, leaves - enters - moved, moved)])
        return shares / shares.sum(), times / self.years

    def _lives(self, cohort: Age, died: bool) -> tuple[Floats, Floats, Floats]:
        """Weighted lifelines: the age at which each enters the period, and the years that it lives in it."""

        def across(years: int) -> tuple[Floats, Floats]:
            return (np.arange(years)[:, None] + NODES).ravel(), np.tile(WEIGHTS, years)

        if cohort == BORN:
            open_time, weight = across(self.years)
            start = np.zeros_like(open_time)
        else:
            start, weight = across(1 if cohort.is_open else cohort.width)
            start, open_time = start + cohort.lower, np.full_like(start, self.years)
        if not died:
            return start, open_time, weight
        # The time of death, in pieces that each lie within one year of age.
        birthdays = np.floor(start)[:, None] + np.arange(self.years + 2) - start[:, None]
        bounds = np.clip(birthdays, 0, open_time[:, None])
        pieces = np.diff(bounds)[:, :, None]
        length, mass = bounds[:, :-1, None] + pieces * NODES, (weight / open_time)[:, None, None] * pieces * WEIGHTS
        real = mass > 0
        return np.broadcast_to(start[:, None, None], real.shape)[real], length[real], mass[real]


def infant_share(share: float, width: float) -> float:
    """The share of the first group's deaths that befalls those born, for a group `width` periods wide.

    `share` is that for a width of one. Ages at death are taken to follow the power law that gives it,
    which for a share of one half is the even spread.
    """
    if width <= 1:
        return 1 - (1 - share) * width
    return share * width ** (1 - 1 / share) if share else 0.0
