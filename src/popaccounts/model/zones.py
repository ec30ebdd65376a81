"""The places of the accounts: a study's regions, and the outside zones that people come from and go to.

A region has a stock of people, and births and deaths of its own. An outside zone, such as the rest of the world, has
none of these. It has only a row, for those who come from it, and a column, for those who go to it.

Zones are numbered. The rest of the world is 0, the regions are 1 to n, and any other outside zones follow them, so
that a region has the same number whichever of those a run needs.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from popaccounts.model.arrays import Array, Flags, Ints, read_only
from popaccounts.model.codes import ADJUSTMENT, EXTERNAL, EXTERNAL_CODE, OTHER_CHANGE, POOL, POOL_FLOWS, Component
from popaccounts.model.states import States


class OutsideZone(NamedTuple):
    """A place outside the study's regions, and the components that count the people who cross to and from it."""

    code: str
    name: str
    inflow: Component
    outflow: Component
    stored_as: int


ABROAD = OutsideZone(EXTERNAL_CODE, "Rest of the world", Component.IMMIGRATION, Component.EMIGRATION, EXTERNAL)
OTHER_REGIONS = OutsideZone("pool", "Other regions", *POOL_FLOWS, POOL)
"""The other end of a move between regions, where the tables do not say which region that is."""
CORRECTIONS = OutsideZone("adjustment", "Other change", *OTHER_CHANGE, ADJUSTMENT)
"""Where people come from and go to when an office corrects its figures. Nobody dies on that way."""
OUTSIDE_ZONES = (ABROAD, OTHER_REGIONS, CORRECTIONS)

INFLOWS = tuple(zone.inflow for zone in OUTSIDE_ZONES)
"""The components that count people who come from outside the regions."""


@dataclass(frozen=True)
class Zones:
    """The zones of one run. `regions` are the regions' codes, in order."""

    regions: tuple[str, ...]
    outside: tuple[OutsideZone, ...] = OUTSIDE_ZONES[:1]
    states: States = States()  # noqa: RUF009
    """Where the newborn start and which moves are barred, if the regions are states of another kind."""

    @classmethod
    def numbered(cls, regions: int) -> "Zones":
        """This many regions, known only by their numbers, and the rest of the world."""
        return cls(tuple(map(str, range(1, regions + 1))))

    def __len__(self) -> int:
        return len(self.regions) + len(self.outside)

    @cached_property
    def codes(self) -> list[str]:
        """The code of each zone, by its number."""
        first, *others = (zone.code for zone in self.outside)
        return [first, *self.regions, *others]

    @property
    def inside(self) -> slice:
        """The regions' part of an axis that runs over all zones."""
        return slice(1, len(self.regions) + 1)

    @cached_property
    def numbers(self) -> dict[OutsideZone, int]:
        """The number of each outside zone."""
        return {zone: place and len(self.regions) + place for place, zone in enumerate(self.outside)}

    def is_outside(self, zone: Ints) -> Flags:
        """For each of these zone numbers, whether it is an outside zone."""
        return (zone == EXTERNAL) | (zone > len(self.regions))

    def stored(self, zone: Array) -> Array:
        """The numbers under which these zones are stored, which for an outside zone are the same in every study."""
        for outside in self.outside[1:]:
            zone = np.where(zone == self.numbers[outside], np.int32(outside.stored_as), zone)
        return zone

    def from_stored(self, zone: Array) -> Array:
        """The reverse of `stored`."""
        for outside in self.outside[1:]:
            zone = np.where(zone == outside.stored_as, np.int32(self.numbers[outside]), zone)
        return zone

    def flow(self, origin: Ints, destination: Ints) -> Ints:
        """The component that counts the people who go from each origin to its destination."""
        component = np.full(len(origin), Component.MIGRATION, np.int8)
        for zone, number in self.numbers.items():
            component[destination == number] = zone.outflow
            component[origin == number] = zone.inflow
        return component

    def is_flow(self, component: Component, origin: Ints, destination: Ints) -> Flags:
        """For each pair of ends, whether they differ and this component counts those who go between them."""
        if component == Component.MIGRATION:
            return ~(self.is_outside(origin) | self.is_outside(destination)) & (origin != destination)
        ends = self.outside_end(component)
        if "origin" in ends:
            return np.asarray((origin == ends["origin"]) & (destination != ends["origin"]))
        return np.asarray((destination == ends.get("destination", -1)) & ~self.is_outside(origin))

    def outside_end(self, component: Component) -> dict[str, int]:
        """Which end of a component's flows is an outside zone, as `{"origin": 0}` for immigration. Else empty."""
        return {
            end: number
            for zone, number in self.numbers.items()
            for end, crossing in (("origin", zone.inflow), ("destination", zone.outflow))
            if crossing == component
        }


class Shape(tuple[int, int]):
    """The size (accounts, zones) of an array of figures by zone, which also knows which zones are regions."""

    zones: Zones

    def __new__(cls, accounts: int, zones: Zones) -> Self:
        """The shape of this many accounts over these zones."""
        shape = super().__new__(cls, (accounts, len(zones)))
        shape.zones = zones
        return shape

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self[0], self.zones

    def in_regions(self, by_zone: Array) -> Array:
        """The regions' figures from an array of this shape, in one column: account by account, region by region."""
        return by_zone[:, self.zones.inside].ravel()

    def entries(self) -> tuple[Ints, Ints]:
        """The account and the zone of each figure that `in_regions` gives."""
        return _entries(self[0], len(self.zones.regions))

    def without_outside(self, by_zone: Array) -> Array:
        """A copy of an array whose last axis is the zones, with zero for every outside zone."""
        return self.cleared_outside(by_zone.copy())

    def cleared_outside(self, fresh: Array) -> Array:
        """The same without the copy, for an array that nobody else has."""
        for number in self.zones.numbers.values():
            fresh[..., number] = 0
        return fresh


@lru_cache(maxsize=4)
def _entries(accounts: int, regions: int) -> tuple[Ints, Ints]:
    account, region = np.indices((accounts, regions), np.int32)
    return read_only(account.ravel()), read_only(region.ravel() + 1)
