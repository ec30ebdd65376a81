"""Stands in for the steps that an interrupted run has committed, and checks them instead of writing.

A run is deterministic, so resuming it is computing it again. No state of a model has to be stored,
but the two halves belong together only if the first comes out as it did before.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from popaccounts.errors import DatabaseError
from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.columns import Columns
from popaccounts.model.findings import Finding
from popaccounts.model.zones import Shape
from popaccounts.store import schema
from popaccounts.store.bulk import fetch_columns
from popaccounts.store.checks import CheckedCells
from popaccounts.store.steps import Step

# Another processor may round differently, in the last digits only.
RELATIVE, ABSOLUTE = 1e-7, 1e-9


def cannot_resume(run_id: int, reason: str) -> DatabaseError:
    """The error for a run that cannot be resumed, with the reason and what to do."""
    return DatabaseError(
        f"Run {run_id} cannot be resumed: {reason}. It is unchanged. "
        f"Remove it with 'popaccounts delete --run {run_id}', and run the study again."
    )


class Committed:
    """What a run had stored when it stopped, by account and iteration."""

    def __init__(self, connection: sa.Connection, run_id: int) -> None:
        self._run_id = run_id
        queries = (
            "SELECT account_no, iteration, max_change, converged FROM iterations WHERE run_id = :run",
            "SELECT account_no, sum(abs(people)) AS people FROM cells WHERE run_id = :run GROUP BY account_no",
            "SELECT account_no, sum(final_population) AS people FROM region_sums WHERE run_id = :run GROUP BY 1",
            "SELECT count(*) AS accounts FROM accounts WHERE run_id = :run",
        )
        with connection.begin():
            iterations, totals, finals, size = (fetch_columns(connection, query, run=run_id) for query in queries)
        keys = _keys(iterations["account_no"], iterations["iteration"])
        order = np.argsort(keys)
        self._keys = keys[order]
        self._change, self._converged = iterations["max_change"][order], iterations["converged"][order]
        self._people, self._finals = np.zeros((2, size["accounts"][0]))
        self._finals[finals["account_no"]] = finals["people"]
        self._people[totals["account_no"]] = totals["people"]
        self._unmatched = len(keys)

    def check_iteration(self, number: int | Ints, accounts: Ints, change: Floats, converged: Flags) -> None:
        """Require that these accounts have this iteration stored, with the same change and convergence."""
        keys = _keys(accounts, number)
        at = np.searchsorted(self._keys, keys)
        self.require(
            bool(np.all(at < len(self._keys)))
            and np.array_equal(self._keys[at], keys)
            and np.array_equal(self._converged[at], converged)
            and np.allclose(self._change[at], change, RELATIVE, ABSOLUTE)
        )
        self._unmatched -= len(keys)

    def check_cells(self, first_account: int, people: Floats) -> None:
        """`people` is the sum of each account's cells, and 0 for the accounts of other steps."""
        (written,) = people.nonzero()
        self.require(np.allclose(self._people[first_account + written], people[written], RELATIVE, ABSOLUTE))

    def check_finals(self, first_account: int, people: Floats) -> None:
        """`people` is the final population of each account of a period. A period that keeps no cells still has it."""
        self.require(np.allclose(self._finals[first_account:][: len(people)], people, RELATIVE, ABSOLUTE))

    def check_nothing_is_left(self) -> None:
        """Require that every stored iteration has been computed again."""
        self.require(self._unmatched == 0)

    def require(self, agrees: bool) -> None:
        """Raise `DatabaseError` unless the new results agree with the stored ones."""
        if not agrees:
            raise cannot_resume(self._run_id, "computing it again does not give the results that it had stored")


class ReplayedStep(Step):
    """A step that was committed before the interruption. It writes nothing."""

    def __init__(self, committed: Committed, first: int, shape: Shape) -> None:
        self._committed, self._first, self._shape = committed, first, shape

    def iteration(self, number: int | Ints, stage: str, accounts: Ints, change: Floats, converged: Flags) -> None:
        """Check an iteration against the stored one."""
        self._committed.check_iteration(number, accounts + self._first, change, converged)

    def final_cells(self, cells: CheckedCells) -> None:
        """Check each account's sum of cells against the stored one."""
        people = sum_by(cells.account, np.abs(cells.people), self._shape[:1])
        self._committed.check_cells(self._first, people)

    def history(self, number: int | Ints, cells: CheckedCells) -> None:
        """Stored already."""

    def ensemble(self, tables: Iterable[Columns]) -> None:
        """Stored already."""

    def findings(self, findings: Sequence[Finding]) -> None:
        """Stored already."""

    def _add(self, table: sa.Table, columns: dict[str, Any]) -> None:
        """Stored already. The sums by region are checked."""
        if table is schema.region_sums:
            people = sum_by(columns["account"], columns["final_population"], self._shape[:1])
            self._committed.check_finals(self._first, people)


def _keys(accounts: Ints, iterations: int | Ints) -> Ints:
    return (accounts.astype(np.int64) << 16) + iterations
