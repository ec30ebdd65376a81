"""The second-order solver.

Given the row factors, the column factors that meet the columns are known, so only u = log A is
sought. It minimizes the convex function sum(c log K'A) - r.u, whose gradient is the rows' error.
Stayers dominate accounts, which makes alternating sweeps crawl; Newton steps do not mind. Each step
is solved by conjugate gradients, for all blocks at once, from products with the sparse matrix alone.
"""

import numpy as np

from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.balancing.batch import Factors, MatrixBatch, relative_error

LONGEST_STEP = 4.0
"""In log A. The quadratic model means nothing further out."""
LARGEST_FACTOR = 1e100
HALVINGS = 30


def solve_by_newton(problem: MatrixBatch, tolerance: float, max_steps: int, start: Floats | None = None) -> Factors:
    """Find factors that meet every target to a relative `tolerance`, from the row factors `start` if given.

    A block that fails within `max_steps` has `stopped` false.
    """
    r, c = problem.row_targets, problem.column_targets
    a = (r > 0).astype(float) if start is None else start
    steps, stuck = np.zeros(problem.blocks, int), np.zeros(problem.blocks, bool)
    sums = problem.column_sums(a)
    while True:
        b = ratio(c, sums)
        rows = a * problem.row_sums(b)
        error = np.maximum(relative_error(rows, r), ((sums <= 0) & (c > 0)).any(axis=1))
        stuck |= (a.max(axis=1) > LARGEST_FACTOR) | (b.max(axis=1) > LARGEST_FACTOR)
        active = (error > tolerance) & (steps < max_steps) & ~stuck
        if not active.any():
            return Factors(a, b, steps, error <= tolerance)
        if problem.blocks > 1 and active.sum() <= problem.blocks // 2:
            factors = Factors(a, b, steps.copy(), error <= tolerance)
            rest = solve_by_newton(problem.take(active), tolerance, max_steps - steps.max(), a[active])
            factors.put(active, rest._replace(steps=rest.steps + steps[active]))
            return factors
        steps += active

        if (far := active & (error > 0.5)).any():
            # A sweep always helps, and fixes a row that is out by orders of magnitude at once.
            a = np.where(far[:, None] & (rows > 0), a * ratio(r, rows), a)
            sums = problem.column_sums(a)
            b = ratio(c, sums)
            rows = a * problem.row_sums(b)
        weights = ratio(b, sums)
        curvature = rows - a * a * problem.squared_row_sums(weights)
        # Solving more exactly than the step's own error, about error squared, would be wasted.
        accuracy = np.maximum(np.minimum(error, 0.1) * 0.1, 0.5 * tolerance / np.maximum(error, tolerance))
        shortfall = np.where(active[:, None] & (rows > 0), r - rows, 0)
        direction = _direction(problem, a, weights, rows, curvature, shortfall, error, accuracy)
        a, sums, failed = _damped_step(problem, a, sums, direction)
        stuck |= failed


def _direction(
    problem: MatrixBatch,
    a: Floats,
    weights: Floats,
    rows: Floats,
    curvature: Floats,
    shortfall: Floats,
    error: Floats,
    accuracy: Floats,
) -> Floats:
    """Solve H d = shortfall, with H = diag(rows) - M diag(1/c) M', preconditioned by its diagonal."""
    # H is singular, as A can be traded against B. A little extra diagonal keeps the step finite.
    ridge = rows * (1e-13 + 1e-6 * np.minimum(error, 1))[:, None]
    diagonal, inverse = rows + ridge, ratio(np.ones_like(rows), np.maximum(curvature, 0) + ridge)
    per_person = ratio(np.ones_like(rows), rows)
    enough = accuracy * np.abs(shortfall * per_person).max(axis=1)

    residual, solution = shortfall.copy(), np.zeros_like(shortfall)
    search = inverse * residual
    product = np.vecdot(residual, search)
    for _ in range(min(2 * rows.shape[1] + 10, 1000)):
        going = np.abs(residual * per_person).max(axis=1) > enough
        if not going.any():
            break
        image = diagonal * search - a * problem.row_sums(weights * problem.column_sums(a * search))
        length = (going * ratio(product, np.vecdot(search, image)))[:, None]
        solution += length * search
        residual -= length * image
        preconditioned = inverse * residual
        product, before = np.vecdot(residual, preconditioned), product
        search = preconditioned + (going * ratio(product, before))[:, None] * search
    # Leave the common scale of the factors alone.
    return solution - ratio(np.vecdot(solution, rows), rows.sum(axis=1))[:, None]


def _damped_step(problem: MatrixBatch, a: Floats, sums: Floats, direction: Floats) -> tuple[Floats, Floats, Flags]:
    """Halve each block's step until its objective does not rise."""
    r, c = problem.row_targets, problem.column_targets
    step = direction * (LONGEST_STEP / np.maximum(np.abs(direction).max(axis=1, keepdims=True), LONGEST_STEP))
    rounding = 1e-14 * r.sum(axis=1)
    for _ in range(HALVINGS):
        trial = a * np.exp(step)
        trial_sums = problem.column_sums(trial)
        growth = np.log(ratio(trial_sums, sums), out=np.zeros_like(sums), where=(sums > 0) & (trial_sums > 0))
        worse = np.vecdot(c, growth) - np.vecdot(r, step) > rounding
        if not worse.any():
            break
        step[worse] /= 2
    return trial, trial_sums, worse
