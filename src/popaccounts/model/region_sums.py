"""Components of growth: the final cells summed for each region. Migrants count whether they survive or die."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.columns import Columns
from popaccounts.model.zones import Shape

STAYED, INTERNAL, ABROAD = range(3)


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

    def components_of_growth(self) -> dict[str, Floats]:
        """These sums and their balances, by name, so that final = initial + births - deaths + net_migration."""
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
    rows, columns = np.zeros((2, 2, 3, *shape))
    for cells in parts:
        route = (cells.origin != cells.destination).astype(np.int32)
        route += shape.zones.is_outside(cells.origin) | shape.zones.is_outside(cells.destination)
        for sums, state, zone in ((rows, cells.born, cells.origin), (columns, cells.died, cells.destination)):
            place = ((route + np.int32(3) * state) * shape[0] + cells.account) * shape[1] + zone
            sums += sum_by(place, cells.people, sums.shape)
    return np.array(
        [
            figure
            for sums in (rows, columns)
            for figure in (*sums.sum(axis=1), sums[:, INTERNAL].sum(axis=0), sums[:, ABROAD].sum(axis=0))
        ]
    )
