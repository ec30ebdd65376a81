"""Times the balancing solver beside `sinkhorn` of the POT library, which is iterative proportional fitting.

Both scale the same matrices until every row and column sum is within 1e-9 of its target, relatively. The matrices are
those of each study given, and then synthetic ones. POT comes with `pip install ".[benchmark]"`.

Usage: python -m popaccounts.benchmark.comparisons.balancing [STUDY]...
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import ot
from scipy import sparse

import popaccounts
from popaccounts.model.arrays import Floats

TOLERANCE = 1e-9

Unbalanced = tuple[sparse.csr_array, Floats, Floats]
"""A matrix of shape (rows, columns), with the targets for its row sums and for its column sums."""

Result = TypeVar("Result")


def synthetic(accounts: int = 182, regions: int = 320) -> Iterator[Unbalanced]:
    """Yield synthetic accounts of one year, each of shape (regions + 1, 2 * (regions + 1)), with their targets.

    About 13% of the flows are present, and the column targets differ from the sums by about 0.2%.
    """
    random = np.random.default_rng(0)
    sizes = random.lognormal(0, 0.7, regions + 1) * 1000
    for age in np.linspace(0, 90, accounts):
        dying, moving = 0.0002 + 0.00003 * np.exp(0.097 * age), 0.015 + 0.1 * np.exp(-(((age - 22) / 8) ** 2))
        present = random.random((regions + 1,) * 2) < 0.134
        present[0], present[:, 0] = True, True
        flows = present * random.lognormal(0, 1, present.shape) * sizes
        flows *= (moving * sizes / flows.sum(axis=1))[:, None]
        flows[0] *= regions / 10
        flows[1:, 0] += 0.1 * moving * sizes[1:]
        np.fill_diagonal(flows, np.r_[0, sizes[1:]])
        prior = np.hstack([flows * (1 - dying), flows * dying * random.uniform(0.5, 1.5, regions + 1)])
        rows, columns = prior.sum(axis=1), prior.sum(axis=0) * random.normal(1, 0.002, prior.shape[1])
        yield sparse.csr_array(prior), rows, columns * rows.sum() / columns.sum()


def from_study(study: Path) -> Iterator[Unbalanced]:
    """Run a study with balancing, and yield each account as it was before balancing, with the targets it got."""
    with tempfile.TemporaryDirectory() as folder:
        db = Path(folder) / "accounts.duckdb"
        popaccounts.run(study, db=db, settings={"balance.enabled": True})
        account = "period || sex || cohort AS account"
        margins = popaccounts.sql(f"SELECT {account}, side, region, target FROM v_balance_margins", db=db).to_pylist()
        cells = popaccounts.sql(f"SELECT {account}, * FROM v_balance_cells WHERE balanced > 0", db=db).to_pylist()
    for name in sorted({margin["account"] for margin in margins}):
        own = [margin for margin in margins if margin["account"] == name and margin["target"] > 0]
        rows, columns = (
            {(m["side"], m["region"]): m["target"] for m in own if (m["side"] in ("initial", "births")) == is_row}
            for is_row in (True, False)
        )
        row_at, column_at = ({key: position for position, key in enumerate(side)} for side in (rows, columns))
        prior = np.zeros((len(rows), len(columns)))
        for cell in (cell for cell in cells if cell["account"] == name):
            row = row_at["births" if cell["initial_state"] == "born" else "initial", cell["origin"]]
            value = 0.001 if cell["method"] == "opened" else cell["estimated"]
            prior[row, column_at[cell["final_state"], cell["destination"]]] = value
        yield sparse.csr_array(prior), np.array([*rows.values()]), np.array([*columns.values()])


def margin_error(matrix: Any, rows: Floats, columns: Floats) -> float:
    """The largest relative difference between a row or column sum of a matrix, dense or sparse, and its target."""
    return max(np.abs(matrix.sum(axis=1) / rows - 1).max(), np.abs(matrix.sum(axis=0) / columns - 1).max())


def fastest(solve: Callable[[], Result], repeats: int) -> tuple[float, Result]:
    """Call `solve` several times. Returns the shortest time in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = solve()
        times.append(time.perf_counter() - start)
    return min(times), result


def sweeps_needed(dense: Floats, rows: Floats, columns: Floats) -> int:
    """Count the sweeps of proportional fitting that bring a dense matrix within the tolerance of its targets.

    POT's own stopping test is absolute and not relative, so it is told this number beforehand.
    """
    u = np.full(len(rows), 1 / len(rows))
    for sweep in range(1, 100_000):
        v = columns / (dense.T @ u)
        u = rows / (dense @ v)
        if np.abs(v * (dense.T @ u) / columns - 1).max() <= TOLERANCE:
            return sweep
    raise SystemExit("sinkhorn does not reach the tolerance")


def measure(prior: sparse.csr_array, rows: Floats, columns: Floats, repeats: int) -> tuple[float, ...]:
    """Balance one matrix with both solvers. Returns our and POT's seconds, then steps, then margin errors.

    Each solver gets the matrix in the form that it prefers, made outside the timing.
    """
    with np.errstate(divide="ignore"):
        cost = -np.log(prior.toarray())
    sweeps = sweeps_needed(prior.toarray(), rows, columns)
    ours, result = fastest(lambda: popaccounts.balance(prior, rows, columns, tolerance=TOLERANCE), repeats)
    theirs, plan = fastest(
        lambda: ot.sinkhorn(rows, columns, cost, reg=1, numItermax=sweeps, stopThr=0, warn=False), repeats
    )
    return ours, theirs, result.steps, sweeps, *(margin_error(m, rows, columns) for m in (result.matrix, plan))


def compare(name: str, problems: Iterable[Unbalanced], repeats: int) -> None:
    """Print both solvers' total time on these matrices under `name`. Exits with an error if one is not balanced."""
    figures = np.array([measure(*problem, repeats) for problem in problems])
    (ours, theirs), (steps, sweeps), errors = figures[:, :2].sum(0), figures[:, 2:4].mean(0), figures[:, 4:].max(0)
    print(f"{name}, {len(figures)} accounts: {theirs / ours:.1f} times faster")
    print(f"  popaccounts {ours * 1000:9.1f} ms {steps:6.1f} steps   margin error {errors[0]:.1e}")
    print(f"  ot.sinkhorn {theirs * 1000:9.1f} ms {sweeps:6.1f} sweeps  margin error {errors[1]:.1e}")
    if errors.max() > TOLERANCE * 1.001:
        raise SystemExit("a solver missed the tolerance")


if __name__ == "__main__":
    for study in map(Path, sys.argv[1:]):
        compare(study.name, from_study(study), repeats=15)
    compare("synthetic", synthetic(), repeats=2)
