"""Components of growth: the final cells summed for each region. Migrants count whether they survive or die."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import Cells, Shape
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.columns import Columns

STAYED, INTERNAL, ABROAD = range(3)


@dataclass(frozen=True)
class RegionSums(Columns):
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


def region_sums(parts: Sequence[Cells], shape: Shape) -> Floats:
    """The figures of `RegionSums`, each by account and zone.

    Each is a sum of its own cells. A difference of two sums would leave rounding errors where there is nobody.
    """
    rows, columns = np.zeros((2, 2, 3, *shape))
    for cells in parts:
        route = (cells.origin != cells.destination).astype(np.int32)
        route += (cells.origin == EXTERNAL) | (cells.destination == EXTERNAL)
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
