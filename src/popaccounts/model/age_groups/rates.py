"""Events and exposures by age at the event, from which period rates follow (1974: 56, 58).

A person may pass through several age groups in one period. So the time that each cell's people live is shared among
those groups, and among the regions that they live in.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.columns import Columns
from popaccounts.model.layout import Layout


@dataclass(frozen=True)
class ByAge:
    """Arrays of (accounts, zones), in which an account stands for its ages whoever passes through them."""

    deaths: Floats
    exposure: Floats
    birth_exposure: Floats
    """Without those born in the period."""
    survivors: Floats


@dataclass(frozen=True)
class AgeRates(Columns):
    """The stored events and exposures by age at the event, with a row for each account and region."""

    account: Ints
    region: Ints
    deaths: Floats
    exposure: Floats
    births: Floats
    """To parents of the account's sex."""
    birth_exposure: Floats
    children: Any
    """Of the account's sex."""


def by_age(cells: Cells, layout: Layout, geometry: Geometry) -> ByAge:
    """Sum a period's cells into deaths, exposures and survivors by age. The weights theta give the exposures."""
    sexes = len(layout.sexes)
    cohort, sex = np.divmod(cells.account.astype(int), sexes)
    final = geometry.position(cells.final_age)

    def summed(people: Floats, group: Ints, zone: Ints) -> Floats:
        return layout.shape.without_outside(
            sum_by((group * sexes + sex) * layout.shape[1] + zone, people, layout.shape)
        )

    exposure = np.zeros((2, *layout.shape))
    stayed, died, own = cells.origin == cells.destination, cells.died.astype(int), final - geometry.first[cohort]
    for at in range(geometry.span):
        for place, zone, counted in (
            (0, cells.origin, stayed),
            (1, cells.origin, ~stayed),
            (2, cells.destination, ~stayed),
        ):
            time = cells.people * counted * geometry.theta[died, place, cohort, own, at]
            exposure += [
                summed(time, geometry.band[cohort, at], zone),
                summed(time * ~cells.born, geometry.band[cohort, at], zone),
            ]
    deaths, survivors = (
        summed(cells.people * (cells.died == state), final, cells.destination) for state in (True, False)
    )
    return ByAge(deaths, exposure[0], exposure[1], survivors)
