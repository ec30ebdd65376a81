"""Spreads known values over the cohorts, final ages and mothers of the age-group model.

Births and deaths come by age at the event, but the accounts are by starting group. The coefficients of `geometry.py`
say how much of each belongs to each account.
"""

import numpy as np

from popaccounts.model.age_groups.geometry import Geometry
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
