"""Lets one connection see the public views as they would be with other cells, such as rounded ones.

The other cells go into temporary tables, and each view that draws on them is made again as a temporary view, from the
same text. So every figure follows from them just as it does from the stored cells, and the database is not changed.
"""

import re
from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from popaccounts.store import schema
from popaccounts.store.bulk import insert_columns
from popaccounts.store.database import literal, on_postgres
from popaccounts.store.public_views import HISTORY
from popaccounts.store.views import definitions

PREFIX = "stand_in_"
TABLES = (schema.cells, schema.region_sums, schema.notes)
AS_STORED = (*HISTORY, "v_balance_cells")
"""These record how the cells were computed, and would be wrong with others."""


class StandIns:
    """Empty stand-ins for the cells and their sums by region. They last as long as the connection."""

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        for table in TABLES:
            rows = "" if table is schema.notes else "LIMIT 0"
            self._execute(f"CREATE TEMPORARY TABLE {PREFIX}{table.name} AS SELECT * FROM {table.name} {rows}")

    def add(self, table: sa.Table, columns: Mapping[str, Any]) -> None:
        """Add rows, as `insert_columns` takes them, to the stand-in for `table`."""
        insert_columns(self._connection, table.to_metadata(sa.MetaData(), name=PREFIX + table.name), columns)

    def note(self, run_id: int, message: str) -> None:
        """Add to a run's notes."""
        self._execute(f"""
            INSERT INTO {PREFIX}notes (run_id, note_no, message)
            SELECT {run_id:d}, coalesce(max(note_no), 0) + 1, {literal(message)}
            FROM {PREFIX}notes WHERE run_id = {run_id:d}""")

    def take_over(self) -> None:
        """From now on, the connection's public views read the stand-ins."""
        if on_postgres(self._connection):
            self._execute(f"ANALYZE {', '.join(PREFIX + table.name for table in TABLES)}")
        replaced = [table.name for table in TABLES]
        for view, text in definitions().items():
            text, reads = re.subn(rf"\b(FROM|JOIN) ({'|'.join(replaced)})\b", rf"\1 {PREFIX}\2", text)
            if reads and view not in AS_STORED:
                self._execute(text.replace(f"CREATE VIEW {view}", f"CREATE TEMPORARY VIEW {PREFIX}{view}"))
                replaced.append(view)
        # Both databases look for a name among the temporary views first.
        for view in replaced:
            if view.startswith("v_"):
                self._execute(f"CREATE TEMPORARY VIEW {view} AS SELECT * FROM {PREFIX}{view}")

    def _execute(self, statement: str) -> None:
        self._connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
