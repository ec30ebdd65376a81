"""The writes of one step of a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from popaccounts.model.accounts import Shape
from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.columns import Columns
from popaccounts.model.findings import Finding
from popaccounts.model.knowns import Knowns
from popaccounts.model.results import Accounts
from popaccounts.store import schema
from popaccounts.store.bulk import insert_columns, insert_rows
from popaccounts.store.checks import CheckedCells


class Step:
    """The writes of one transaction. Accounts are numbered within the period."""

    def __init__(self, connection: sa.Connection, run_id: int, start_year: int, first: int, shape: Shape) -> None:
        self._connection, self._run_id = connection, run_id
        self._start_year, self._first, self._shape = start_year, first, shape

    def add(self, table: sa.Table, rows: Columns, **more: Any) -> None:
        self._add(table, rows.columns() | more)

    def knowns(self, knowns: Knowns) -> None:
        self.add(schema.knowns, knowns, is_cell=knowns.is_cell)

    def iteration(self, number: int | Ints, stage: str, accounts: Ints, change: Floats, converged: Flags) -> None:
        columns = {"account": accounts, "max_change": change, "converged": converged}
        self._add(schema.iterations, columns | {"iteration": number, "stage": stage})

    def history(self, number: int | Ints, cells: CheckedCells) -> None:
        """`number` is the iteration, or that of each account."""
        self.add(schema.cell_history, cells, iteration=np.take(number, cells.account) if np.ndim(number) else number)

    def final_cells(self, cells: CheckedCells) -> None:
        self.add(schema.cells, cells)

    def totals(self, accounts: Accounts) -> None:
        """What describes a period's finished accounts."""
        self.add(schema.region_sums, accounts.region_sums())
        self.add(schema.vital_rates, accounts.vital_rates())

    def findings(self, findings: Sequence[Finding]) -> None:
        rows = [
            {
                "run_id": self._run_id,
                "start_year": self._start_year,
                "account_no": None if finding.account is None else self._first + finding.account,
                "region_no": finding.region,
                "kind": finding.kind,
                "message": finding.message,
            }
            for finding in findings
        ]
        insert_rows(self._connection, schema.findings, rows)

    def _add(self, table: sa.Table, columns: dict[str, Any]) -> None:
        account = columns["account"] + np.int32(self._first) if self._first else columns["account"]
        insert_columns(self._connection, table, columns | {"account": account, "run_id": self._run_id})
