"""What the accounts of those born in a period need from their parents' (1981 manual, 3.2.6, 3.3.8 and 3.16).

Infants are solved after the other cohorts, for two reasons. Where fertility is given as rates, births follow from the
parents' exposure. And a census that asks where people lived five years ago misses every child under five, so the
migration of infants has to be estimated from that of their parents.
"""

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import ALL
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.barred import is_barred
from popaccounts.model.births import births_by_parent, births_from_rates, of_parents
from popaccounts.model.codes import Component, Method
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.knowns import KNOWN_KEY, KnownParts, Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import FertileSex
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.results import Accounts
from popaccounts.model.zones import INFLOWS, Zones


def complete_infants(infants: KnownParts, existed: KnownParts, parents: Accounts, plan: PeriodPlan) -> KnownParts:
    """The infants' known values, with births in place of fertility rates, and the migrants that the tables lack.

    `existed` are the known values of the other cohorts, and `parents` their finished accounts.
    """
    births = infants.of(Component.BIRTHS)
    rates = births.take(births.is_rate)
    from_rates = births_from_rates(rates, parents.parents_at_risk(rates)) if len(rates) else rates
    parts = [*infants.parts, from_rates]
    if plan.estimated_infants:
        parts += _migrants(Knowns.concat([births.take(~births.is_rate), from_rates]), existed, parents, plan)
    return plan.scheme.infants_by_mother(KnownParts(*parts))


def _migrants(counted: Knowns, existed: KnownParts, parents: Accounts, plan: PeriodPlan) -> list[Knowns]:
    """The infants of each flow that lacks them, from the `counted` births and the parents' migration."""
    scheme, layout, share = plan.scheme, plan.layout, plan.born.infant_migration_share
    # Where the mothers' ages are only assumed, the youngest children are a better guide to how infants move.
    mother_age = np.where(counted.method == Method.MOTHERS_ASSUMED, ALL.id, counted.mother_age)
    if layout.zones.states.born_into is not None:
        # A child does not marry when its mother does.
        counted, mother_age = counted.placed(layout.zones), np.full(len(counted), ALL.id)
    births = births_by_parent(counted.with_columns(mother_age=mother_age), layout)
    parts = []
    as_given = scheme.infants_follow_given_flows or move_rule(plan.born).needs_moves
    for component in plan.estimated_infants:
        given = existed.of(component)
        flows = _amounts(given, parents) if as_given else _survivors(parents)
        flows = flows.take(layout.zones.is_flow(component, flows.origin, flows.destination))
        if component in INFLOWS:
            estimated = infant_immigrants(flows, layout, share).summed("value", "account", "destination")
        else:
            estimated = infant_migrants(flows, parents.existed.initial, births, layout, plan.existed.fertile_sex, share)
        estimated = estimated.take(~is_barred(estimated, layout))
        parts.append(scheme.infants_by_age(estimated.with_columns(is_moves=as_given and bool(given.is_moves.any()))))
    return parts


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
        parts.append(_infants(moved.with_columns(account=first_born + child), Method.INFANT_MIGRANTS, layout.zones))
    return Knowns.concat(parts).summed("value", *KNOWN_KEY)


def infant_immigrants(immigrants: Cells, layout: Layout, share: float) -> Knowns:
    """S_born[X,j] = s x S[X,j] of the youngest existing cohort (3.31)."""
    sexes = len(layout.sexes)
    youngest = immigrants.take(immigrants.account < sexes)
    born = youngest.account.astype(np.int32) + (layout.shape[0] - sexes)
    estimated = youngest.with_columns(account=born, people=share * youngest.people)
    return _infants(estimated, Method.INFANT_IMMIGRANTS, layout.zones)


def _infants(cells: Cells, method: Method, zones: Zones) -> Knowns:
    component = zones.flow(cells.origin, cells.destination)
    return Knowns(cells.account, component, cells.origin, cells.destination, cells.people, method, born=True)


def _survivors(parents: Accounts) -> Cells:
    return Cells.concat([part.take(~part.died & (part.origin != part.destination)) for part in parents.parts])


def _amounts(flows: Knowns, parents: Accounts) -> Cells:
    base = parents.existed.initial[flows.account, flows.region(parents.layout.zones)]
    moves = flows.value * np.where(flows.is_rate, base, 1)
    return Cells(flows.account, False, flows.origin, False, flows.destination, moves, Method.GIVEN)
