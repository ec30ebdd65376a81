"""Whether targets can be met at all, given the zeros of a matrix, and if not, which are at fault.

Send each row's target through the nonzero cells to the columns' targets. If the largest flow leaves
some over, the rows that it is stuck in form a set that needs more than all its columns can take.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from popaccounts.model.arrays import Flags, Floats, Ints

FLOAT_NOISE = 2e-14
"""Of a matrix's total. Differences below this are floating point, not data."""
CAPACITY = 2**29


class Excess(NamedTuple):
    """Margins whose targets add up to more than those of all the opposite margins that they have cells in."""

    margins: Ints
    opposite: Ints
    people: float


class Fault(NamedTuple):
    """Why a matrix cannot be balanced: the rows, and the columns, that ask for more than their cells can reach."""

    rows: Excess
    columns: Excess


class Diagnosis(NamedTuple):
    """The verdict on one matrix. `fault` is None if its targets can be met."""

    fault: Fault | None
    forced_to_zero: Flags
    """Entries that are zero in every matrix that meets the targets. Factors would only approach that."""


def diagnose(row: Ints, column: Ints, row_targets: Floats, column_targets: Floats) -> Diagnosis:
    """Find whether one matrix can meet its targets. `row` and `column` are the positions of its nonzero entries."""
    rows, nodes = len(row_targets), len(row_targets) + len(column_targets)
    flow = _largest_flow(row, column + rows, row_targets, column_targets)
    dust = FLOAT_NOISE * max(row_targets.sum(), column_targets.sum())
    unmet = np.r_[row_targets, column_targets] - np.bincount(np.r_[row, column + rows], np.r_[flow, flow], nodes)
    # More can always go along a cell, and what has gone can be taken back.
    used = flow > dust
    tails, heads = np.r_[row, column[used] + rows], np.r_[column + rows, row[used]]
    if (unmet <= 2 * dust).all():
        graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(nodes, nodes))
        _, component = csgraph.connected_components(graph, connection="strong")
        return Diagnosis(None, component[row] != component[column + rows])

    short = np.flatnonzero(unmet > 2 * dust)
    ahead = _reached(tails, heads, short[short < rows], nodes)
    behind = _reached(heads, tails, short[short >= rows], nodes)

    def excess(margins: Flags, opposite: Flags, own: Floats, others: Floats) -> Excess:
        people = float(own[margins].sum() - others[opposite].sum())
        return Excess(np.flatnonzero(margins & (own > 0)), np.flatnonzero(opposite & (others > 0)), people)

    fault = Fault(
        excess(ahead[:rows], ahead[rows:], row_targets, column_targets),
        excess(behind[rows:], behind[:rows], column_targets, row_targets),
    )
    return Diagnosis(fault, np.zeros(len(row), bool))


def _largest_flow(tails: Ints, heads: Ints, supply: Floats, demand: Floats) -> Floats:
    """scipy's maximum flow takes 32-bit integers, so each pass sends what the last one's rounding left."""
    rows, nodes = len(supply), len(supply) + len(demand)
    source, sink = nodes, nodes + 1
    starts = np.r_[tails, heads, np.full(rows, source), np.arange(rows, nodes)]
    ends = np.r_[heads, tails, np.arange(rows), np.full(len(demand), sink)]
    targets, flow = np.r_[supply, demand], np.zeros(len(tails))
    bound = min(supply.sum(), demand.sum())
    floor = bound * FLOAT_NOISE / 100
    while len(tails) and bound > floor:
        unit = bound / CAPACITY
        left = targets - np.bincount(np.r_[tails, heads], np.r_[flow, flow], nodes)
        capacity = np.clip(np.r_[np.full(len(tails), bound), flow, left] / unit, 0, CAPACITY).astype(np.int32)
        graph: Any = sparse.csr_array((capacity, (starts.astype(np.int32), ends.astype(np.int32))), (sink + 1,) * 2)
        flow += csgraph.maximum_flow(graph, source, sink).flow[tails, heads] * unit
        # Rounding held back at most one unit on each edge of the smallest cut.
        bound = min(unit * (nodes + np.count_nonzero(flow)), bound / 2)
    return flow


def _reached(tails: Ints, heads: Ints, starts: Ints, nodes: int) -> Flags:
    edges = np.r_[tails, np.full(len(starts), nodes)], np.r_[heads, starts]
    graph = sparse.csr_array((np.ones(len(edges[0])), edges), shape=(nodes + 1, nodes + 1))
    reached = np.zeros(nodes + 1, bool)
    reached[csgraph.breadth_first_order(graph, nodes, return_predecessors=False)] = True
    return reached[:nodes]
