"""Smoothing for small areas: each count or rate of the base is drawn towards a steadier pattern of ages and sexes.

A cell has base events n and exposure E. For counts, E is the number of periods. Its prior p is its rate over the last
few periods, or with only one period that of all regions, scaled so that the region or pair keeps its base total. With
x = p E, the cells of a component stray from their priors by more than chance with the relative variance

    z = sum of ((n - x)^2 - x) / (x + 1)  /  sum of x^2 / (x + 1)

and the estimate of each, under a gamma prior, is

    rate = p (n + 1/z) / (x + 1/z)

So a cell with many events keeps its own rate, and one with few takes the prior.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Flags, Floats, Ints, ratio, sum_by
from popaccounts.model.barred import is_barred
from popaccounts.model.codes import Component, Method
from popaccounts.model.columns import Columns
from popaccounts.model.findings import NOTICEABLE, Finding
from popaccounts.model.keys import combine, group
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout

PAST_PERIODS = 5
"""The prior pools this many of the last periods of history, the base among them."""
LEAST_DISPERSION = 1e-4
ALWAYS_FILLED = 1_000_000
"""Cells. Beyond this, the pattern of all regions may make a component at most `PAST_PERIODS` times as large."""


@dataclass(frozen=True)
class SmoothedCells(Columns):
    """The working of each smoothed count or rate. Births and deaths are filed as in `base.Observed`."""

    account: Ints
    component: Ints
    born: Flags
    origin: Ints
    destination: Ints
    final_age: Ints
    is_rate: Flags
    events: Floats
    exposure: Floats
    past_events: Floats
    past_exposure: Floats
    scale: Floats
    """The prior is scale * past_events / past_exposure."""
    dispersion: Floats
    """z, which is the same for all the cells of a component."""
    value: Floats


class Earlier(NamedTuple):
    """The sums over the periods that the prior pools besides the base."""

    events: Knowns
    at_risk: Floats
    periods: int


@dataclass
class Smoother:
    """Smooths one component. With no `earlier` periods it uses all regions. It adds its working to `records`."""

    component: Component
    is_rate: bool
    layout: Layout
    base_periods: int
    earlier: Earlier | None
    records: list[Columns]
    findings: list[Finding] = field(default_factory=list)

    def values(self, events: Knowns, at_risk: Floats) -> Knowns | None:
        """The smoothed rates, or counts per period, from the base's positive `events`, one row to a cell.

        `at_risk` is (initial states, accounts, zones). Returns None if the base must be held as it is.
        """
        exposure = self._exposure(at_risk, self.base_periods)
        events = events.take(self._at(exposure, events) > NOTICEABLE)
        if not len(events):
            return None
        if self.earlier:
            others = self.earlier.events.take(self.earlier.events.value > 0)
            past_exposure = exposure + self._exposure(self.earlier.at_risk, self.earlier.periods)
        elif (pattern := self._of_all_regions(events)) is not None:
            others, past_exposure = pattern, np.broadcast_to(exposure.sum(axis=2, keepdims=True), exposure.shape)
        else:
            return None
        cells, own, other = _side_by_side(events, others.take(self._at(exposure, others) > NOTICEABLE))
        past = own + other if self.earlier else other
        own_exposure, past_exposure = self._at(exposure, cells), self._at(past_exposure, cells)

        route = _numbered(combine(cells.origin, cells.destination))
        past_rate = past / past_exposure
        routes = (int(route.max()) + 1,)
        scale = ratio(sum_by(route, own, routes), sum_by(route, past_rate * own_exposure, routes))[route]
        prior = scale * past_rate
        expected = prior * own_exposure
        excess, spread = dispersion_sums(own, expected)
        dispersion = max(excess / spread, LEAST_DISPERSION)
        value = prior * (own + 1 / dispersion) / (expected + 1 / dispersion)

        labels = cells.account, cells.component, cells.born, cells.origin, cells.destination, cells.final_age
        is_rate, dispersions = np.broadcast_to(self.is_rate, own.shape), np.broadcast_to(dispersion, own.shape)
        figures = own, own_exposure, past, past_exposure, scale, dispersions, value
        self.records.append(SmoothedCells(*labels, is_rate, *figures).take(value > 0))
        method = Method.SMOOTHED_RATE if self.is_rate else Method.SMOOTHED_COUNT
        return cells.with_columns(value=value, is_rate=self.is_rate, method=method).take(value > 0)

    def _exposure(self, at_risk: Floats, periods: int) -> Floats:
        by_zone = np.maximum(at_risk, 0) if self.is_rate else np.full(at_risk.shape, float(periods))
        return self.layout.shape.without_outside(by_zone)

    def _at(self, by_zone: Floats, cells: Knowns) -> Floats:
        return by_zone[cells.born.astype(int), cells.account, cells.region(self.layout.zones)]

    def _of_all_regions(self, events: Knowns) -> Knowns | None:
        """For each route that the base has, the events of all routes at every age and sex that is not barred to it."""
        routes = events.summed("value", "origin", "destination")
        pattern = events.summed("value", "account", "born", "final_age")
        size = len(routes) * len(pattern)
        if size > max(ALWAYS_FILLED, PAST_PERIODS * len(events)):
            message = (
                f"With one period of history, smoothing would spread the {len(events):,} cells of "
                f"{self.component.label} over {size:,}, so they are held as they are. A second period would avoid that."
            )
            self.findings.append(Finding("not_smoothed", message))
            return None
        row, route = np.divmod(np.arange(size), len(routes))
        cells = pattern.take(row).with_columns(origin=routes.origin[route], destination=routes.destination[route])
        return cells.take(~is_barred(cells, self.layout))


def dispersion_sums(events: Floats, expected: Floats) -> tuple[float, float]:
    """The numerator and the denominator of z."""
    weight = 1 / (expected + 1)
    return float((((events - expected) ** 2 - expected) * weight).sum()), float((expected**2 * weight).sum())


def _side_by_side(first: Knowns, second: Knowns) -> tuple[Knowns, Floats, Floats]:
    """The cells that either table has, and the value of each in the first and in the second."""
    both = Knowns.concat([first, second])
    order, starts = group(combine(both.account, both.born, both.origin, both.destination, both.final_age))
    values, is_first = both.value[order], order < len(first)
    own, other = (np.add.reduceat(values * chosen, starts) for chosen in (is_first, ~is_first))
    return both.take(order[starts]), own, other


def _numbered(key: Ints) -> Ints:
    """Keys small enough to count by. Those of a national matrix already are, and need no sorting."""
    return key if key.max() <= len(key) else np.unique(key, return_inverse=True)[1]
