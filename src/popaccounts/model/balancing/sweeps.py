"""The manual's alternating sweeps (3.86, 3.87), with its three stopping tests (3.15.3)."""

import numpy as np

from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.balancing.batch import Factors, MatrixBatch
from popaccounts.model.balancing.options import Test


def solve_by_sweeps(problem: MatrixBatch, test: Test, tolerance: float, max_steps: int) -> Factors:
    """Scale rows and columns in turn, until a sweep changes little. The targets may then still be missed."""
    a, b = (problem.row_targets > 0).astype(float), (problem.column_targets > 0).astype(float)
    result = Factors(a.copy(), b.copy(), np.zeros(problem.blocks, int), np.zeros(problem.blocks, bool))
    for step in range(1, max_steps + 1):
        new_a = ratio(problem.row_targets, problem.row_sums(b))
        new_b = ratio(problem.column_targets, problem.column_sums(new_a))
        if test == "factors":
            change = np.maximum(ratio(np.abs(new_a - a), a).max(axis=1), ratio(np.abs(new_b - b), b).max(axis=1))
        else:
            before = problem.entries(a, b)
            moved = np.abs(problem.entries(new_a, new_b) - before)
            change = _largest(problem, moved if test == "cells_absolute" else ratio(moved, before))
        a, b = new_a, new_b
        stopped = change <= tolerance
        if stopped.any() or step == max_steps:
            result.put(~result.stopped, Factors(a, b, np.full(len(a), step), stopped))
            if stopped.all():
                break
            problem, a, b = problem.take(~stopped), a[~stopped], b[~stopped]
    return result


def _largest(problem: MatrixBatch, by_entry: Floats) -> Floats:
    bounds = problem.prior.indptr[:: problem.row_targets.shape[1]]
    return np.where(np.diff(bounds) > 0, np.maximum.reduceat(np.append(by_entry, 0), bounds[:-1]), 0)
