"""Verbs that audit a run."""

from typing import Any

from popaccounts.api.arguments import Place
from popaccounts.audit.explanation.request import CellRequest, explain_cell
from popaccounts.audit.verification import Verification, verify_run
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run
from popaccounts.store.versions import reading


def explain(
    *,
    origin: str,
    destination: str,
    final_state: str,
    period: str | None = None,
    sex: str | None = None,
    cohort: str | None = None,
    initial_state: str | None = None,
    final_age: str | None = None,
    depth: int = 6,
    db: Place | None = None,
    run: int | str | None = None,
) -> dict[str, Any]:
    """How one cell came about, as a tree.

    Each node has a `name` and a `value`. One with `children` has an `equation` in their `symbol`s that
    evaluates to its value. The top node also has `notation`, `history` and `findings`.
    """
    request = CellRequest(origin, destination, final_state, period, sex, cohort, initial_state, final_age)
    with reading(Database(db)) as connection:
        return explain_cell(connection, find_run(connection, run), request, depth)


def verify(*, db: Place | None = None, run: int | str | None = None) -> Verification:
    """Recompute a run's cells and identities in SQL. Look at `passed` in the result."""
    with reading(Database(db)) as connection:
        return verify_run(connection, find_run(connection, run)["run_id"])
