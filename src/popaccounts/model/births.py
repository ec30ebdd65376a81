"""Births and fertility rates (1981 manual, 3.16 and 3.17).

A birth belongs to two accounts. It starts a row in the child's, and it is an event in the parent's. Births are kept as
known values of the child's account, labelled with the mother's cohort, and these functions go between the two views.
"""

import numpy as np

from popaccounts.model.ages import ALL
from popaccounts.model.arrays import Floats, Ints, ratio
from popaccounts.model.codes import Component, Method
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import FertileSex


def of_parents(by_account: Floats, layout: Layout, fertile_sex: FertileSex) -> Floats:
    """A figure summed over the fertile sexes, indexed by the parents' cohort and the child's sex."""
    by_sex = by_account.reshape(len(layout.cohorts), len(layout.sexes), -1)
    return (layout.parents(fertile_sex) @ by_sex).reshape(by_account.shape)


def parent_index(births: Knowns, layout: Layout) -> Ints:
    """The row of `of_parents` for each row of births. Without a mother's age, the first cohort's."""
    mother = np.where(births.mother_age == ALL.id, layout.cohorts[0].id, births.mother_age)
    return layout.account(layout.sex[births.account], mother)


def births_by_parent(births: Knowns, layout: Layout) -> Floats:
    """Sum rows of births into (accounts, zones), under the parents' cohort and the child's sex."""
    return births.with_columns(account=parent_index(births, layout)).by_region(layout.shape)


def births_from_rates(rates: Knowns, parents: Floats) -> Knowns:
    """Births = fertility rate x exposure of the parents. `parents` has that exposure for each row of `rates`."""
    return Knowns(
        rates.account,
        Component.BIRTHS,
        rates.origin,
        rates.origin,
        rates.value * np.maximum(parents, 0),
        Method.BIRTHS_FROM_RATE,
        born=True,
        mother_age=rates.mother_age,
        final_age=rates.final_age,
    )


def fertility(births: Floats, at_risk: Floats, layout: Layout, fertile_sex: FertileSex) -> Floats:
    """Births credited to each parent's account. Two fertile sexes share them by exposure."""
    parents = layout.parents(fertile_sex)
    shape = len(layout.cohorts), len(layout.sexes), -1
    exposed = np.maximum(at_risk, 0).reshape(shape)[:, None] * parents[None, :, :, None]
    total = exposed.sum(axis=2, keepdims=True)
    evenly = (parents / parents.sum(axis=1, keepdims=True))[None, :, :, None]
    share = np.where(total > 0, ratio(exposed, total), evenly)
    return (births.reshape(shape)[:, :, None] * share).sum(axis=1).reshape(births.shape)


def rescaled(births: Floats, totals: Floats, layout: Layout) -> Floats:
    """Births by parent, scaled to the totals of the finished accounts, by child's sex and region."""
    by_sex = births.reshape(len(layout.cohorts), len(layout.sexes), -1)
    return (by_sex * ratio(totals, by_sex.sum(axis=0))).reshape(births.shape)
