"""Balancing one matrix on plain arrays, with no study and no database."""

from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from popaccounts.errors import InputError
from popaccounts.model.arrays import Floats
from popaccounts.model.balancing.batch import MatrixBatch
from popaccounts.model.balancing.options import Test
from popaccounts.model.balancing.solver import solve_batch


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
    try:
        rows, columns = np.asarray(row_targets, float), np.asarray(column_targets, float)
        matrix = matrix if sparse.issparse(matrix) else np.asarray(matrix, float)
    except (TypeError, ValueError):
        raise InputError("The matrix and the targets must be arrays of numbers.") from None
    if np.shape(matrix) != rows.shape + columns.shape or rows.ndim != 1 or not rows.size * columns.size:
        raise InputError(f"A matrix of shape {np.shape(matrix)} needs one target for each row and each column.")
    if test not in get_args(Test):
        raise InputError(f"test must be one of {', '.join(get_args(Test))}.")
    if not tolerance >= 0:
        raise InputError("tolerance must be a number, and not negative.")
    if max_iterations is not None and max_iterations < 0:
        raise InputError("max_iterations must not be negative.")
    prior = sparse.csr_array(matrix, dtype=float)
    if not prior.has_canonical_format:
        prior = prior.copy()
        prior.sum_duplicates()
    if not all(0 <= array.min(initial=0) <= array.max(initial=0) < np.inf for array in (prior.data, rows, columns)):
        raise InputError("The matrix and the targets must be finite, and not negative.")

    outcome = solve_batch(MatrixBatch(prior, rows[None], columns[None]), test, tolerance, max_iterations)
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
