"""The figures that are kept of each draw, and their quantiles.

Quantiles do not add up. So every total that is wanted, over regions, sexes or ages, is summed within each draw. A
period's figures make one flat array: the populations by sex, age and area, and then the components by area.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from popaccounts.model.ages import ALL
from popaccounts.model.arrays import Array, Floats, Ints, sum_by
from popaccounts.model.codes import Growth, Sex
from popaccounts.model.columns import Columns
from popaccounts.model.ensemble.options import ReportedArea
from popaccounts.model.ensemble.routes import RouteList
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout

QUANTILES = {"low_95": 0.025, "low_80": 0.1, "median": 0.5, "high_80": 0.9, "high_95": 0.975}


@dataclass(frozen=True)
class _Quantiles(Columns):
    low_95: Floats
    low_80: Floats
    median: Floats
    high_80: Floats
    high_95: Floats
    area_no: Ints


@dataclass(frozen=True)
class PopulationIntervals(_Quantiles):
    """The quantiles of the population at the end of a period."""

    year: Any
    sex: Ints
    age: Ints


@dataclass(frozen=True)
class ComponentIntervals(_Quantiles):
    """The quantiles of a period's components of growth, for both sexes and all ages."""

    start_year: Any
    growth_id: Ints


def quantiles(draws: Array) -> Floats:
    """(quantiles, figures), from (figures, draws), which is sorted in place. They are linear between the draws."""
    # np.quantile takes several times as long, as it partitions once for each neighbour of each quantile.
    draws.sort(axis=1)
    place = np.array(list(QUANTILES.values())) * (draws.shape[1] - 1)
    below, above = (draws[:, rounded(place).astype(int)].astype(float) for rounded in (np.floor, np.ceil))
    return np.asarray(below + (above - below) * (place % 1)).T


class _Pairs(NamedTuple):
    """The moves within groups. Routes are first summed by their pair of regions, as those are far fewer."""

    of_route: list[Ints]
    """For each list of routes, the number of each one's pair."""
    pair: Ints
    area: Ints
    """With `pair`: each pair of regions that lie in one group, and that group."""
    distinct: int


class DrawFigures:
    """Says what each figure of a period stands for, and sums a draw's results into them."""

    def __init__(self, layout: Layout, areas: Sequence[ReportedArea], routes: Sequence[RouteList]) -> None:
        self._sexes = np.array(list(dict.fromkeys([*layout.sexes, Sex.ALL])), np.int32)
        self._ages = np.array([age.id for age in dict.fromkeys([*layout.existing, ALL])], np.int32)
        self._by_age = len(layout.existing), len(layout.sexes), len(layout.zones)
        self._members = np.concatenate([area.zones for area in areas])
        self._firsts = np.cumsum([0, *(len(area.zones) for area in areas[:-1])])
        self._areas = len(areas)
        self._pairs = _pairs_within_groups(areas, routes, len(layout.zones))
        self.size = (len(self._ages) * len(self._sexes) + len(Growth)) * len(areas)
        """How many figures a period has."""

    def summed(self, stocks: Floats, totals: Mapping[Growth, Floats], flows: Sequence[Floats]) -> Floats:
        """A period's figures, from its final `stocks` by age, its `totals` by zone, and the migrants on its routes."""
        people = self._by_area(stocks.reshape(self._by_age))
        for axis, labels in enumerate((self._ages, self._sexes)):
            if len(labels) > people.shape[axis]:
                people = np.concatenate([people, people.sum(axis=axis, keepdims=True)], axis=axis)
        own = dict(zip(totals, self._by_area(np.array(list(totals.values()))), strict=True))
        if pairs := self._pairs:
            by_pair = sum(np.bincount(at, own, pairs.distinct) for at, own in zip(pairs.of_route, flows, strict=True))
            within = sum_by(pairs.area, np.take(by_pair, pairs.pair), (self._areas,))
            for moves in (Growth.INTERNAL_IN, Growth.INTERNAL_OUT):
                own[moves] = _without_dust(own[moves] - within, within)
        own[Growth.NATURAL_INCREASE] = own[Growth.BIRTHS] - own[Growth.DEATHS]
        own[Growth.NET_INTERNAL] = _without_dust(
            own[Growth.INTERNAL_IN] - own[Growth.INTERNAL_OUT], own[Growth.INTERNAL_IN]
        )
        own[Growth.NET_EXTERNAL] = own[Growth.IMMIGRATION] - own[Growth.EMIGRATION]
        own[Growth.NET_MIGRATION] = own[Growth.NET_INTERNAL] + own[Growth.NET_EXTERNAL]
        return np.concatenate([people.ravel(), *(own[growth] for growth in Growth)])

    def intervals(self, period: Period, figures: Floats) -> tuple[PopulationIntervals, ComponentIntervals]:
        """Label the quantiles of a period's figures, which are (quantiles, figures)."""
        age, sex, area = np.indices((len(self._ages), len(self._sexes), self._areas), np.int32).reshape(3, -1)
        growth, its_area = np.indices((len(Growth), self._areas), np.int32).reshape(2, -1)
        people, components = (dict(zip(QUANTILES, own, strict=True)) for own in np.split(figures, [len(age)], axis=1))
        return (
            PopulationIntervals(**people, area_no=area, year=period.end, sex=self._sexes[sex], age=self._ages[age]),
            ComponentIntervals(**components, area_no=its_area, start_year=period.start, growth_id=growth),
        )

    def _by_area(self, by_zone: Floats) -> Floats:
        # A product of matrices would round differently with another number of threads.
        return np.add.reduceat(by_zone[..., self._members], self._firsts, axis=-1)


def _without_dust(difference: Floats, size: Floats) -> Floats:
    """Two sums of the same people, taken in different orders, differ in their last digits."""
    return np.where(np.abs(difference) > 1e-10 * size, difference, 0)


def _pairs_within_groups(areas: Sequence[ReportedArea], routes: Sequence[RouteList], zones: int) -> _Pairs | None:
    group_of: dict[str, Ints] = {}
    for number, area in enumerate(areas):
        if area.is_group:
            group_of.setdefault(area.level, np.zeros(zones, int))[list(area.zones)] = number
    if not group_of:
        return None
    keys = [own.origin.astype(np.int64) % zones * zones + own.destination % zones for own in routes]
    distinct = np.unique(np.concatenate(keys))
    origin, destination = np.array(list(group_of.values()))[:, np.divmod(distinct, zones)].swapaxes(0, 1)
    grouping, pair = np.nonzero(origin == destination)
    of_route = [np.searchsorted(distinct, own).astype(np.int32) for own in keys]
    return _Pairs(list(of_route), pair, origin[grouping, pair], len(distinct))
