"""Balances a batch of matrices, and says why where it cannot.

Most matrices balance in a few Newton steps. Only the others are examined for targets that cannot be met, and for cells
that must become zero, and are then solved again.
"""

from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.balancing.batch import Factors, MatrixBatch
from popaccounts.model.balancing.feasibility import Fault, diagnose
from popaccounts.model.balancing.newton import solve_by_newton
from popaccounts.model.balancing.options import Test
from popaccounts.model.balancing.sweeps import solve_by_sweeps

FIRST_TRY = 8
"""Newton steps. A matrix that balances in these has shown that it can, and needs no diagnosis."""
SUSPICIOUS_SPREAD = 1e4
"""Factors this far apart may be squeezing out a cell that should be cleared."""
MAX_NEWTON_STEPS, MAX_SWEEPS = 500, 100_000


class Outcome(NamedTuple):
    """A batch after balancing. `entries` are the scaled values, and `margin_error` is each block's largest miss."""

    factors: Factors
    cleared: Flags
    """By entry: forced to zero by the targets."""
    faults: dict[int, Fault]
    """By block: why its targets cannot be met."""
    margin_error: Floats
    entries: Floats


def solve_batch(problem: MatrixBatch, test: Test, tolerance: float, max_steps: int | None = None) -> Outcome:
    """Balance every block until it passes `test`. Those that did, and only those, have `factors.stopped` true."""
    limit = max_steps or (MAX_NEWTON_STEPS if test == "margins" else MAX_SWEEPS)
    first_try = min(FIRST_TRY, limit) if test == "margins" else 0
    # However loose the user's tolerance, only a close fit shows that the targets can be met.
    factors = solve_by_newton(problem, min(tolerance, 1e-9), first_try)
    smallest = np.where(problem.row_targets > 0, factors.rows, np.inf).min(axis=1)
    doubtful = ~factors.stopped | (factors.rows.max(axis=1) > SUSPICIOUS_SPREAD * smallest)

    cleared, faults = np.zeros(problem.prior.nnz, bool), {}
    for block in np.flatnonzero(doubtful).tolist():
        span, rows, columns = problem.span(block), problem.row_targets[block], problem.column_targets[block]
        row, column = problem.entry_rows[span] % len(rows), problem.prior.indices[span] % len(columns)
        live = (problem.prior.data[span] > 0) & (rows[row] > 0) & (columns[column] > 0)
        # Several cells may share a place in the matrix.
        places, which = np.unique(row[live] * len(columns) + column[live], return_inverse=True)
        fault, forced = diagnose(places // len(columns), places % len(columns), rows, columns)
        cleared[span][live] = forced[which]
        if fault is not None:
            faults[block] = fault
            doubtful[block] = False
            factors.rows[block], factors.columns[block], factors.stopped[block] = 1, 1, False
    if cleared.any():
        problem = problem.with_entries(np.where(cleared, 0, problem.prior.data))
    if doubtful.any() and test == "margins":
        factors.put(doubtful, solve_by_newton(problem.take(doubtful), tolerance, limit))
    elif doubtful.any():
        factors.put(doubtful, solve_by_sweeps(problem.take(doubtful), test, tolerance, limit))
    errors, entries = problem.margin_error(*factors[:2]), problem.entries(*factors[:2])
    return Outcome(factors, cleared, faults, errors, entries)
