"""Reads the public views of chosen runs in batches, for publishing and exporting."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.store.bulk import fetch, fetch_batches
from popaccounts.store.views import definitions

HISTORY = ("v_cell_history", "v_cell_operands", "v_inputs")
"""The audit views, which are many times larger than the results."""


@dataclass(frozen=True)
class PublicViews:
    """The public views, cut down to some runs."""

    connection: sa.Connection
    run_ids: Sequence[int]
    history: bool
    _schemas: dict[str, pa.Schema] = field(default_factory=dict)

    @property
    def views(self) -> list[str]:
        return sorted(name for name in definitions() if name.startswith("v_") and (self.history or name not in HISTORY))

    def schema(self, view: str) -> pa.Schema:
        if view not in self._schemas:
            self._schemas[view] = fetch(self.connection, f"SELECT * FROM {view} LIMIT 0").schema
        return self._schemas[view]

    def batches(self, view: str) -> Iterator[pa.Table]:
        """A run at a time, so that no batch mixes runs and the database has less to hold."""
        by_run = "run_id" in self.schema(view).names
        for where in [f"run_id = {run_id:d}" for run_id in self.run_ids] if by_run else ["TRUE"]:
            for batch in fetch_batches(self.connection, f"SELECT * FROM {view} WHERE {where}"):
                if batch.num_rows:
                    yield pa.Table.from_batches([batch])
