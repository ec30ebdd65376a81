"""The flows between regions in every projected period, as shares of all who leave each origin.

They can be millions, and far outweigh all else in an ensemble. So the periods share one list of routes, and a period
whose shares are those of the one before shares these too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Array, Floats, Ints, ratio
from popaccounts.model.ensemble.turnover import RouteFigures, existing_and_infants, summed_routes
from popaccounts.model.layout import Layout

SAME_SHARES = 1e-6
"""The shares of the period before serve again if they would misplace less than this part of the migrants."""


class RouteList(NamedTuple):
    """The routes of some rows. Their ends are flat positions in an array of (those rows, zones)."""

    origin: Ints
    destination: Ints
    base_events: Array
    """The migrants on each route in the base of the projection."""
    shares: list[Array]
    """For each period."""


def route_shares(migrants: RouteFigures, before: RouteFigures | None, zones: int) -> RouteFigures:
    """Each flow as a share of its origin's. Returns the shares of the period `before`, if those will do."""
    origin = migrants.key // zones
    leaving: Floats = np.bincount(origin, migrants.value).astype(float)[origin]
    is_alike = before is not None and np.array_equal(before.key, migrants.key)
    if before and is_alike and abs(before.value * leaving - migrants.value).sum() <= SAME_SHARES * migrants.value.sum():
        return before
    shares: Array = ratio(migrants.value, leaving).astype(np.float32)
    return RouteFigures(before.key if before and is_alike else migrants.key, shares)


def route_lists(shares: Sequence[RouteFigures], base: RouteFigures, layout: Layout) -> list[RouteList]:
    """The routes of those alive at the start, and those of the infants, from each period's `shares`."""
    zones = len(layout.zones)
    listings = list({id(own.key): own for own in shares}.values())
    keys = listings[0].key if len(listings) == 1 else summed_routes(listings).key
    distinct = {id(own): own for own in shares}
    aligned = {identity: own.at(keys) for identity, own in distinct.items()}
    lists = []
    for rows in existing_and_infants(layout):
        first, beyond = np.searchsorted(keys, (rows.start * zones**2, rows.stop * zones**2))
        own_keys = keys[first:beyond]
        origin, destination = np.divmod(own_keys - rows.start * zones**2, zones)
        own_shares = {identity: own[first:beyond] for identity, own in aligned.items()}
        lists.append(
            RouteList(
                origin.astype(np.int32),
                (origin - origin % zones + destination).astype(np.int32),
                base.at(own_keys).astype(np.float32),
                [own_shares[id(own)] for own in shares],
            )
        )
    return lists
