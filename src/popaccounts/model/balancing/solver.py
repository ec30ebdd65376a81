"""Balances a batch of matrices, and says why where it cannot."""

from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from popaccounts.errors import InputError
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.balancing.feasibility import Fault, diagnose
from popaccounts.model.balancing.newton import solve_by_newton
from popaccounts.model.balancing.options import Test
from popaccounts.model.balancing.problem import Factors, Problem
from popaccounts.model.balancing.sweeps import solve_by_sweeps

FIRST_TRY = 8
"""Newton steps. A matrix that balances in these has shown that it can, and needs no diagnosis."""
SUSPICIOUS_SPREAD = 1e4
"""Factors this far apart may be squeezing out a cell that should be cleared."""
MAX_NEWTON_STEPS, MAX_SWEEPS = 500, 100_000


class Outcome(NamedTuple):
    factors: Factors
    cleared: Flags
    """By entry: forced to zero by the targets."""
    faults: dict[int, Fault]
    """By block: why its targets cannot be met."""
    margin_error: Floats
    entries: Floats


def solve(problem: Problem, test: Test, tolerance: float, max_steps: int | None = None) -> Outcome:
    """A block is balanced where `factors.stopped`, which an impossible one never is."""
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


@dataclass(frozen=True)
class Balanced:
    """The result of `balance`. Look at `converged` before using the matrix."""

    matrix: Any
    row_factors: Floats
    column_factors: Floats
    converged: bool
    """The targets can be met, and the stopping test was passed."""
    margin_error: float
    """The largest miss of a row or column, as a share of its target."""
    steps: int
    rows_at_fault: list[int]
    """If the targets cannot be met: rows that together need more than their columns can take."""
    columns_at_fault: list[int]


def balance(
    matrix: Any,
    row_targets: ArrayLike,
    column_targets: ArrayLike,
    *,
    test: Test = "margins",
    tolerance: float = 1e-9,
    max_iterations: int | None = None,
) -> Balanced:
    """Scale the rows and columns of a dense or sparse matrix to meet targets. Zeros stay zero.

    `margins` uses Newton steps. `factors`, `cells_relative` and `cells_absolute` use alternating sweeps,
    and stop when a sweep changes those by less than `tolerance`.
    """
    rows, columns = np.asarray(row_targets, float), np.asarray(column_targets, float)
    if np.shape(matrix) != rows.shape + columns.shape or rows.ndim != 1 or not rows.size * columns.size:
        raise InputError(f"A matrix of shape {np.shape(matrix)} needs one target for each row and each column.")
    if test not in get_args(Test):
        raise InputError(f"test must be one of {', '.join(get_args(Test))}.")
    prior = sparse.csr_array(matrix, dtype=float)
    if not prior.has_canonical_format:
        prior = prior.copy()
        prior.sum_duplicates()
    if not all(0 <= array.min(initial=0) <= array.max(initial=0) < np.inf for array in (prior.data, rows, columns)):
        raise InputError("The matrix and the targets must be finite, and not negative.")

    outcome = solve(Problem(prior, rows[None], columns[None]), test, tolerance, max_iterations)
    result = sparse.csr_array((outcome.entries, prior.indices.copy(), prior.indptr.copy()), shape=prior.shape)
    factors, fault = outcome.factors, outcome.faults.get(0)
    return Balanced(
        result if sparse.issparse(matrix) else result.toarray(),
        factors.rows[0],
        factors.columns[0],
        bool(factors.stopped[0]),
        float(outcome.margin_error[0]),
        int(factors.steps[0]),
        fault.rows.margins.tolist() if fault else [],
        fault.columns.margins.tolist() if fault else [],
    )
