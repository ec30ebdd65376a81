"""The cheapest way to carry surpluses to shortfalls through a network whose arcs each take one person.

This is the primal-dual method. Each round prices the nodes by their shortest paths, and sends as many people as it can
along the arcs that then cost nothing. A general linear program is far slower on the accounts of thousands of regions.
"""

from itertools import cycle

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra, maximum_flow

from popaccounts.model.arrays import Flags, Floats, Ints


def arcs_used(tail: Ints, head: Ints, cost: Floats, surplus: Floats) -> Flags:
    """Which arcs carry a person, so that every node's `surplus` is cleared at the least cost.

    Costs are whole numbers, so that sums of them are exact, and none is negative. No two arcs join the same two nodes.
    """
    nodes, used = len(surplus), np.zeros(len(tail), bool)
    tail, head, cost, surplus = tail.astype(np.int32), head.astype(np.int32), cost.copy(), surplus.copy()
    # Searching from each end in turn takes far fewer rounds than from one.
    directions = cycle((1, -1))
    while surplus.any():
        sign = next(directions)
        start, end = (tail, head)[::sign]
        distance = dijkstra(
            _network(start, end, cost, nodes), indices=np.flatnonzero(sign * surplus > 0), min_only=True
        )
        distance = np.minimum(distance, distance[np.isfinite(distance)].max())
        cost += distance.take(start)
        cost -= distance.take(end)
        free = np.flatnonzero(cost == 0)
        taken = free[_most_people(tail[free], head[free], surplus)]
        if not len(taken):
            raise AssertionError("a surplus has no way to a shortfall")
        surplus += np.bincount(head[taken], minlength=nodes) - np.bincount(tail[taken], minlength=nodes)
        # An arc that has been taken can be taken back.
        tail[taken], head[taken], used[taken] = head[taken], tail[taken], ~used[taken]
    return used


def _network(start: Ints, end: Ints, cost: Floats, nodes: int) -> csr_array:
    arcs = coo_array((cost, (start, end)), (nodes, nodes))
    # No arc is repeated, and the search needs no order, so scipy is spared sorting them in every round.
    arcs.has_canonical_format = True
    return arcs.tocsr()


def _most_people(tail: Ints, head: Ints, surplus: Floats) -> Flags:
    """Which of these arcs carry a person, when as many as possible go from the surpluses to the shortfalls."""
    source, sink = len(surplus), len(surplus) + 1
    over, under = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
    starts = np.r_[tail, np.full(len(over), source), under].astype(np.int32)
    ends = np.r_[head, over, np.full(len(under), sink)].astype(np.int32)
    room = np.r_[np.ones(len(tail)), surplus[over], -surplus[under]].astype(np.int32)
    flow = maximum_flow(csr_array((room, (starts, ends)), (sink + 1, sink + 1)), source, sink).flow
    return flow[starts, ends][: len(tail)] > 0
