"""What the `born` accounts need from their parents' finished accounts."""

import numpy as np

from popaccounts.model.accounts import Cells, without_external
from popaccounts.model.age_groups.spreading import by_mother, infants_by_age
from popaccounts.model.ages import ALL
from popaccounts.model.arrays import Floats
from popaccounts.model.births import (
    births_by_parent,
    births_from_rates,
    flow_component,
    infant_immigrants,
    infant_migrants,
    rescaled,
)
from popaccounts.model.codes import Component, Method
from popaccounts.model.knowns import Knowns
from popaccounts.model.results import Accounts
from popaccounts.study.planning.plan import PeriodPlan


def complete_infants(infants: Knowns, existed: Knowns, parents: Accounts, plan: PeriodPlan) -> Knowns:
    """Add births where rates are given, and the migrants that the tables lack."""
    layout, options, fertile_sex = plan.layout, plan.born, plan.existed.fertile_sex
    rates = infants.take(infants.among([Component.BIRTHS]) & infants.is_rate)
    infants = Knowns.concat(
        [
            infants,
            births_from_rates(
                rates, parents.time_at_age if layout.geometry else parents.birth_exposure, layout, fertile_sex
            ),
        ]
    )
    births = births_by_parent(infants.take(infants.among([Component.BIRTHS]) & ~infants.is_rate), layout)
    parts = [infants]
    # These two models read moves themselves, so infants take a share of their parents' flows as given.
    as_given = options.moves == "markov" or layout.geometry is not None
    for component in plan.estimated_infants:
        given = existed.of(component)
        flows = _amounts(given, parents) if as_given else _survivors(parents)
        flows = flows.take(flow_component(flows.origin, flows.destination) == component)
        share = options.infant_migration_share
        if component == Component.IMMIGRATION:
            estimated = infant_immigrants(flows, layout, share).summed("value", "account", "destination")
        else:
            estimated = infant_migrants(flows, parents.existed.initial, births, layout, fertile_sex, share)
        estimated = estimated.with_columns(is_moves=as_given and bool(given.is_moves.any()))
        parts.append(infants_by_age(estimated, layout) if layout.geometry else estimated)
    return by_mother(Knowns.concat(parts)) if layout.geometry else Knowns.concat(parts)


def _survivors(parents: Accounts) -> Cells:
    return Cells.concat([part.take(~part.died & (part.origin != part.destination)) for part in parents.parts])


def _amounts(flows: Knowns, parents: Accounts) -> Cells:
    moves = flows.value * np.where(flows.is_rate, parents.existed.initial[flows.account, flows.region], 1)
    return Cells(flows.account, False, flows.origin, False, flows.destination, moves, Method.GIVEN)


def final_births(accounts: Accounts, births: Knowns) -> Floats:
    """Births by parent, scaled to the finished accounts, whose births may have been solved for or balanced."""
    layout = accounts.layout
    totals = without_external(np.maximum(accounts.born.initial[-len(layout.sexes) :], 0))
    if layout.is_aggregate:
        return totals
    by_parent = rescaled(
        births_by_parent(births.take(~births.is_rate & (births.mother_age != ALL.id)), layout), totals, layout
    )
    if layout.is_born.any():
        placed = by_parent.reshape(len(layout.cohorts), *totals.shape).sum(axis=0) > 0
        by_parent[layout.is_born] = np.where(placed, 0, totals)
    return by_parent


def children_by_age(accounts: Accounts, births: Knowns) -> Floats:
    """In the age-group model: the same, by the parents' age at the birth."""
    return final_births(accounts, births.with_columns(mother_age=births.final_age))
