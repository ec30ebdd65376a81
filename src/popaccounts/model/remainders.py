"""Flows that no table gives, because they are what is left of a total.

There are two. Where a matrix stands beside in and out totals, the pool takes what the matrix leaves of them. And in the
closure `residual_migration`, net immigration is what the two stocks leave unexplained.

Both depend on the other migrants, and a census does not count all of those: it misses the infants, and those who die.
So the flows are first worked out from the tables at face value, and then again from the solved accounts, until they no
longer change. Where every table counts moves, the first answer is right, and the accounts are solved only once.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import ROUNDING, Cells, Margins
from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.codes import EXTERNAL, FLOWS, POOL_FLOWS, Component, Method, Split
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.findings import NOTICEABLE, Finding
from popaccounts.model.groups import Group
from popaccounts.model.keys import combine
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.zones import Shape, Zones

COUNTED_ONCE = (Split.WHOLE, Split.WITHOUT_INFANTS, Split.BY_MOTHER)
"""The other splits mark a second row for the same figure."""
ATTEMPTS = 40
CLOSE = 1e-11
"""As a share of the region's size. Each attempt comes about a hundred times closer than the one before."""


def with_remainders(
    group: Group, given: KnownParts, totals_are_net: bool = False
) -> tuple[KnownParts, Iterator[Iteration], list[Finding]]:
    """A group's known values with any remainders filled in, their iterations, and findings.

    The totals to take a matrix from are the rows with the method `REST_OF_TOTAL`.
    """
    has_totals = any((part.method == Method.REST_OF_TOTAL).any() for part in given.parts)
    if not has_totals and group.options.closure != "residual_migration":
        return given, group.iterations(given), []
    knowns = given.joined()
    is_total = knowns.method == Method.REST_OF_TOTAL
    totals, others, shape = knowns.take(is_total), knowns.take(~is_total), group.layout.shape
    size = 1 + knowns.with_columns(value=np.abs(knowns.value)).by_region(shape)

    def remainders(cells: Cells) -> Knowns:
        """With both signs of each, so that every attempt has the same rows."""
        rests = totals.with_columns(value=totals.value - _in_matrix(totals, cells, shape, totals_are_net))
        return Knowns.concat([rests, _residual_migration(group, others, cells)])

    # The pool's part depends on the matrix alone, and the residual on that part too.
    rests = remainders(_at_face_value(others, shape))
    pooled = rests.of(*POOL_FLOWS)
    rests = remainders(_at_face_value(Knowns.concat([others, pooled.take(pooled.value > 0)]), shape))
    for _ in range(ATTEMPTS):
        kept = rests.take((rests.value > 0) | (rests.method == Method.REST_OF_TOTAL))
        filled = Knowns.concat([others, kept.with_columns(value=np.maximum(kept.value, 0))])
        iterations = deque(group.iterations(KnownParts(filled)))
        if not iterations[-1].converged.all():
            break
        cells = Cells.concat([filled.cells(), *(part for own in iterations for part in own.converged_cells())])
        used, rests = rests, remainders(cells)
        change = (np.abs(rests.value - used.value) / size[rests.account, rests.region(shape.zones)]).max(initial=0)
        if change <= CLOSE:
            break
    else:
        if change > group.options.tolerance:
            raise RunError(
                f"The flows that are left over of their totals did not settle in {ATTEMPTS} attempts. "
                "Look for stocks and flows that contradict each other."
            )
    findings = [] if totals_are_net else _exceeded(rests, shape.zones)
    # Handed over one by one, so that each iteration's cells are freed once they are stored.
    return KnownParts(filled), (iterations.popleft() for _ in range(len(iterations))), findings


def _in_matrix(totals: Knowns, cells: Cells, shape: Shape, net: bool) -> Floats:
    """For each total, the migrants between regions whom it counts. Only a count of moves takes in those who die."""
    if not len(totals):
        return np.zeros(0)
    between = shape.zones.flow(cells.origin, cells.destination) == Component.MIGRATION
    moved = cells.take(between & (cells.origin != cells.destination))
    ages = np.unique(totals.final_age)
    if ages.any():
        moved = _at_ages_of_survivors(moved)
        moved = moved.take(np.isin(moved.final_age, ages))
    size = 2, 2, len(ages), *shape
    kind = ((2 * moved.born + moved.died) * size[2] + np.searchsorted(ages, moved.final_age)) * shape[0] + moved.account
    arriving, leaving = (sum_by(kind * shape[1] + end, moved.people, size) for end in (moved.destination, moved.origin))
    is_in = totals.component == Component.IN_MIGRATION
    place = np.searchsorted(ages, totals.final_age), totals.account, totals.region(shape.zones)
    shared = np.isin(totals.split, (Split.WITHOUT_INFANTS, Split.INFANTS_WITHIN))
    of_infants = totals.born & np.isin(totals.split, (Split.WHOLE, Split.BY_MOTHER))
    people = np.zeros(len(totals))
    for born, died in np.ndindex(2, 2):
        into, out = arriving[born, died][place], leaving[born, died][place]
        counted = (shared | (of_infants == born)) & (totals.is_moves | (not died))
        people += counted * np.where(is_in, into - net * out, out - net * into)
    return people


def _at_ages_of_survivors(moved: Cells) -> Cells:
    """A total files its moves by the age at the end. So a route's dead are shared among its survivors' ages."""
    route = np.unique(combine(moved.account, moved.origin, moved.destination), return_inverse=True)[1]
    living, dead = (sum_by(route, moved.people * (moved.died == died), (len(route),)) for died in (False, True))
    alive, per_survivor = moved.take(~moved.died), ratio(dead, living)[route[~moved.died]]
    return Cells.concat([alive, alive.with_columns(died=True, people=alive.people * per_survivor)])


def _residual_migration(group: Group, knowns: Knowns, cells: Cells) -> Knowns:
    """Net immigration = F - P - births + deaths - the net of all other flows. It comes as both of its signs."""
    if group.options.closure != "residual_migration":
        return Knowns.none()
    shape = group.layout.shape
    every = Margins.of(cells, shape)
    other = Margins.of(cells.take((cells.origin != EXTERNAL) & (cells.destination != EXTERNAL)), shape)
    gained = other.survivors_in + other.deaths_in - other.survivors_out - other.deaths_out
    final = knowns.of(Component.FINAL_POPULATION).by_region(shape)
    net = final - every.initial + every.deaths - gained
    net = np.where(np.abs(net) > ROUNDING * (final + np.abs(every.initial)), net, 0)
    account, region = shape.entries()
    flows = Knowns(account, Component.IMMIGRATION, region, region, shape.in_regions(net), Method.RESIDUAL_MIGRATION)
    flows = flows.take(np.isin(account, group.accounts))
    leaving = flows.with_columns(component=Component.EMIGRATION, destination=EXTERNAL, value=-flows.value)
    return group.scheme.as_moves(Knowns.concat([flows.with_columns(origin=EXTERNAL), leaving]))


def _at_face_value(knowns: Knowns, shape: Shape) -> Cells:
    """Accounts in which each count is taken as it stands, and no migrant dies."""
    counts = knowns.take(~knowns.is_rate & np.isin(knowns.split, COUNTED_ONCE))
    flows = counts.of(*FLOWS)
    moved = Cells(flows.account, flows.born, flows.origin, False, flows.destination, flows.value, Method.GIVEN)
    moved = moved.with_columns(final_age=flows.final_age)
    deaths = counts.of(Component.DEATHS).by_region(shape)
    start = counts.of(Component.INITIAL_POPULATION, Component.BIRTHS).placed(shape.zones).by_region(shape)
    account, region = shape.entries()
    stayed = shape.in_regions(start - deaths - Margins.of(moved, shape).initial)
    stayers = Cells(account, False, region, False, region, stayed, Method.GIVEN)
    return Cells.concat([moved, stayers, stayers.with_columns(died=True, people=shape.in_regions(deaths))])


def _exceeded(rests: Knowns, zones: Zones) -> list[Finding]:
    """The two rows that share an all-ages total are reported once."""
    once = np.isin(rests.split, COUNTED_ONCE)
    over = rests.take((rests.method == Method.REST_OF_TOTAL) & (rests.value < -NOTICEABLE) & once)
    return [
        Finding(
            "matrix_exceeds_total",
            f"The matrix of flows has {-value:,.6g} more than the total of {Component(component).label}. "
            "The matrix stands, and nobody goes through the pool.",
            int(account),
            int(region),
        )
        for component, account, region, value in zip(
            over.component, over.account, over.region(zones), over.value, strict=True
        )
    ]
