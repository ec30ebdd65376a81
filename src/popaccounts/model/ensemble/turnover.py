"""A period's finished accounts, cut down to what an ensemble needs: who was there, and what befell them.

Arrays here are (rows, zones). There is a row for each account of those alive at the start of the period, and then one
for the infants of each sex. So an all-ages account has two rows, and any other has one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.codes import Component
from popaccounts.model.keys import group
from popaccounts.model.layout import Layout
from popaccounts.model.results import Accounts
from popaccounts.model.zones import OUTSIDE_ZONES


def rows_shape(layout: Layout) -> tuple[int, int]:
    """The size (rows, zones)."""
    return (len(layout.existing) + 1) * len(layout.sexes), len(layout.zones)


def existing_and_infants(layout: Layout) -> tuple[slice, slice]:
    """The rows of those alive at the start, and those of the infants."""
    first = len(layout.existing) * len(layout.sexes)
    return slice(0, first), slice(first, first + len(layout.sexes))


class RouteFigures(NamedTuple):
    """A figure for each flow between two regions. A `key` is (row x zones + origin) x zones + destination, in order."""

    key: Ints
    value: Floats

    def at(self, keys: Ints) -> Floats:
        """The figures of these flows, which are in order too, with zero for those that have none."""
        if np.array_equal(keys, self.key):
            return self.value
        if not len(self.key):
            return np.zeros(len(keys), self.value.dtype)
        place = np.minimum(np.searchsorted(self.key, keys), len(self.key) - 1)
        return np.where(self.key[place] == keys, self.value[place], 0)


@dataclass(frozen=True)
class Turnover:
    """The stocks and events of one period. Migrants count whether they survive or die."""

    starting: Floats
    """The initial population, and for infants the births."""
    events: dict[Component, Floats]
    """By the region where they happen. Births are under their parents' row, and `MIGRATION` under its origin."""
    arriving: Floats
    """`MIGRATION` under its destination."""

    @property
    def staying(self) -> Floats:
        """Those who do not leave the region, whether they survive or not."""
        events = self.events
        return self.starting - (
            events[Component.MIGRATION] + events[Component.OUT_MIGRATION] + events[Component.EMIGRATION]
        )

    @property
    def present(self) -> Floats:
        """All who end the period in the region, or die there, before any other change."""
        return self.staying + self.arriving + self.events[Component.IN_MIGRATION] + self.events[Component.IMMIGRATION]

    @property
    def other_change(self) -> Floats:
        """Gains less losses."""
        return self.events[Component.OTHER_GAIN] - self.events[Component.OTHER_LOSS]


def turnover(accounts: Accounts) -> Turnover:
    """Sum finished accounts into rows. A sum below zero, which only contradictory tables give, is taken as zero."""
    layout, shape = accounts.layout, rows_shape(accounts.layout)
    existing, sexes = existing_and_infants(layout)[0], len(layout.sexes)
    births = np.zeros(shape)
    births[: layout.shape[0]] = accounts.births
    events = {
        Component.DEATHS: np.concatenate([accounts.existed.deaths[existing], accounts.born.deaths[-sexes:]]),
        Component.BIRTHS: births,
    }
    crossing = [component for zone in OUTSIDE_ZONES for component in (zone.inflow, zone.outflow)]
    events |= {component: np.zeros(shape) for component in (Component.MIGRATION, *crossing)}
    arriving = np.zeros(shape)
    for part in accounts.parts:
        moved = part.take(part.origin != part.destination)
        component = layout.zones.flow(moved.origin, moved.destination)
        for own in map(Component, np.flatnonzero(np.bincount(component)).tolist()):
            cells = moved.take(component == own)
            first = _rows(cells, layout) * shape[1]
            region = cells.destination if "origin" in layout.zones.outside_end(own) else cells.origin
            events[own] += sum_by(first + region, cells.people, shape)
            if own == Component.MIGRATION:
                arriving += sum_by(first + cells.destination, cells.people, shape)

    def cleared(people: Floats) -> Floats:
        return layout.shape.without_outside(np.maximum(people, 0))

    starting = np.concatenate([accounts.existed.initial[existing], accounts.born.initial[-sexes:]])
    return Turnover(cleared(starting), {name: cleared(own) for name, own in events.items()}, cleared(arriving))


def migrants_by_route(accounts: Accounts) -> RouteFigures:
    """The people who went from each region to each other one, by row."""
    layout, zones = accounts.layout, accounts.layout.zones
    flows = []
    for part in accounts.parts:
        is_internal = ~(zones.is_outside(part.origin) | zones.is_outside(part.destination))
        cells = part.take(is_internal & (part.origin != part.destination) & (part.people > 0))
        key = (_rows(cells, layout) * len(zones) + cells.origin) * len(zones) + cells.destination
        flows.append(RouteFigures(key, cells.people))
    return summed_routes(flows)


def summed_routes(parts: Sequence[RouteFigures]) -> RouteFigures:
    """One figure for each key, from parts that may repeat their keys, and have them in any order."""
    key, value = (np.concatenate(column) for column in zip(*parts, strict=True))
    if not len(key):
        return RouteFigures(key, value)
    order, starts = group(key)
    return RouteFigures(key[order[starts]], np.add.reduceat(value[order], starts))


def _rows(cells: Cells, layout: Layout) -> Ints:
    first_infant = existing_and_infants(layout)[1].start
    account = cells.account.astype(np.int64)
    return np.where(cells.born, first_infant + account % len(layout.sexes), account)
