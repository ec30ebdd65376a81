"""The Leslie-Rogers growth matrix, and the stable population that it leads to (1974 paper, section 5)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigs

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.births import parent_index
from popaccounts.model.codes import FLOWS, Component, Sex
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout, successors
from popaccounts.model.options import FertileSex
from popaccounts.model.zones import INFLOWS

LARGEST_DENSE = 1000


class Stable(NamedTuple):
    """The growth and the composition that a population tends to, if its rates never change."""

    growth_factor: float
    """Per period."""
    growth_rate: float
    """The intrinsic rate, per year: the logarithm of the factor over the period's length."""
    population: Floats
    """Shares of the total, by state."""


@dataclass(frozen=True)
class GrowthModel:
    """Sparse matrices that act on a column of stocks: next = growth_matrix @ stocks."""

    states: list[tuple[str, str, str]]
    """The sex, cohort and region of each row and column."""
    years: int
    transition_matrix: Any
    """Survival, ageing and migration, without births."""
    growth_matrix: Any

    def stable(self) -> Stable:
        """The stable growth and population: the growth matrix's dominant eigenvalue and its eigenvector."""
        if len(self.states) <= LARGEST_DENSE:
            values, vectors = np.linalg.eig(self.growth_matrix.toarray())
        else:
            values, vectors = eigs(self.growth_matrix, k=1, which="LR", v0=np.ones(len(self.states)), ncv=100)
        # The dominant root of a matrix with no negative entry is real, and has the largest real part.
        root = int(values.real.argmax())
        factor, population = float(values[root].real), np.abs(vectors[:, root])
        return Stable(factor, float(np.log(factor)) / self.years, population / population.sum())


def growth_matrices(rates: Knowns, layout: Layout, fertile_sex: FertileSex) -> GrowthModel:
    """From the known values of a projection by transition rates."""
    n, sexes = layout.regions, len(layout.sexes)
    size, existing = layout.shape[0] * n, len(layout.existing) * sexes * n
    following = successors(layout)

    def state(account: Ints, region: Ints) -> Ints:
        return account.astype(int) * n + region - 1

    def survival(born: bool) -> Any:
        own = rates.take(rates.born == born).of(*FLOWS, Component.DYING_CELLS)
        leaving = layout.shape.in_regions(own.take(~layout.zones.is_outside(own.origin)).by_region(layout.shape))
        moving = own.of(Component.MIGRATION, *INFLOWS)
        account, region = np.divmod(np.arange(size), n)
        rows = np.r_[state(following[moving.account], moving.destination), state(following[account], region + 1)]
        columns = np.r_[state(moving.account, moving.region(layout.zones)), np.arange(size)]
        return sparse.csr_array((np.r_[moving.value, np.maximum(1 - leaving, 0)], (rows, columns)), (existing, size))

    births = rates.of(Component.BIRTHS)
    child, parents = births.account % sexes, layout.parents(fertile_sex)
    fertility = sparse.csr_array((size, existing))
    newborn = births.with_columns(is_rate=False).placed(layout.zones).origin
    for sex in range(sexes):
        parent = state(parent_index(births, layout) - child + sex, births.origin)
        entries = births.value * parents[child, sex], (state(births.account, newborn), parent)
        fertility += sparse.csr_array(entries, (size, existing))
    transition = survival(False)[:, :existing]
    states = [
        (Sex(layout.sex[account]).label, str(Age.from_id(layout.cohort[account])), zone)
        for account in range(existing // n)
        for zone in layout.zones.regions
    ]
    return GrowthModel(states, layout.years, transition, transition + survival(True) @ fertility)
