"""The columns of a life table, from its chances (1975, sections 6 and 7).

Start one person in each region, and multiply by each interval's matrix of survival in turn. That gives the survivors at
every exact age, and from them the deaths, the years lived and the life expectancy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.life_tables.chances import Chances, Fallback


@dataclass(frozen=True)
class LifeTable:
    """Arrays by age, region of origin and region lived in, for one person in each region at the first age."""

    ages: tuple[int, ...]
    survival: Floats
    """The chances from one exact age to the next, by region at the first and region at the second."""
    survivors: Floats
    deaths: Floats
    years_lived: Floats
    years_after_death: Floats
    """The rest of the interval of death. It is 0 in an open group."""
    years_remaining: Floats
    fallbacks: tuple[Fallback, ...] = ()

    @property
    def life_expectancy(self) -> Floats:
        """(71): years remaining in each region, for each survivor wherever they are."""
        return ratio(self.years_remaining, self.survivors.sum(axis=2, keepdims=True))


def follow(chances: Sequence[Chances], ages: Sequence[Age], fallbacks: Sequence[Fallback] = ()) -> LifeTable:
    """Follow a cohort from the first of these ages: (52) to (57), and (69)."""
    survival = np.array([interval.survival for interval in chances])
    death = np.array([interval.death for interval in chances])
    lived = np.array([interval.years_lived for interval in chances])
    survivors = np.empty_like(survival)
    survivors[0] = np.eye(survival.shape[1])
    for position in range(1, len(ages)):
        survivors[position] = survivors[position - 1] @ survival[position - 1]
    widths = np.array([0 if age.is_open else age.width for age in ages])[:, None, None]
    lost = np.maximum(widths - lived.sum(axis=2, keepdims=True), 0)
    after_death = lost * ratio(death, death.sum(axis=2, keepdims=True))
    years_lived = survivors @ lived
    return LifeTable(
        tuple(age.lower for age in ages),
        survival,
        survivors,
        survivors @ death,
        years_lived,
        survivors @ after_death,
        np.cumsum(years_lived[::-1], axis=0)[::-1],
        tuple(fallbacks),
    )


def stone_matrix(survival: Floats) -> Floats:
    """(I - C)^-1 of (77), from columns to rows, both ordered by region and then by age."""
    ages, regions = survival.shape[:2]
    matrix: Any = np.zeros((ages, ages, regions, regions))
    matrix[np.arange(ages), np.arange(ages)] = np.eye(regions)
    # C only leads to the next age, so the inverse is a product of its blocks.
    for age in range(1, ages):
        matrix[age, :age] = matrix[age - 1, :age] @ survival[age - 1]
    return matrix.transpose(3, 0, 2, 1).reshape(ages * regions, ages * regions)
