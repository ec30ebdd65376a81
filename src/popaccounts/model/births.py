"""Births, fertility rates and infant migrants (1981 manual, 3.16, 3.17, 3.2.6 and 3.3.8).

Births are known values of the child's account, by the cohort of the mother.
"""

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import ALL
from popaccounts.model.arrays import Floats, Ints, ratio
from popaccounts.model.codes import EXTERNAL, Component, Method
from popaccounts.model.knowns import KNOWN_KEY, Knowns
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
    return births.with_columns(account=parent_index(births, layout)).by_region(layout.shape)


def births_from_rates(rates: Knowns, at_risk: Floats, layout: Layout, fertile_sex: FertileSex) -> Knowns:
    """Births = fertility rate x exposure of the fertile sex, which in the age-group model is by age group too."""
    place = rates.origin
    if layout.geometry is not None:
        place = layout.geometry.position(rates.final_age) * layout.shape[1] + rates.origin
    parents = of_parents(at_risk.reshape(len(at_risk), -1), layout, fertile_sex)[parent_index(rates, layout), place]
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


def infant_migrants(
    migrants: Cells, initial: Floats, births: Floats, layout: Layout, fertile_sex: FertileSex, share: float
) -> Knowns:
    """S_born[i,j] = s x sum over cohorts of births[i] S[i,j] / P[i], from the parents' accounts."""
    sexes = len(layout.sexes)
    per_parent = ratio(births, of_parents(initial, layout, fertile_sex))
    parents = layout.parents(fertile_sex)
    first_born = layout.shape[0] - sexes
    parts = []
    for child in range(sexes):
        parent_sex = migrants.account % sexes
        weight = per_parent[migrants.account - parent_sex + child, migrants.origin] * parents[child, parent_sex]
        moved = migrants.with_columns(people=share * weight * migrants.people).take(weight != 0)
        parts.append(_infants(moved.with_columns(account=first_born + child), Method.INFANT_MIGRANTS))
    return Knowns.concat(parts).summed("value", *KNOWN_KEY)


def infant_immigrants(immigrants: Cells, layout: Layout, share: float) -> Knowns:
    """S_born[X,j] = s x S[X,j] of the youngest existing cohort (3.31)."""
    sexes = len(layout.sexes)
    youngest = immigrants.take(immigrants.account < sexes)
    born = youngest.account.astype(np.int32) + (layout.shape[0] - sexes)
    estimated = youngest.with_columns(account=born, people=share * youngest.people)
    return _infants(estimated, Method.INFANT_IMMIGRANTS)


def rescaled(births: Floats, totals: Floats, layout: Layout) -> Floats:
    """Births by parent, scaled to the totals of the finished accounts, by child's sex and region."""
    by_sex = births.reshape(len(layout.cohorts), len(layout.sexes), -1)
    return (by_sex * ratio(totals, by_sex.sum(axis=0))).reshape(births.shape)


def flow_component(origin: Ints, destination: Ints) -> Ints:
    return np.select(
        [origin == EXTERNAL, destination == EXTERNAL],
        [np.int8(Component.IMMIGRATION), np.int8(Component.EMIGRATION)],
        np.int8(Component.MIGRATION),
    )


def _infants(cells: Cells, method: Method) -> Knowns:
    component = flow_component(cells.origin, cells.destination)
    return Knowns(cells.account, component, cells.origin, cells.destination, cells.people, method, born=True)
