"""A temporary database in which periods of a stored run are written out in full.

It has our tables and views, and a copy of the run's plan and of its study's labels. So any query about the run can be
put to it unchanged. It is a DuckDB file on this computer wherever the run is kept, and so needs no right on a server.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.model.zones import Shape
from popaccounts.store import schema
from popaccounts.store.bulk import fetch_batches, fetch_rows, insert_table
from popaccounts.store.checksums import Owner
from popaccounts.store.database import Database, transaction
from popaccounts.store.recorder import Recorder
from popaccounts.store.scratch import folder_beside
from popaccounts.store.steps import Step
from popaccounts.store.versions import writing
from popaccounts.store.views import definitions, names_read

BY_ACCOUNT = [table for table in schema.metadata.sorted_tables if "account_no" in table.c and table.name != "accounts"]
"""The tables that solving a period fills."""
INPUTS = (schema.inputs, schema.moved_inputs)
"""These are large, and copied only when they are needed."""
NOT_COPIED = (schema.region_shapes, schema.population_intervals, schema.component_intervals, *BY_ACCOUNT, *INPUTS)


class Workbench(Recorder):
    """Takes the steps of some periods of the `run`, a row of `runs`. `connection` reads them back."""

    def __init__(self, connection: sa.Connection, run: dict[str, Any]) -> None:
        super().__init__(connection, run["run_id"])
        self.connection, self._run, self._copied = connection, run, set[sa.Table]()

    def copy(self, source: sa.Connection, *tables: sa.Table) -> None:
        """Copy the rows of the run, or of its study, that these tables have in `source`, unless that has been done."""
        self.connection.rollback()
        with self.connection.begin(), transaction(source):
            for table in tables:
                if table not in self._copied and (key := Owner.key_of(table)):
                    for batch in fetch_batches(source, f"SELECT * FROM {table.name} WHERE {key} = {self._run[key]:d}"):
                        insert_table(self.connection, table.name, pa.Table.from_batches([batch]))
        self._copied |= set(tables)

    @contextmanager
    def step(self, start_year: int, first_account: int, shape: Shape) -> Iterator[Step]:
        """Give a `Step` to write to. Nothing here is kept, so there are no checksums."""
        self.connection.rollback()
        with self.connection.begin():
            yield Step(self.connection, self.run_id, start_year, first_account, shape)

    def release_memory(self) -> None:
        """End any reading first."""
        self.connection.rollback()
        super().release_memory()

    def remove(self, accounts: range) -> None:
        """Remove a period. Trends and smoothed values stay, as the first period stores them for all the others."""
        self.connection.rollback()
        with self.connection.begin():
            for table in set(BY_ACCOUNT) - {schema.mortality_trends, schema.smoothed_cells}:
                fetch_rows(self.connection, f"DELETE FROM {table.name} WHERE {among(accounts)}")


@contextmanager
def workbench(source: sa.Connection, run: dict[str, Any]) -> Iterator[Workbench]:
    """Yields a workbench for a run that is stored in `source`, and removes it afterwards."""
    with (
        folder_beside(Path(gettempdir()) / "workbench") as folder,
        writing(Database(folder / "workbench.duckdb"), create=True) as connection,
    ):
        bench = Workbench(connection, run)
        bench.copy(source, *(table for table in schema.metadata.sorted_tables if table not in NOT_COPIED))
        yield bench


def among(accounts: range, column: str = "account_no") -> str:
    """A SQL condition that keeps these accounts."""
    return f"{column} >= {accounts.start:d} AND {column} < {accounts.stop:d}"


def tables_behind(name: str) -> set[sa.Table]:
    """The tables that a view reads, itself or through other views. For a table, that is the table."""
    if name in schema.metadata.tables:
        return {schema.metadata.tables[name]}
    return {table for read in _reads().get(name, ()) for table in tables_behind(read)}


@cache
def _reads() -> dict[str, set[str]]:
    return {view: set(names_read(text)) - {view} for view, text in definitions().items()}
