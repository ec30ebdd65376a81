"""What the `born` accounts need from their parents' finished accounts."""

import numpy as np

from popaccounts.model.accounts import Cells, without_external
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
from popaccounts.model.codes import EXTERNAL, Component, Method
from popaccounts.model.knowns import Knowns
from popaccounts.model.results import Accounts
from popaccounts.study.plan import PeriodPlan


def complete_infants(infants: Knowns, existed: Knowns, parents: Accounts, plan: PeriodPlan) -> Knowns:
    """Add births where rates are given, and the migrants that the tables lack."""
    layout, options, fertile_sex = plan.layout, plan.born, plan.existed.fertile_sex
    rates = infants.take(infants.among([Component.BIRTHS]) & infants.is_rate)
    infants = Knowns.concat([infants, births_from_rates(rates, parents.birth_exposure, layout, fertile_sex)])
    births = births_by_parent(infants.take(infants.among([Component.BIRTHS]) & ~infants.is_rate), layout)
    if not plan.estimated_infants:
        return infants

    in_moves = options.moves == "markov"
    flows = _moves(existed, parents) if in_moves else _survivors(parents)
    flows = flows.take(np.isin(flow_component(flows.origin, flows.destination), plan.estimated_infants))
    share, arriving = options.infant_migration_share, flows.origin == EXTERNAL
    estimates = [
        infant_migrants(flows.take(~arriving), parents.existed.initial, births, layout, fertile_sex, share),
        infant_immigrants(flows.take(arriving), layout, share),
    ]
    return Knowns.concat([infants, *(part.with_columns(is_moves=in_moves) for part in estimates)])


def _survivors(parents: Accounts) -> Cells:
    return Cells.concat([part.take(~part.died & (part.origin != part.destination)) for part in parents.parts])


def _moves(existed: Knowns, parents: Accounts) -> Cells:
    """The Markov conversion needs moves, so infants take a share of their parents' moves."""
    flows = existed.take(existed.is_moves)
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
