"""Components of growth: the final cells summed for each region. Migrants count whether they survive or die."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.columns import Columns
from popaccounts.model.zones import ABROAD, CORRECTIONS, OTHER_REGIONS, Shape

STAYED, INTERNAL, INTERNATIONAL, CORRECTED = range(4)
ROUTES = {ABROAD: INTERNATIONAL, OTHER_REGIONS: INTERNAL, CORRECTIONS: CORRECTED}
"""What a flow to or from each outside zone counts as."""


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


def region_sums(parts: Sequence[Cells], shape: Shape) -> Floats:
    """The figures of `RegionSums`, each by account and zone.

    Each is a sum of its own cells. A difference of two sums would leave rounding errors where there is nobody.
    """
    rows, columns = np.zeros((2, 2, 4, *shape))
    by_zone = np.full(shape[1], INTERNAL, np.int8)
    for outside, number in shape.zones.numbers.items():
        by_zone[number] = ROUTES[outside]
    for cells in parts:
        route = np.maximum(by_zone.take(cells.origin), by_zone.take(cells.destination))
        route *= cells.origin != cells.destination
        for sums, state, zone in ((rows, cells.born, cells.origin), (columns, cells.died, cells.destination)):
            place = ((route + np.int32(4) * state) * shape[0] + cells.account) * shape[1] + zone
            sums += sum_by(place, cells.people, sums.shape)
    figures = [
        figure
        for sums in (rows, columns)
        for figure in (*sums.sum(axis=1), sums[:, INTERNAL].sum(axis=0), sums[:, INTERNATIONAL].sum(axis=0))
    ]
    return np.array([*figures, (columns - rows)[:, CORRECTED].sum(axis=0)])
