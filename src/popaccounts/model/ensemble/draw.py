"""One draw of an ensemble: the projection again, with rates that wander and with events left to chance.

In each period, those alive at its start come first. Their migrants leave and arrive, and some of all who are then in
a region die. Their births start the infants' rows, which go the same way. For every kind of event

    mean = central events x (people at risk in the draw / those in the central run) x walks x error of the base rate

where a component that is held as a count lacks the second factor. Events are Poisson, and deaths binomial.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Array, Floats, Ints, ratio, sum_by
from popaccounts.model.births import of_parents
from popaccounts.model.codes import Component, Growth
from popaccounts.model.ensemble.centre import CentralPeriod
from popaccounts.model.ensemble.chance import RandomDraw
from popaccounts.model.ensemble.figures import DrawFigures
from popaccounts.model.ensemble.routes import RouteList
from popaccounts.model.ensemble.turnover import existing_and_infants
from popaccounts.model.ensemble.walks import WalkVariances, wander
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.options import FertileSex

WALKS_OF = {
    Component.DEATHS: Component.DEATHS,
    Component.BIRTHS: Component.BIRTHS,
    Component.OUT_MIGRATION: Component.MIGRATION,
    Component.IN_MIGRATION: Component.IN_MIGRATION,
    Component.EMIGRATION: Component.EMIGRATION,
    Component.IMMIGRATION: Component.IMMIGRATION,
}
"""The events that are drawn by row and region, each with the component whose walks it takes. The rest go by route."""
LARGEST_STOCK = 1e30
"""A draw that runs away over centuries is held here, within what its figures can be stored as."""


@dataclass(frozen=True)
class Ensemble:
    """All that the draws share. It is made once, and sent to every worker."""

    draws: int
    seed: int
    layout: Layout
    fertile_sex: list[FertileSex]
    """For each period."""
    periods: dict[Period, CentralPeriod]
    routes: list[RouteList]
    """Of those alive at the start, and of the infants."""
    base_events: dict[Component, Floats]
    variances: WalkVariances
    bands: Ints
    gaps: Floats
    """G / sqrt(periods) of `gaps.py`, as (past periods, accounts, zones)."""
    figures: DrawFigures

    @property
    def work(self) -> int:
        """Roughly the time that one draw takes, as a number of random counts."""
        fixed_cost = 20_000
        by_region = len(WALKS_OF) * self.base_events[Component.DEATHS].size
        return len(self.periods) * (fixed_cost + by_region + sum(len(own.origin) for own in self.routes))


class _Lived(NamedTuple):
    """What became of some rows in one period of a draw."""

    final: Floats
    totals: dict[Growth, Floats]
    flows: Floats


def draw(ensemble: Ensemble, chance: RandomDraw) -> Iterator[Floats]:
    """Yield the figures of each projected period, as `DrawFigures` lays them out."""
    layout, sexes = ensemble.layout, len(ensemble.layout.sexes)
    existing, infants = existing_and_infants(layout)
    errors = {own: chance.base_error(events) for own, events in ensemble.base_events.items()}
    # Boys and girls share one error, or it would last as a wrong sex ratio at birth.
    errors[Component.BIRTHS] = np.repeat(errors[Component.BIRTHS], sexes, axis=0)
    route_errors = [chance.base_error(own.base_events) for own in ensemble.routes]
    walks = wander(ensemble.variances, ensemble.bands, len(layout.zones), chance)
    stocks = next(iter(ensemble.periods.values())).turnover.starting[existing]

    for number, central in enumerate(ensemble.periods.values()):
        wandered = next(walks)
        factors = {own: wandered[walk] * errors[own] for own, walk in WALKS_OF.items()}
        period = _DrawnPeriod(central, wandered, factors, chance)
        routes = [(own, own.shares[number] * error) for own, error in zip(ensemble.routes, route_errors, strict=True)]
        parents = period.live(existing, stocks, *routes[0])
        births = period.births(stocks, parents.final, layout, ensemble.fertile_sex[number])
        children = period.live(infants, births, *routes[1])

        survivors = np.zeros(layout.shape)
        survivors[existing] = parents.final
        survivors[-sexes:] += children.final
        unexplained = np.einsum("t,taz->az", chance.normal(len(ensemble.gaps)), ensemble.gaps)
        stocks = np.minimum(central.ageing.of(survivors * np.maximum(1 + unexplained, 0))[existing], LARGEST_STOCK)
        totals = {own: parents.totals[own] + children.totals[own] for own in parents.totals}
        yield ensemble.figures.summed(
            stocks, totals | {Growth.BIRTHS: births.sum(axis=0)}, [parents.flows, children.flows]
        )


class _DrawnPeriod(NamedTuple):
    central: CentralPeriod
    walks: Mapping[Component, Floats]
    factors: Mapping[Component, Floats]
    """The walks times the errors of the base rates."""
    chance: RandomDraw

    def live(self, rows: slice, starting: Floats, routes: RouteList, shares: Array) -> _Lived:
        """Take these rows through the period, from their `starting` stocks or births."""
        central, chance, shape = self.central, self.chance, starting.shape
        size = _relative(starting, central.turnover.starting[rows])

        def expected(component: Component) -> Floats:
            return central.turnover.events[component][rows] * np.where(central.is_count[component][rows], 1, size)

        leaving = expected(Component.MIGRATION) * self.walks[Component.MIGRATION][rows]
        pull = self.walks[Component.IN_MIGRATION][rows]
        flows = chance.events(shares * leaving.take(routes.origin) * pull.take(routes.destination))
        pooled, emigrants, immigrants = (
            chance.events(expected(own) * self.factors[own][rows])
            for own in (Component.OUT_MIGRATION, Component.EMIGRATION, Component.IMMIGRATION)
        )
        moved = sum_by(routes.origin, flows, shape)
        gone = moved + pooled + emigrants
        if (gone > starting).any():
            # No more can leave than are there.
            fitting = np.where(gone > starting, ratio(starting, gone), 1)
            flows *= fitting.take(routes.origin)
            moved, pooled, emigrants = moved * fitting, pooled * fitting, emigrants * fitting
        arrived = sum_by(routes.destination, flows, shape) + self._from_pool(rows, pooled)
        present = np.maximum(starting - gone, 0) + arrived + immigrants
        deaths = chance.deaths(present, self._risk(rows, present))
        totals = {
            Growth.DEATHS: deaths,
            Growth.INTERNAL_IN: arrived,
            Growth.INTERNAL_OUT: moved + pooled,
            Growth.IMMIGRATION: immigrants,
            Growth.EMIGRATION: emigrants,
        }
        final = (present - deaths) * central.kept[rows] + central.other_gain[rows]
        return _Lived(final, {own: people.sum(axis=0) for own, people in totals.items()}, flows)

    def births(self, initial: Floats, final: Floats, layout: Layout, fertile_sex: FertileSex) -> Floats:
        """The infants' starting rows, from the `initial` and `final` stocks of those alive at the start."""
        central, (existing, infants) = self.central, existing_and_infants(layout)

        def parents(at_start: Floats, at_end: Floats) -> Floats:
            at_risk = np.zeros(layout.shape)
            at_risk[existing] = at_start if central.births_follow_initial else at_start + at_end
            return of_parents(at_risk, layout, fertile_sex)[existing]

        # Births with no age of mother stand in the infants' own rows, and follow nobody.
        size = np.ones(central.final.shape)
        size[existing] = _relative(
            parents(initial, final), parents(central.turnover.starting[existing], central.final[existing])
        )
        size = np.where(central.is_count[Component.BIRTHS], 1, size)
        mean = central.turnover.events[Component.BIRTHS] * size * self.factors[Component.BIRTHS]
        by_child = mean.reshape(-1, *central.final[infants].shape).sum(axis=0)
        return self.chance.events(layout.zones.states.of_newborn(by_child))

    def _from_pool(self, rows: slice, entering: Floats) -> Floats:
        """All of a row who enter the pool come out of it, unless the central run itself has a gap there."""
        events = self.central.turnover.events
        into, out_of = events[Component.IN_MIGRATION][rows], events[Component.OUT_MIGRATION][rows]
        if not into.any():
            return into
        people = into.sum(axis=1) * _relative(entering.sum(axis=1), out_of.sum(axis=1))
        return self.chance.shared(people, into * self.factors[Component.IN_MIGRATION][rows])

    def _risk(self, rows: slice, present: Floats) -> Floats:
        """The factor multiplies the hazard, so the chance of dying stays within 1."""
        central, factor = self.central, self.factors[Component.DEATHS][rows]
        by_rate = 1 - (1 - central.risk[rows]) ** factor
        by_count = np.minimum(ratio(central.turnover.events[Component.DEATHS][rows] * factor, present), 1)
        return np.where(central.is_count[Component.DEATHS][rows], by_count, by_rate)


def _relative(drawn: Floats, central: Floats) -> Floats:
    return np.divide(drawn, central, out=np.ones(drawn.shape), where=central > 0)
