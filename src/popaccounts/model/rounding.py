"""Rounds a table to whole people so that it still adds up: controlled rounding.

Each figure goes to the whole number just below or just above it, and so does each of its sums. So zeros stay zero, and
sums that were whole stay exact.

Think of people who flow from the grand total out to the rows, through the cells to the columns, and back. Every figure
and sum is an arc of that network, and as many people leave each node as enter it. A flow within whole bounds can always
be made whole, so such a rounding exists. The one nearest to the figures is the flow of least cost.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Array, Floats, Ints, sum_by
from popaccounts.model.keys import combine, group

DUST = 1e-6
"""A figure this near to a whole number is taken to be that number."""
SLIGHT, SUM, STOCK, TOTAL = 0.001, 2.0, 100.0, 1000.0
"""Weights, against 1 for a cell. Final stocks and totals appear in several tables, which should agree on them."""


class Sums(NamedTuple):
    """Finer sums, made by splitting each of those before them by `label`. Arrays have a value for each cell."""

    label: Array
    weight: float | Floats = SUM
    """How much it matters that the sum takes its nearest whole number."""
    aim: Floats | None = None
    """What the cell's sum should come near to, if not to its own value. NaN where it has no such aim."""


class _Arcs(NamedTuple):
    tail: Ints
    head: Ints
    people: Floats
    cost: Floats
    """Of rounding up, rather than down."""


def whole_people(people: Floats, rows: Sequence[Sums] = (), columns: Sequence[Sums] = ()) -> Floats:
    """Round the cells of a table, which may be negative, and keep the grand total and the sums of both sides.

    `rows` and `columns` each list their splits from the coarsest to the finest. With `rows` of region and then sex, the
    sums kept are those of each region, and of each sex within it. Only the cells that are listed take time or memory.
    """
    if not len(people):
        return np.zeros(0)
    total = np.array([people.sum()])
    arcs = [_Arcs(np.array([1]), np.array([0]), total, _cost(total, total, TOTAL))]
    starts, nodes = _add_sums(arcs, people, rows, np.zeros(len(people), int), 2, outward=True)
    ends, nodes = _add_sums(arcs, people, columns, np.ones(len(people), int), nodes, outward=False)
    # No two arcs may join the same nodes, so cells that share both a row and a column are taken in turns.
    order, firsts = group(combine(starts, ends))
    if len(firsts) < len(people):
        turn = np.empty(len(people), int)
        turn[order] = np.arange(len(people)) - np.repeat(firsts, np.diff(firsts, append=len(people)))
        starts, nodes = _add_sums(arcs, people, [Sums(turn, SLIGHT)], starts, nodes, outward=True)
    arcs.append(_Arcs(starts, ends, people, _cost(people, people, 1.0)))
    return _whole_flow(_Arcs(*map(np.concatenate, zip(*arcs, strict=True))), nodes)[-len(people) :]


def _add_sums(
    arcs: list[_Arcs], people: Floats, splits: Sequence[Sums], node: Ints, nodes: int, outward: bool
) -> tuple[Ints, int]:
    """Add an arc and a node for each sum of the `splits`, which lead on from each cell's `node`.

    Returns the node of each cell's finest sum, and the new number of nodes.
    """
    for split in splits:
        _, first, within = np.unique(combine(node, split.label), return_index=True, return_inverse=True)
        sums = sum_by(within, people, (len(first),))
        aims = sums if split.aim is None else np.where(np.isnan(split.aim[first]), sums, split.aim[first])
        cost = _cost(sums, aims, np.broadcast_to(split.weight, len(people))[first])
        coarse, fine = node[first], nodes + np.arange(len(first))
        arcs.append(_Arcs(coarse, fine, sums, cost) if outward else _Arcs(fine, coarse, sums, cost))
        node, nodes = nodes + within, nodes + len(first)
    return node, nodes


def _cost(people: Floats, aims: Floats, weight: float | Floats) -> Floats:
    """How much further from its aim a figure is when rounded up than when rounded down.

    A database's sums vary in their last digits, so those are cut off. Of equal figures, the first gains first.
    """
    fraction = np.round(aims - np.floor(people), 4)
    return weight * (1 - 2 * fraction + np.sign(people) * np.linspace(0, 1e-4, len(people)))


def _whole_flow(arcs: _Arcs, nodes: int) -> Floats:
    """The whole flow of least cost in which every arc is rounded up or down."""
    # The dust of all the arcs together must stay under one person, or there might be no such flow.
    is_whole = np.abs(arcs.people - np.rint(arcs.people)) <= min(DUST, 0.5 / len(arcs.people))
    # Adding 0 turns -0 into 0.
    flow = np.where(is_whole, np.rint(arcs.people), np.floor(arcs.people) + (arcs.cost < 0)) + 0.0
    surplus = sum_by(arcs.head, flow, (nodes,)) - sum_by(arcs.tail, flow, (nodes,))
    if not surplus.any():
        return flow

    # Imported here, as scipy takes longer to load than most tables take to round.
    from popaccounts.model.least_cost_flow import arcs_used

    # Each arc is at its nearest. Rounding it the other way sends one more person along it, or one back.
    free = np.flatnonzero(~is_whole)
    is_up, ends = arcs.cost[free] < 0, np.array([arcs.tail[free], arcs.head[free]])
    tail, head = np.where(is_up, ends[::-1], ends)
    flow[free] += np.where(is_up, -1, 1) * arcs_used(tail, head, np.rint(np.abs(arcs.cost[free]) * 1e7), surplus)
    return flow
