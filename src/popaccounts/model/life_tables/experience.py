"""A period's accounts, for one sex, in the forms that the methods read."""

from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import NO_AGE, Age
from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.exposure import exposure
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.life_tables.rates import Occurrences
from popaccounts.model.results import Accounts


@dataclass(frozen=True)
class Experience:
    by_age: Occurrences
    births: Floats
    """By region."""
    cells: Floats | None = None
    """By cohort with `born` first, final state, origin zone and destination zone."""


def experience_of(accounts: Accounts, sex: int) -> Experience:
    """`sex` is a position in the layout's sexes."""
    layout = accounts.layout
    sexes, cells = len(layout.sexes), accounts.cells
    cells = cells.take(cells.account % sexes == sex)
    cells = cells.with_columns(account=cells.account // sexes)
    births = accounts.born.initial[sex::sexes, 1:].sum(axis=0)
    if layout.geometry is not None:
        return Experience(_of_age_groups(accounts, cells, sex), births)
    at_risk = exposure(accounts.existed, "multiregional", False) + exposure(accounts.born, "multiregional", True)
    dense = np.roll(as_matrices(cells, len(layout.cohorts), layout.regions + 1), 1, axis=0)
    by_cohort = Occurrences(
        dense[:, 1, :, 1:].sum(axis=1),
        dense[:, :, 1:, 1:].sum(axis=1) * (1 - np.eye(layout.regions)),
        layout.years * np.roll(at_risk[sex::sexes, 1:], 1, axis=0),
    )
    return Experience(_between_exact_ages(by_cohort), births, dense)


def as_matrices(cells: Cells, accounts: int, zones: int) -> Floats:
    index = ((cells.account.astype(np.int64) * 2 + cells.died) * zones + cells.origin) * zones + cells.destination
    return sum_by(index, cells.people, (accounts, 2, zones, zones))


def _between_exact_ages(by_cohort: Occurrences) -> Occurrences:
    """A cohort's rates hold from the middle of its first age group to the middle of the next.

    So an interval has the mean rates of the two cohorts that cross it, or those of the only one with anybody at
    risk. Pooling their events instead would lean to the younger and larger. The open cohort alone gives the last.
    """
    at_risk = np.where(by_cohort.exposure > NOTICEABLE, by_cohort.exposure, 0)

    def both(values: Floats) -> Floats:
        return (values + np.concatenate([values[1:], values[-1:]])) / 2

    weight = ratio(both(at_risk), both(np.sign(at_risk)))
    deaths, moves = both(ratio(by_cohort.deaths, at_risk)), both(ratio(by_cohort.moves, at_risk[..., None]))
    return Occurrences(weight * deaths, weight[..., None] * moves, both(at_risk))


def _of_age_groups(accounts: Accounts, cells: Cells, sex: int) -> Occurrences:
    """Half of a cell's migrants move in the age group that they start in, and half in the one that they end in."""
    layout = accounts.layout
    groups, regions = len(layout.existing), layout.regions
    moved = cells.take(
        (cells.origin != cells.destination) & (cells.origin != EXTERNAL) & (cells.destination != EXTERNAL)
    )
    first = np.where(moved.born, 0, moved.account)
    bounds = [Age(age.lower, 0).id for age in layout.existing]
    last = np.where(moved.final_age == NO_AGE, first, np.searchsorted(bounds, moved.final_age, "right") - 1)
    pair = (moved.origin.astype(np.int64) - 1) * regions + moved.destination - 1
    early, late = (
        sum_by(age.astype(np.int64) * regions**2 + pair, moved.people / 2, (groups, regions, regions))
        for age in (first, last)
    )
    by_age = accounts.by_age
    deaths, at_risk = (array[sex :: len(layout.sexes), 1:][:groups] for array in (by_age.deaths, by_age.exposure))
    return Occurrences(deaths, early + late, layout.years * at_risk)
