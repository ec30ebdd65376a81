"""Opens a database for reading or writing, and turns its failures into messages that a user can act on.

A `Database` is only an address: the path of a DuckDB file, or the URL of a PostgreSQL server. This module does not
look at what is inside. `versions` adds the check that the tables are ours, and up to date.
"""

import logging
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any

import duckdb
import sqlalchemy as sa

from popaccounts.errors import DatabaseError, InputError, LockedError
from popaccounts.store.addresses import is_postgres, read_address, shown
from popaccounts.store.files import READING, chosen_address

# The drivers of dashboard tools embed DuckDB 1.x, which cannot open the newer storage format.
# DuckDB would otherwise cache all that a long run writes, up to most of the machine's memory.
# Each checkpoint rewrites the last, unfilled block of every table, so they are made rare.
WRITING = {"storage_compatibility_version": "v1.0.0", "memory_limit": "1GB", "checkpoint_threshold": "128MB"}

SEES_VARIABLES = "sees variables"
"""A connection's `info` has this key if its queries can read a Python variable as a table. None runs a user's query."""

PATIENCE = 10
"""Seconds for which a writer waits for a program that only reads, as `serve` does during a request."""

# What DuckDB says, when reading, of a file that it takes for text, a CSV or Parquet table, or SQLite.
OTHER_FORMAT = re.compile("not a valid DuckDB database|Cannot launch in-memory database|Loading external extensions")


# When a full disk or Ctrl-C stops a connection from closing, the pool logs a traceback beside our own message.
# Python prints what is logged unless it has some handler.
logging.getLogger("sqlalchemy.pool").addHandler(logging.NullHandler())


class DiskFull(DatabaseError):
    """The disk, or the user's share of it, has no room for the database."""


class Database:
    """The address of a database. It holds no connection, and so no lock, between uses."""

    def __init__(self, address: str | os.PathLike[str] | None = None) -> None:
        self.url = read_address(chosen_address(address))
        self.is_postgres = is_postgres(self.url)
        if self.is_postgres:
            return
        backend = self.url.get_backend_name()
        if backend != "duckdb":
            raise InputError(f"{backend} databases are not supported. Give a DuckDB file or a PostgreSQL URL.")
        if not self.url.database or ":" in Path(self.url.database).name:
            raise InputError("The accounts must be kept in a file. Give --db a name like accounts.duckdb.")
        self.path = Path(self.url.database).expanduser()

    def __str__(self) -> str:
        """The address as it may be shown to a user, which is never with its password."""
        return shown(self.url) if self.is_postgres else str(self.path)

    def exists(self) -> bool:
        """Whether the file is there. A server's database is taken to exist until connecting shows otherwise."""
        return self.is_postgres or self.path.exists()

    def connect(self, write: bool) -> AbstractContextManager[sa.Connection]:
        """Returns a connection for a `with` block, to read or to write. The schema is not checked."""
        if self.is_postgres:
            from popaccounts.store import postgres  # Its driver is optional.

            return postgres.connect(self.url, str(self), write)
        return self._open_file(write)

    @contextmanager
    def _open_file(self, write: bool) -> Iterator[sa.Connection]:
        if not write and not self.exists():
            raise InputError(
                f"There is no database at {self}. 'popaccounts run STUDY' or 'popaccounts demo' makes one; "
                "--db names another."
            )
        if self.exists() and not self.path.is_file():
            raise self._not_a_database()
        url = sa.URL.create("duckdb", database=str(self.path.absolute()))
        how: dict[str, Any] = {"connect_args": {"config": dict(WRITING)}} if write else {"creator": self._reader}
        # The default pool would keep the file locked while idle.
        engine = sa.create_engine(url, poolclass=sa.NullPool, **how)
        try:
            with _after_readers(engine) as connection:
                if write:
                    connection.connection.execute("SET python_scan_all_frames = true")
                    connection.info[SEES_VARIABLES] = True
                yield connection
        except sa.exc.DBAPIError as error:
            raise self._explained(error.orig or error) from error
        except duckdb.Error as error:
            raise self._explained(error) from error
        finally:
            engine.dispose()

    def _reader(self) -> Any:
        """The dialect would add its own name to the settings, which must be those with which `sql` opens a file."""
        from duckdb_engine import ConnectionWrapper

        return ConnectionWrapper(duckdb.connect(self.path.absolute(), read_only=True, config=dict(READING)))

    def _explained(self, error: BaseException) -> BaseException:
        text = str(error)
        if isinstance(error, duckdb.InterruptException):
            return KeyboardInterrupt()
        if "lock" in text.lower() and (holder := re.search(r"(?:held in|open in)\s+(.+?\(PID \d+\))", text)):
            return LockedError(f"{self} is locked by {holder[1]}. Close that program, or wait for it to finish.")
        if "different configuration" in text or "already attached" in text:
            return LockedError(
                f"{self} is locked by another connection of this program (PID {os.getpid()}). Close that one first."
            )
        if OTHER_FORMAT.search(text):
            return self._not_a_database()
        if "No space left" in text or "File too large" in text or "quota" in text.lower():
            return DiskFull(
                f"The disk that holds {self} is full. What was committed is kept. Free some space. "
                "If a run had started, 'popaccounts resume' then finishes it."
            )
        return DatabaseError(f"{self}: {text}")

    def _not_a_database(self) -> InputError:
        return InputError(f"{self} is not a DuckDB database, and is left alone. Give --db another file.")


def _after_readers(engine: sa.Engine) -> sa.Connection:
    deadline = time.monotonic() + PATIENCE
    while True:
        try:
            return engine.connect()
        except sa.exc.DBAPIError as error:
            # DuckDB suggests that mode only if the holder of the lock is a reader.
            if (
                "in read-only mode" not in str(error.orig)
                or "lock" not in str(error.orig)
                or time.monotonic() > deadline
            ):
                raise
        time.sleep(0.05)


def is_outage(error: Exception) -> bool:
    """Whether the database stopped the work, as with a full disk or a lost connection, and not a fault in the work."""
    # Every driver has a class of this name, and that of PostgreSQL may not be installed.
    is_operational = any(kind.__name__ == "OperationalError" for kind in type(error).__mro__)
    return is_operational or isinstance(error, DatabaseError)


def on_postgres(connection: sa.Connection) -> bool:
    """Whether the connection is to PostgreSQL. If not, it is to DuckDB."""
    return connection.dialect.name == "postgresql"


def transaction(connection: sa.Connection) -> AbstractContextManager[object]:
    """A new transaction for a `with` block, or nothing if one is open already."""
    return nullcontext() if connection.in_transaction() else connection.begin()


def rows_changed(connection: sa.Connection, statement: str) -> int:
    """Run an UPDATE, and return how many rows it changed. DuckDB gives that as a result, and not as a row count."""
    result = connection.exec_driver_sql(statement)
    return result.rowcount if on_postgres(connection) else result.scalar_one()


def allows_temporary_tables(connection: sa.Connection) -> bool:
    """DuckDB always does. PostgreSQL does not in a read-only transaction, or for a role without the right."""
    query = """SELECT has_database_privilege(current_database(), 'TEMPORARY')
                      AND current_setting('transaction_read_only') = 'off'"""
    return not on_postgres(connection) or bool(connection.exec_driver_sql(query).scalar_one())


def columns_by_table(connection: sa.Connection) -> dict[str, dict[str, str]]:
    """Returns the columns of every table and view in the current schema, in order, each with its SQL type."""
    query = """SELECT table_name, column_name, data_type FROM information_schema.columns
               WHERE table_schema = current_schema() AND table_catalog = current_database()
               ORDER BY ordinal_position"""
    tables: dict[str, dict[str, str]] = {}
    for table, column, kind in connection.exec_driver_sql(query):
        tables.setdefault(table, {})[column] = kind
    return tables


def literal(text: str) -> str:
    """Returns text quoted for SQL. It is for COMMENT statements, which cannot take parameters."""
    return "'" + text.replace("'", "''") + "'"


def take_turns(connection: sa.Connection, purpose: str) -> None:
    """Wait until no other transaction is at work on this purpose, and keep others waiting until ours ends.

    This does nothing on DuckDB, where a file has only one writer at a time.
    """
    if on_postgres(connection):
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(sa.func.hashtext(f"popaccounts {purpose}"))))


def refresh_statistics(connection: sa.Connection, tables: Iterable[str]) -> None:
    """Have PostgreSQL count these tables again, as it plans queries badly for tables that have just grown."""
    if on_postgres(connection):
        with connection.begin():
            connection.exec_driver_sql(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")
