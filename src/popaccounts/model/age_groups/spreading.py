"""Spreads known values over the cohorts, final ages and mothers of the age-group model.

Births and deaths come by age at the event, but the accounts are by starting group. The coefficients of `geometry.py`
say how much of each belongs to each account.
"""

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.codes import FLOWS, Component, Method, Split
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.zones import INFLOWS


def over_cohorts(held: Knowns, layout: Layout, geometry: Geometry) -> Knowns:
    """Deaths or births by age at the event, for each cohort that passes through that age.

    A rate is the same for all of them, and a count is shared out by c.
    """
    sexes = len(layout.sexes)
    if not len(held):
        return held
    is_births = held.component[0] == Component.BIRTHS
    age = geometry.position(held.mother_age if is_births else layout.cohort[held.account])
    shares = (geometry.c_births if is_births else geometry.c_deaths)[: len(layout.cohorts)]
    passes = (geometry.time > 0)[: len(shares)]
    row, cohort = np.nonzero(np.where(held.is_rate, passes[:, age], shares[:, age] > 0).T)
    rows, age = held.take(row), age[row]
    factor = np.where(rows.is_rate, 1, shares[cohort, age])
    rows = rows.with_columns(value=rows.value * factor, factor=factor, final_age=geometry.ids[age])
    if is_births:
        return rows.with_columns(mother_age=geometry.ids[cohort])
    return rows.with_columns(account=cohort * sexes + rows.account % sexes, born=cohort == len(geometry.groups))


def over_final_ages(flows: Knowns, layout: Layout, geometry: Geometry) -> Knowns:
    """Flows of whole accounts, shared among the ages at which their people end the period, by p or pi."""
    shares = geometry.p[flows.account // len(layout.sexes)]
    row, age = np.nonzero(shares)
    rows, factor = flows.take(row), shares[row, age]
    return rows.with_columns(value=rows.value * factor, factor=rows.factor * factor, final_age=geometry.ids[age])


def survivors_by_age(cells: Cells, layout: Layout, geometry: Geometry) -> Floats:
    """The survivors among these cells: (cohorts, final age groups, sexes, zones)."""
    alive, sexes = cells.take(~cells.died), len(layout.sexes)
    cohort, sex = np.divmod(alive.account.astype(int), sexes)
    shape = len(layout.cohorts), len(geometry.groups), sexes, len(layout.zones)
    place = np.ravel_multi_index((cohort, geometry.position(alive.final_age), sex, alive.destination), shape)
    return sum_by(place, alive.people, shape)


def gaps_by_cohort(gaps: Cells, cells: Cells, layout: Layout, geometry: Geometry) -> Cells:
    """The gap in a stock of one age is shared among the cohorts as their survivors are, or with none by q."""
    age, sex = np.divmod(gaps.account, len(layout.sexes))
    weights = np.maximum(survivors_by_age(cells, layout, geometry)[:, age, sex, gaps.origin], 0)
    weights = np.where(weights.any(axis=0), weights, geometry.q[: len(layout.cohorts), age])
    if len(unreached := age[~weights.any(axis=0)]):
        ages = Age.from_id(geometry.ids[unreached[0]])
        raise RunError(f"Only those born in a period can end it aged {ages}, and the study has no births. Add them.")
    cohort, row = np.nonzero(weights)
    account = (cohort * len(layout.sexes) + sex[row]).astype(np.int32)
    people = (ratio(weights, weights.sum(axis=0)) * gaps.people)[cohort, row]
    return gaps.take(row).with_columns(
        account=account, born=layout.is_born[account], people=people, final_age=geometry.ids[age[row]]
    )


def among_mothers(cells: Cells, births: Knowns, layout: Layout, geometry: Geometry) -> Cells:
    """Cells of infants, shared among their mothers' groups as the region's `births` are. Other cells stay whole."""
    sexes = len(layout.sexes)
    shape = sexes, len(layout.zones), len(geometry.groups)
    place = np.ravel_multi_index((births.account % sexes, births.origin, geometry.position(births.mother_age)), shape)
    by_mother = sum_by(place, births.value, shape)
    shares = ratio(by_mother, by_mother.sum(axis=2, keepdims=True))[cells.account % sexes, cells.origin]
    shares *= cells.born[:, None]
    row, mother = np.nonzero(shares)
    split = cells.take(row).with_columns(
        people=cells.people[row] * shares[row, mother], mother_age=geometry.ids[mother]
    )
    return Cells.concat([cells.take(shares.sum(axis=1) == 0), split])


def infants_by_age(infants: Knowns, geometry: Geometry) -> Knowns:
    """Estimated infant migrants end in each group by pi. Immigrants were counted in a group of another width."""
    row, age = np.nonzero(np.tile(geometry.p[-1], (len(infants), 1)))
    rows = infants.take(row)
    widths = np.where(rows.method == Method.INFANT_IMMIGRANTS, geometry.years / geometry.groups[0].width, 1)
    factor = geometry.p[-1, age] * widths
    return rows.with_columns(value=rows.value * factor, factor=factor, final_age=geometry.ids[age])


def by_mother(infants: Knowns) -> Knowns:
    """Mark the infant migrants that are shared among mothers, and so are not cells as they stand."""
    shared = infants.among(FLOWS) & ~infants.among(INFLOWS)
    return infants.with_columns(split=np.where(shared, Split.BY_MOTHER, Split.WHOLE))
