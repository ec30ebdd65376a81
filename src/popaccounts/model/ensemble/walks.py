"""How far rates wander: random walks in their logarithms, with variances that are fitted to the study's own past.

Each component has three walks: one for the nation, one for each region, and one for each region, sex and 10-year band
of age. Internal migration has the last two for its destinations as well. At each level

    y[t] = log((events + 1/2) / (events expected at the rates of all periods pooled + 1/2))
    q    = y[t] - y[t-1], less the same for the level above
    n    = 1 / (events[t] + 1/2) + 1 / (events[t-1] + 1/2)          what chance alone adds to q^2
    seen = max(0, mean of q^2 - n, weighted by 1 / (n + prior)^2)
    var  = (3 prior + v seen) / (3 + v)                             v = min(number of q, 30)

The prior is p^2 times the years of a period, with half of p below the nation.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from popaccounts.model.arrays import Flags, Floats, Ints, ratio
from popaccounts.model.codes import Component, Walk
from popaccounts.model.columns import Columns
from popaccounts.model.ensemble.chance import RandomDraw
from popaccounts.model.ensemble.turnover import Turnover
from popaccounts.model.layout import Layout

WANDERING = (
    Component.DEATHS,
    Component.BIRTHS,
    Component.MIGRATION,
    Component.IN_MIGRATION,
    Component.EMIGRATION,
    Component.IMMIGRATION,
)
"""Here `MIGRATION` is all internal migration by its origin, and `IN_MIGRATION` the same by its destination."""
PRIOR_WEIGHT = 3
"""The judgement p counts for as much as this many observed changes."""
MOST_CHANGES = 30
"""The changes of different regions and ages are not independent, so they never count for more than this."""
BAND_YEARS = 10
FURTHEST = 5.0
"""No rate is multiplied or divided by more than exp of this, about 150. Only a runaway draw gets there."""


@dataclass(frozen=True)
class WalkVariances(Columns):
    """The variance of one period's step, for each component and level that has a walk."""

    component: Ints
    walk: Ints
    changes: Ints
    prior_variance: Floats
    seen_variance: Floats
    variance: Floats


def bands(layout: Layout) -> Ints:
    """(components, rows): the band of each row. Infants are with the youngest, and births go by the parent alone."""
    ages = np.array([*(max(cohort.lower, 0) for cohort in layout.existing), 0])
    sexes, decade = len(layout.sexes), np.unique(ages // BAND_YEARS, return_inverse=True)[1]
    by_age = np.repeat(decade, sexes) * sexes
    by_sex = by_age + np.tile(np.arange(sexes), len(ages))
    return np.array([by_age if component == Component.BIRTHS else by_sex for component in WANDERING])


def fit_walks(
    past: Mapping[int, Turnover],
    exposures: Mapping[Component, Sequence[Floats]],
    central: Sequence[Turnover],
    yearly_change: Mapping[Component, float],
    layout: Layout,
) -> WalkVariances:
    """Fit the variances to the `past` periods, which are by start year and in order, as their `exposures` are.

    A component that the `central` projection lacks gets no walks. Nor does a level that is no finer than the one above.
    """
    follows = np.diff(list(past)) == layout.years
    rows = []
    for component, band in zip(WANDERING, bands(layout), strict=True):
        if not any(wandering_events(period, component).any() for period in central):
            continue
        events = np.array([wandering_events(period, component) for period in past.values()])
        at_risk = np.array(exposures[component])
        expected = ratio(events.sum(axis=0), at_risk.sum(axis=0)) * at_risk
        p = yearly_change[Component.MIGRATION if component == Component.IN_MIGRATION else component]
        is_finer = {
            Walk.NATIONAL: component != Component.IN_MIGRATION,
            Walk.REGIONAL: layout.regions > 1,
            Walk.BY_AGE: band.max() > 0,
        }
        for walk, squares, noise in _changes(events, expected, band, follows):
            if is_finer[walk]:
                prior = (p if walk == Walk.NATIONAL else p / 2) ** 2 * layout.years
                seen = max(np.average(squares - noise, weights=(noise + prior) ** -2), 0) if len(noise) else 0
                weight = min(len(noise), MOST_CHANGES)
                variance = (PRIOR_WEIGHT * prior + weight * seen) / (PRIOR_WEIGHT + weight)
                rows.append((component, walk, len(noise), prior, seen, variance))
    columns = np.array(rows, float).reshape(-1, 6).T
    return WalkVariances(*columns[:3].astype(np.int32), *columns[3:])


def wandering_events(period: Turnover, component: Component) -> Floats:
    """The events that the walks of one of the `WANDERING` components apply to."""
    events = period.events[component]
    if component == Component.MIGRATION:
        return events + period.events[Component.OUT_MIGRATION]
    return events + period.arriving if component == Component.IN_MIGRATION else events


def _changes(events: Floats, expected: Floats, band: Ints, follows: Flags) -> Iterator[tuple[Walk, Floats, Floats]]:
    """Each level's q^2 and n, from arrays of (periods, rows, zones). Places that never have an event are left out."""
    both = np.array([events, expected])
    by_band = np.stack([both[:, :, band == own].sum(axis=2) for own in range(band.max() + 1)], axis=2)
    by_region = by_band.sum(axis=2, keepdims=True)
    above = np.zeros(1)
    for walk, (seen, due) in zip(Walk, (by_region.sum(axis=3, keepdims=True), by_region, by_band), strict=True):
        change = np.diff(np.log((seen + 0.5) / (due + 0.5)), axis=0)
        noise = 1 / (seen[1:] + 0.5) + 1 / (seen[:-1] + 0.5)
        counted = follows[:, None, None] & seen.any(axis=0)
        yield walk, ((change - above) ** 2)[counted], noise[counted]
        above = change


def wander(fitted: WalkVariances, band: Ints, zones: int, chance: RandomDraw) -> Iterator[dict[Component, Floats]]:
    """For one draw, each period's factors on the `WANDERING` components, as (rows, zones). It never ends.

    The exponential of a walk has a mean above 1. Summed over many ages and regions, that would lift every total. So the
    walks below the nation drift down by half their variance, which keeps the mean of their factors at 1.
    """
    variance = np.zeros((len(Walk), len(WANDERING), 1, 1))
    degrees = PRIOR_WEIGHT + np.minimum(fitted.changes, MOST_CHANGES).astype(float)
    position = np.array([WANDERING.index(component) for component in fitted.component], int)
    variance[fitted.walk, position, 0, 0] = chance.variances(fitted.variance, degrees)
    national, regional, by_age = np.sqrt(variance)
    drift = (variance[Walk.REGIONAL] + variance[Walk.BY_AGE]) / 2
    level = np.zeros((len(WANDERING), band.max() + 1, zones))
    while True:
        level += national * chance.normal(len(level), 1, 1) + regional * chance.normal(len(level), 1, zones)
        level += by_age * chance.normal(*level.shape) - drift
        factors = np.exp(np.clip(level, -FURTHEST, FURTHEST))
        yield {component: factors[at].take(band[at], axis=0) for at, component in enumerate(WANDERING)}
