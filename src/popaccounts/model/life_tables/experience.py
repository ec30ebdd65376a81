"""A period's accounts, for one sex, in the forms that the methods read."""

from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.core import exposure
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.life_tables.rates import Occurrences
from popaccounts.model.results import Accounts


@dataclass(frozen=True)
class Experience:
    """What a life table is made from: events and exposures by age, births, and for cohort accounts their cells."""

    by_age: Occurrences
    births: Floats
    """By region."""
    cells: Floats | None = None
    """By cohort with any `born` first, final state, origin zone and destination zone."""


def cohort_experience(accounts: Accounts, sex: int) -> Experience:
    """The experience of cohort accounts, for the sex at this position in the layout."""
    layout, inside = accounts.layout, accounts.layout.zones.inside
    existed, born = (
        exposure(margins, "multiregional", state, layout.shape)
        for margins, state in ((accounts.existed, False), (accounts.born, True))
    )
    # The accounts have `born` last. A table that starts after birth has no use for it.
    by_age = np.arange(-1 if layout.existing[0].lower == 0 else 0, len(layout.existing))
    dense = as_matrices(accounts.cells_of(sex), len(layout.cohorts), len(layout.zones))[by_age]
    by_cohort = Occurrences(
        dense[:, 1, :, inside].sum(axis=1),
        dense[:, :, inside, inside].sum(axis=1) * (1 - np.eye(layout.regions)),
        layout.years * (existed + born)[sex :: len(layout.sexes), inside][by_age],
    )
    return Experience(_between_exact_ages(by_cohort), births_by_region(accounts, sex), dense)


def births_by_region(accounts: Accounts, sex: int) -> Floats:
    """Each region's births of the sex at this position in the layout."""
    layout = accounts.layout
    return accounts.born.initial[sex :: len(layout.sexes), layout.zones.inside].sum(axis=0)


def as_matrices(cells: Cells, accounts: int, zones: int) -> Floats:
    """Sum cells into (accounts, 2, origins, destinations), with survivors first and deaths second."""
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
