"""Keeps a checksum of every table of a run and of a study, as its rows are written.

Each transaction adds a record for each table that it wrote to: the columns, the number of rows and their checksum. A
table's records add up to the whole. So a resumed run only goes on adding, and so does a run that gives its study new
labels. A record names its columns, and every table has one from the start, so what a later migration adds is known not
to be covered. The records of one transaction have a record of their own.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.store import schema
from popaccounts.store.bulk import WATCHER, fetch_batches, fetch_rows, insert_rows
from popaccounts.store.database import take_turns
from popaccounts.store.hashing import MODULUS, ColumnValues, by_column, checksum_of

TOO_OLD = ""
"""The `table_name` of the only record of a run that was made before there were checksums."""
AT_THE_END = ("status", "steps", "failure", "finished_at")
"""The columns of `runs` that change until the run ends."""


class Owner(NamedTuple):
    """A run or a study: the column that marks its rows, and its id."""

    key: str
    id: int

    @classmethod
    def key_of(cls, table: sa.Table) -> str | None:
        """The column that says whose a table's rows are. A lookup table has none."""
        return next((key for key in ("run_id", "study_id") if key in table.c), None)

    @property
    def kept_in(self) -> sa.Table:
        """The table of its records."""
        return schema.run_checksums if self.key == "run_id" else schema.study_checksums

    @property
    def tables(self) -> list[sa.Table]:
        """Every table that can have rows of it."""
        return [table for table in schema.metadata.sorted_tables if self.key_of(table) == self.key]


class Total(NamedTuple):
    """How many rows there are, and their checksum."""

    rows: int = 0
    checksum: int = 0

    def plus(self, rows: int, checksum: int) -> "Total":
        """The total with more rows."""
        return Total(self.rows + rows, (self.checksum + checksum) % MODULUS)


TableTotals = dict[str, dict[str, Total]]
"""By the name of a table, and then by the names of the columns that are covered, with spaces between."""


def recorded(connection: sa.Connection, owner: Owner) -> TableTotals:
    """What the records of a run or a study add up to."""
    totals: TableTotals = {}
    for row in fetch_rows(connection, f"SELECT * FROM {owner.kept_in.name} WHERE {owner.key} = :id", id=owner.id):
        own = totals.setdefault(row["table_name"], {})
        own[row["column_names"]] = own.get(row["column_names"], Total()).plus(row["row_count"], row["checksum"])
    return totals


def present(connection: sa.Connection, owner: Owner, table: sa.Table, names: Sequence[str]) -> Total:
    """Read the owner's rows of a table as they are now, and sum these columns."""
    listed = ", ".join(f'"{name}"' for name in names)
    query = f"SELECT {listed} FROM {table.name} WHERE {owner.key} = {owner.id:d}"
    if table is owner.kept_in:
        query += f" AND table_name <> '{table.name}'"
    total, columns = Total(), [table.c[name] for name in names]
    for batch in fetch_batches(connection, query):
        total = total.plus(len(batch), checksum_of(columns, by_column(batch), len(batch)))
    return total


class Checksums:
    """Sums what one transaction writes."""

    def __init__(self, connection: sa.Connection) -> None:
        self._connection = connection
        self._totals: dict[Owner, dict[tuple[str, str], Total]] = {}
        self._covered: dict[tuple[Owner, str], list[str]] = {}

    def begin(self, owner: Owner) -> None:
        """Start the records of a new run or study, which so far has only its row in `runs` or `studies`."""
        for table in owner.tables:
            names = table.c.keys()
            if table is schema.runs:
                self._read(owner, table, [name for name in names if name not in AT_THE_END])
            elif table is schema.studies:
                self._read(owner, table, names)
            elif table is not owner.kept_in:
                self._add(owner, table, names, Total())

    def go_on_with(self, study: Owner) -> None:
        """Prepare to add to a study, as its only writer. One that has never had checksums gets them, as it stands."""
        take_turns(self._connection, f"additions to study {study.id}")
        if totals := recorded(self._connection, study):
            self._covered |= {(study, table): min(own).split() for table, own in totals.items()}
            return
        for table in study.tables:
            if table is not study.kept_in:
                self._read(study, table, table.c.keys())

    def end(self, run: Owner) -> None:
        """Record how a run ended."""
        self._read(run, schema.runs, AT_THE_END)

    def written(self, table: sa.Table, values: ColumnValues, length: int) -> None:
        """Take in rows that are being written. They all belong to one run or study."""
        if key := Owner.key_of(table):
            ids = values[key]
            owner = Owner(key, ids[0].as_py() if isinstance(ids, pa.ChunkedArray) else int(ids))
            names = self._covered.get((owner, table.name), table.c.keys())
            self._add(owner, table, names, Total(length, checksum_of([table.c[n] for n in names], values, length)))

    def save(self) -> None:
        """Write the records, and the record of those."""
        for owner, totals in self._totals.items():
            records = pa.Table.from_pylist(self._records(owner))
            totals.clear()
            self.written(owner.kept_in, by_column(records), len(records))
            insert_rows(self._connection, owner.kept_in, records.to_pylist() + self._records(owner))

    def _records(self, owner: Owner) -> list[dict[str, Any]]:
        # Neither database has an unsigned integer in common with the other.
        return [
            {owner.key: owner.id, "table_name": table, "column_names": names, "row_count": rows}
            | {"checksum": checksum - MODULUS * (2 * checksum >= MODULUS)}
            for (table, names), (rows, checksum) in self._totals[owner].items()
        ]

    def _read(self, owner: Owner, table: sa.Table, names: Sequence[str]) -> None:
        self._add(owner, table, names, present(self._connection, owner, table, names))

    def _add(self, owner: Owner, table: sa.Table, names: Sequence[str], more: Total) -> None:
        totals, key = self._totals.setdefault(owner, {}), (table.name, " ".join(names))
        totals[key] = totals.get(key, Total()).plus(*more)


@contextmanager
def checksummed(connection: sa.Connection) -> Iterator[Checksums]:
    """A transaction that also records the checksums of all the rows that `bulk` writes in it."""
    checksums = Checksums(connection)
    with connection.begin():
        # Held here, as a connection that is lost no longer gives it out.
        info = connection.info
        info[WATCHER] = checksums.written
        try:
            yield checksums
        finally:
            info.pop(WATCHER, None)
        checksums.save()
