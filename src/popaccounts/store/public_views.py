"""Reads the public views of chosen runs, for publishing and exporting.

The public views are those whose names start with `v_`. They can be larger than memory, so they are read in batches.
"""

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
    """The public views, limited to the runs in `run_ids`. The audit views are included only if `history` is set."""

    connection: sa.Connection
    run_ids: Sequence[int]
    history: bool
    _schemas: dict[str, pa.Schema] = field(default_factory=dict)

    @property
    def views(self) -> list[str]:
        """The names of the views, in alphabetical order."""
        return sorted(name for name in definitions() if name.startswith("v_") and (self.history or name not in HISTORY))

    def schema(self, view: str) -> pa.Schema:
        """Returns the names and types of a view's columns."""
        if view not in self._schemas:
            self._schemas[view] = fetch(self.connection, f"SELECT * FROM {view} LIMIT 0").schema
        return self._schemas[view]

    def batches(self, view: str) -> Iterator[pa.Table]:
        """Yields a view's rows in batches. Runs are read one at a time, so no batch has rows of two runs."""
        by_run = "run_id" in self.schema(view).names
        for where in [f"run_id = {run_id:d}" for run_id in self.run_ids] if by_run else ["TRUE"]:
            for batch in fetch_batches(self.connection, f"SELECT * FROM {view} WHERE {where}"):
                if batch.num_rows:
                    yield pa.Table.from_batches([batch])
