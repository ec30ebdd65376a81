"""What became of each cohort of the age-group model, by the age at which its people survived or died.

In the cohort model, the sums by region say this already. Here a cohort ends in several age groups, so a period that
keeps no cells needs these sums too, for its populations by age.
"""

from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.columns import Columns
from popaccounts.model.zones import Shape


@dataclass(frozen=True)
class CohortOutcomes(Columns):
    """Sums of the final cells by account, region and final age. Rows with nobody in them are left out."""

    account: Ints
    region: Ints
    final_age: Ints
    survivors: Floats
    """Those who are alive in the region at the end, wherever they started."""
    starters: Floats
    """Those who started in the region, wherever they ended."""
    starter_deaths: Floats


def cohort_outcomes(cells: Cells, shape: Shape) -> CohortOutcomes:
    """Sum a period's cells. Each pair of an account and a final age is numbered, as few of all such pairs occur."""
    ages, age = np.unique(cells.final_age, return_inverse=True)
    pairs, pair = np.unique(cells.account.astype(np.int64) * len(ages) + age, return_inverse=True)
    by_pair = Shape(len(pairs), shape.zones)
    figures = [
        by_pair.in_regions(sum_by(pair * shape[1] + zone, cells.people * counted, by_pair))
        for zone, counted in ((cells.destination, ~cells.died), (cells.origin, True), (cells.origin, cells.died))
    ]
    rows, region = by_pair.entries()
    account, age = np.divmod(pairs[rows], len(ages))
    return CohortOutcomes(account, region, ages[age], *figures).take(np.any(figures, axis=0))
