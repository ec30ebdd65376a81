"""Turns a period's in and out totals into flows between regions, for `method.destinations = "fitted"`.

    M[i,j] = a[i] pattern[i,j] b[j],   M[i,i] = 0

The factors a and b make the rows add up to the out totals, and the columns to the in totals. Each account is a block
of one batch for the balancing solver. In the aggregate model its infants are a block of their own, and in the
age-group model each of its final ages is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from popaccounts.errors import RunError, some
from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.barred import barred_cells
from popaccounts.model.codes import POOL_FLOWS, Component, Method, PatternSource, Split
from popaccounts.model.columns import Columns
from popaccounts.model.findings import MAY_NOT_CANCEL, NOTICEABLE, Finding
from popaccounts.model.fitting.patterns import (
    ADDED,
    Fitting,
    Routes,
    between_regions,
    distance_weights,
    every_route,
    matrix_routes,
)
from popaccounts.model.fitting.targets import DUST, MatrixTargets, reachable_targets, within_bars
from popaccounts.model.inputs import Inputs
from popaccounts.model.keys import combine
from popaccounts.model.knowns import KNOWN_KEY, KnownParts, Knowns
from popaccounts.model.layout import Layout

TOLERANCE = 1e-10


@dataclass(frozen=True)
class FittedTotals(Columns):
    """The record of a fit, one row for each in or out total, for `explain` and `verify`."""

    account: Ints
    born: Any
    component: Any
    region: Ints
    final_age: Any
    pattern_id: Any
    added: Floats
    """To every route of the pattern."""
    factor: Any
    """That of the known value, which is already multiplied into `total`."""
    total: Floats
    scale: Floats
    target: Floats
    """What the matrix holds of `scale * total`."""
    staying: Floats
    """The rest of it, in a run that has no pool to take that."""
    fit_factor: Floats
    """a for an out total, and b for an in total."""


class Fitted(NamedTuple):
    """Known values with flows in place of the totals, the records of the fit, and what it had to change."""

    knowns: KnownParts
    records: list[Columns]
    findings: list[Finding]


class _Solution(NamedTuple):
    flows: Routes
    a: Floats
    b: Floats
    solved: Flags


def with_fitted_matrix(knowns: KnownParts, inputs: Inputs, layout: Layout, fitting: Fitting | None) -> Fitted:
    """Replace the in and out totals among a period's known values, if its plan has a `fitting`."""
    if fitting is None or not len(totals := knowns.of(*POOL_FLOWS)):
        return Fitted(knowns, [], [])
    key = combine(totals.account, totals.born, totals.final_age)
    _, first, block = np.unique(key, return_index=True, return_inverse=True)
    blocks, region = totals.take(first), totals.region(layout.zones)
    is_in, shape = totals.component == Component.IN_MIGRATION, (len(first), layout.shape[1])
    leaving, arriving = (sum_by(block * shape[1] + region, totals.value * side, shape) for side in (~is_in, is_in))
    targets = reachable_targets(leaving, arriving)
    if barred := barred_cells(layout):
        targets = within_bars(
            targets, leaving, arriving, barred.kinds, barred.kind[blocks.born.astype(int), blocks.account], layout.zones
        )
    solution, added, records = _fit(targets, blocks, inputs, layout, fitting)
    if not solution.solved.all():
        names = some(f"({layout.describe(account)})" for account in np.unique(blocks.account[~solution.solved]))
        remedy = "Check them against the table barred, or set" if barred else "Set"
        raise RunError(f'No matrix could be fitted to the totals of {names}. {remedy} method.destinations = "pool".')

    def by_total(of_out: Floats, of_in: Floats) -> Floats:
        return np.where(is_in, of_in[block, region], of_out[block, region])

    scale, target = np.where(is_in, targets.scale[block, region], 1), by_total(targets.leaving, targets.arriving)
    rest = scale * totals.value - target
    rest = np.where(rest > DUST * target, rest, 0)
    record = FittedTotals(
        totals.account,
        totals.born,
        totals.component,
        region,
        totals.final_age,
        fitting.source,
        added[block],
        totals.factor,
        totals.value,
        scale,
        target,
        rest * (not fitting.has_pool),
        by_total(solution.a, solution.b),
    )
    routes = solution.flows.take(solution.flows.weight > 0)
    flows = blocks.with_columns(component=Component.MIGRATION, method=Method.FITTED, factor=1.0).take(routes.block)
    flows = flows.with_columns(origin=routes.origin, destination=routes.destination, value=routes.weight)
    unfitted = totals.with_columns(value=rest, method=Method.UNFITTED, factor=1.0).take((rest > 0) & fitting.has_pool)
    # The two rows that share an all-ages total are reported once.
    once = np.isin(totals.split, (Split.WHOLE, Split.WITHOUT_INFANTS))
    findings = list(_findings(record.take(once), rest[once], layout, fitting))
    others = knowns.each(lambda part: part.take(~part.among(POOL_FLOWS)))
    filled = KnownParts(*others.parts, flows.summed("value", *KNOWN_KEY), unfitted).compacted()
    return Fitted(filled, [record, *records], findings)


def _fit(
    targets: MatrixTargets, blocks: Knowns, inputs: Inputs, layout: Layout, fitting: Fitting
) -> tuple[_Solution, Floats, list[Columns]]:
    """The fitted blocks, what was added to the pattern of each, and the record of that pattern."""
    leaves, enters, accounts = targets.leaving > 0, targets.arriving > 0, blocks.account

    def fitted(routes: Routes) -> _Solution:
        if barred := barred_cells(layout):
            routes = routes.take(
                ~barred.has(accounts[routes.block], blocks.born[routes.block], routes.origin, routes.destination)
            )
        return _balanced(routes, targets)

    if fitting.period is None:
        routes = every_route(leaves, enters)
        if fitting.source == PatternSource.DISTANCE:
            routes = routes.with_columns(
                weight=distance_weights(inputs, layout.shape[1])[routes.origin, routes.destination]
            )
        return fitted(routes), np.zeros(len(accounts)), []

    rows = between_regions(inputs.rows("migration", fitting.period))
    routes, groups = matrix_routes(rows, accounts, layout, fitting)
    solution = fitted(routes)
    # Half a person would swamp a pattern of rates, so there the smallest rate stands for one person.
    added = ~solution.solved * ADDED * (rows.value.min() if rows.is_rate.any() else 1)
    if not solution.solved.all():
        more = every_route(leaves & ~solution.solved[:, None], enters)
        more = more.with_columns(weight=added[more.block])
        solution = fitted(Routes.concat([routes, more]))
    return solution, added, [groups]


def _balanced(routes: Routes, targets: MatrixTargets) -> _Solution:
    """Scale the routes to the targets. Weights that are given twice for one route are added."""
    # Imported here, so that a run which neither fits nor balances never waits for scipy.
    from scipy.sparse import csr_array

    from popaccounts.model.balancing.batch import MatrixBatch
    from popaccounts.model.balancing.solver import solve_batch

    zones, size = targets.leaving.shape[1], targets.leaving.size
    row, column = routes.block * zones + routes.origin, routes.block * zones + routes.destination
    is_open = (targets.leaving.take(row) > 0) & (targets.arriving.take(column) > 0)
    is_open &= ~targets.hub.any(axis=1).take(routes.block) | targets.hub.take(row) | targets.hub.take(column)
    pattern = csr_array((routes.weight[is_open], (row[is_open], column[is_open])), shape=(size, size))
    batch = MatrixBatch(pattern, targets.leaving, targets.arriving)
    outcome = solve_batch(batch, "margins", TOLERANCE)
    block, origin = np.divmod(batch.entry_rows.astype(np.int32), zones)
    flows = Routes(block, origin, (pattern.indices % zones).astype(np.int32), outcome.entries)
    return _Solution(flows, outcome.factors.rows, outcome.factors.columns, outcome.factors.stopped)


def _findings(totals: FittedTotals, rest: Floats, layout: Layout, fitting: Fitting) -> Iterator[Finding]:
    """One of each kind for the period, since small cohorts give hundreds of cases."""
    is_in = totals.component == Component.IN_MIGRATION
    migrants = totals.total[~is_in].sum()

    def named(chosen: Flags) -> str:
        accounts = np.unique(totals.account[chosen])
        names = some((f"({layout.describe(account)})" for account in accounts), 3)
        return f" in {len(accounts):,} of {layout.shape[0]:,} accounts: {names}" * (layout.shape[0] > 1)

    change = (totals.scale - 1) * totals.total
    if np.abs(change).sum() > max(0.5, MAY_NOT_CANCEL * migrants):
        scaled = np.abs(change) > NOTICEABLE
        factors = " to ".join(dict.fromkeys(f"{pick(totals.scale[scaled]):.4g}" for pick in (np.min, np.max)))
        by_region = sum_by(totals.region, change, layout.shape[1:])
        worst = int(np.abs(by_region).argmax())
        yield Finding(
            "in_totals_scaled",
            f"To equal the out-migrants, the in-migrants are multiplied by {factors}{named(scaled)}. That adds "
            f"{change[change > 0].sum():,.1f} people and removes {np.abs(change[change < 0]).sum():,.1f}. The total of "
            f"{layout.zones.codes[worst]} changes most, by {by_region[worst]:+,.1f}. If the study covers only part of "
            "a country, count those who cross its edge as immigration and emigration.",
        )
    if (totals.added > 0).any():
        yield Finding(
            "pattern_filled",
            f"The totals need routes on which the matrix of {fitting.period} has nobody, so {totals.added.max():.3g} "
            f"is added to every route of the pattern{named(totals.added > 0)}.",
        )
    if (rest > NOTICEABLE).any():
        fate = "They go through the pool" if fitting.has_pool else "This run has no pool, so those moves are left out"
        yield Finding(
            "totals_not_fitted",
            f"{rest[~is_in].sum():,.1f} of {migrants:,.0f} out-migrants, and {rest[is_in].sum():,.1f} in-migrants, "
            f"have no other region to go to or come from{named(rest > NOTICEABLE)}. {fate}.",
        )
