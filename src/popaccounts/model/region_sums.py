"""Components of growth: the final cells summed for each region. Migrants count whether they survive or die."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.zones import ABROAD, CORRECTIONS, OTHER_REGIONS, Shape

STAYED, INTERNAL, INTERNATIONAL, CORRECTED = range(4)
ROUTES = {ABROAD: INTERNATIONAL, OTHER_REGIONS: INTERNAL, CORRECTIONS: CORRECTED}
"""What a flow to or from each outside zone counts as."""
EVERY_ZONE = slice(None)
ROUTE_OF = {Component.MIGRATION: INTERNAL} | {
    component: route for zone, route in ROUTES.items() for component in (zone.inflow, zone.outflow)
}


@dataclass(frozen=True)
class RegionSums(Columns):
    """The stocks, births, deaths and migrants of each account and region, one to a row."""

    account: Ints
    region: Ints
    initial_population: Floats
    births: Floats
    internal_out: Floats
    emigration: Floats
    final_population: Floats
    deaths: Floats
    internal_in: Floats
    immigration: Floats
    other_change: Floats

    def components_of_growth(self) -> dict[str, Floats]:
        """These sums and their balances by name, from the initial to the final population, without `other_change`."""
        net_internal = self.internal_in - self.internal_out
        return {
            "initial_population": self.initial_population,
            "births": self.births,
            "deaths": self.deaths,
            "natural_increase": self.births - self.deaths,
            "internal_in": self.internal_in,
            "internal_out": self.internal_out,
            "net_internal": net_internal,
            "immigration": self.immigration,
            "emigration": self.emigration,
            "net_external": self.immigration - self.emigration,
            "net_migration": net_internal + self.immigration - self.emigration,
            "final_population": self.final_population,
        }


class CellSums(NamedTuple):
    """Cells that are alike in both states and in route, summed by origin and by destination into (accounts, zones).

    Where all of them start or end in one outside zone, the sums at that end have only that zone's column.
    """

    born: bool
    died: bool
    route: int
    out_of: Floats
    into: Floats
    origins: slice = EVERY_ZONE
    destinations: slice = EVERY_ZONE


def cell_sums(cells: Cells, shape: Shape) -> Iterator[CellSums]:
    """The sums of each kind of cell that a table has."""
    by_zone = np.full(shape[1], INTERNAL, np.int8)
    for outside, number in shape.zones.numbers.items():
        by_zone[number] = ROUTES[outside]
    kind = np.maximum(by_zone.take(cells.origin), by_zone.take(cells.destination))
    kind *= cells.origin != cells.destination
    kind += np.int8(4) * cells.died + np.int8(8) * cells.born
    is_present = np.bincount(kind, minlength=16) > 0
    first = ((np.cumsum(is_present) - 1).take(kind) * shape[0] + cells.account) * shape[1]
    kinds = np.flatnonzero(is_present).tolist()
    rows, columns = (
        sum_by(first + end, cells.people, (len(kinds), *shape)) for end in (cells.origin, cells.destination)
    )
    for own, out_of, into in zip(kinds, rows, columns, strict=True):
        yield CellSums(own >= 8, own % 8 >= 4, own % 4, out_of, into)


class Tally:
    """Running sums of a period's cells, by account and zone.

    Each is a sum of its own cells. A difference of two sums would leave rounding errors where there is nobody.
    """

    def __init__(self, shape: Shape) -> None:
        self._margins = [[np.zeros(shape) for _ in Margins.__dataclass_fields__] for _ in range(2)]
        self._out_of, self._into = ({route: np.zeros(shape) for route in ROUTES.values()} for _ in range(2))

    def add(self, sums: Iterable[CellSums], accounts: Ints | slice = slice(None)) -> None:
        """Add sums whose rows stand for these `accounts`."""
        for born, died, route, out_of, into, origins, destinations in sums:
            margins = self.margins(born)
            if route == STAYED:
                (margins.stayer_deaths if died else margins.stayers)[accounts] += out_of
                continue
            (margins.deaths_out if died else margins.survivors_out)[accounts, origins] += out_of
            (margins.deaths_in if died else margins.survivors_in)[accounts, destinations] += into
            self._out_of[route][accounts, origins] += out_of
            self._into[route][accounts, destinations] += into

    def margins(self, born: bool) -> Margins:
        """The margins of those born in the period, or of the others. They hold only until more is added."""
        return Margins(*self._margins[born])

    def figures(self, existed: Margins, born: Margins) -> list[Floats]:
        """The figures of `RegionSums`, each by account and zone, given the tally's own two `margins`."""
        out_of, into = self._out_of, self._into
        starts = existed.initial, born.initial, out_of[INTERNAL], out_of[INTERNATIONAL]
        ends = existed.final + born.final, existed.deaths + born.deaths, into[INTERNAL], into[INTERNATIONAL]
        return [*starts, *ends, into[CORRECTED] - out_of[CORRECTED]]


def region_sums(parts: Sequence[Cells], shape: Shape) -> list[Floats]:
    """The figures of `RegionSums` for some cells, each by account and zone."""
    tally = Tally(shape)
    for cells in parts:
        tally.add(cell_sums(cells, shape))
    return tally.figures(tally.margins(False), tally.margins(True))
