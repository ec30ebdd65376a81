"""Works out once the tables that several checks in SQL read. They are the files in `sql/verify/prepare/`.

One that has the name of a view stands in for it, also within other views. A database would not look there for a
temporary table, so every query brings the text of the views that it reads, in a WITH clause.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from popaccounts.store.bulk import fetch_rows
from popaccounts.store.database import allows_temporary_tables, on_postgres
from popaccounts.store.sql_files import read_sql
from popaccounts.store.views import definitions, names_read

ONLY_WITH = re.compile(r"^-- (?:Only for a run|Or) with rows in (\w+)(?: where (.+))?\.$", re.MULTILINE)


class AccountRange(NamedTuple):
    """The accounts that are checked together, from the `first` number to the `last`. By default, all."""

    first: int = -(2**31)
    last: int = 2**31 - 1


EVERYTHING = AccountRange()
IN_BATCH = "t.account_no BETWEEN :first AND :last"


@dataclass(frozen=True)
class SqlFile:
    """A check or a prepared table. `sql/verify/README.md` describes the lines that say how it is run."""

    text: str

    @property
    def in_batches(self) -> bool:
        """Whether it is run for one batch of accounts at a time."""
        return "\n-- In batches of accounts.\n" in self.text

    @property
    def is_gathered(self) -> bool:
        """Whether it is a table of the whole run, to which each batch adds its accounts."""
        return "\n-- Gathered from the batches.\n" in self.text

    @property
    def reads_cells(self) -> bool:
        """Whether it reads cells or known values, which a period that keeps only its totals lacks."""
        return "\n-- Reads no cells.\n" not in self.text

    def applies(self, connection: sa.Connection, run_id: int) -> bool:
        """Whether it can have any rows in this run. To ask takes far less time than to plan the query itself."""
        queries = [
            f"SELECT 1 FROM {table} WHERE run_id = :run AND ({condition or 'TRUE'}) LIMIT 1"
            for table, condition in ONLY_WITH.findall(self.text)
        ]
        return not queries or any(fetch_rows(connection, query, run=run_id) for query in queries)


class Prepared:
    """The prepared tables of one run. Each is made when a query first needs it.

    Where temporary tables are not allowed, each query works out those that it reads.
    """

    def __init__(self, connection: sa.Connection, run_id: int, folder: Path) -> None:
        self._connection, self._run_id = connection, run_id
        self._can_keep = allows_temporary_tables(connection)
        self._views = {name: text.partition(f"CREATE VIEW {name} AS\n")[2] for name, text in definitions().items()}
        self._files: dict[str, SqlFile] = {}
        for path in folder.glob("*.sql"):
            name, text = path.stem, read_sql(path)
            if name in self._views:
                text = text.replace(f"FROM {name}", f"FROM (\n{self._views.pop(name)}\n) {name}")
            self._files[name] = SqlFile(text)
        self._made_for: dict[str, AccountRange | None] = {}
        """The batch that each temporary table holds, or None if it holds all that any batch needs."""

    def rows(self, query: str, batch: AccountRange) -> list[dict[str, Any]]:
        """Run a SELECT about the accounts of a batch, with the tables that it reads."""
        return self._execute(self._completed(query, batch), batch)

    def gather(self, batch: AccountRange) -> None:
        """Add the accounts of this batch to the tables that are gathered from the batches."""
        for name, file in self._files.items():
            if file.is_gathered and self._can_keep:
                verb = f"INSERT INTO {name}" if name in self._made_for else f"CREATE TEMPORARY TABLE {name} AS"
                self._fill(name, verb, batch, IN_BATCH)
                self._made_for[name] = None

    def drop(self) -> None:
        """Remove the temporary tables, which would hide the views of the same names."""
        while self._made_for:
            self._execute(f"DROP TABLE {self._made_for.popitem()[0]}")

    def _completed(self, query: str, batch: AccountRange) -> str:
        clauses: dict[str, str] = {}

        def provide_for(text: str) -> None:
            for name in names_read(text):
                if name in clauses:
                    continue
                if name in self._views:
                    provide_for(self._views[name])
                    clauses[name] = f"{name} AS NOT MATERIALIZED (\n{self._views[name]}\n)"
                elif name in self._files and self._can_keep:
                    self._make(name, batch)
                elif name in self._files:
                    provide_for(self._files[name].text)
                    clauses[name] = f"{name} AS MATERIALIZED (\n{self._files[name].text}\n)"

        provide_for(query)
        return f"WITH {', '.join(clauses.values())}\n{query}" if clauses else query

    def _make(self, name: str, batch: AccountRange) -> None:
        file = self._files[name]
        if name in self._made_for:
            if self._made_for[name] in (None, batch):
                return
            self._execute(f"DROP TABLE {name}")
        applies = name in self._made_for or file.applies(self._connection, self._run_id)
        own_batch, condition = batch if file.in_batches else EVERYTHING, IN_BATCH if applies else "FALSE"
        self._fill(name, f"CREATE TEMPORARY TABLE {name} AS", own_batch, condition)
        self._made_for[name] = batch if file.in_batches and applies else None

    def _fill(self, name: str, verb: str, batch: AccountRange, condition: str) -> None:
        query = f"SELECT * FROM (\n{self._files[name].text}\n) t WHERE {condition}"
        self._execute(f"{verb}\n{self._completed(query, batch)}", batch)
        if on_postgres(self._connection):
            self._execute(f"ANALYZE {name}")

    def _execute(self, statement: str, batch: AccountRange = EVERYTHING) -> list[dict[str, Any]]:
        return fetch_rows(self._connection, statement, run=self._run_id, **batch._asdict())
