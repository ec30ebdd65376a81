"""Moves whole columns of numbers into and out of the database.

A run can have millions of cells, and sending them row by row would be a thousand times slower. So numpy arrays and
Arrow tables are handed to DuckDB directly, and to PostgreSQL through COPY. Every function works inside the
transaction that its connection has open. Queries mark their parameters as `:name`.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.model.arrays import Array, is_constant
from popaccounts.store.database import SEES_VARIABLES, WRITING, on_postgres
from popaccounts.store.hashing import by_column

SMALL_CACHE = 48 << 20
"""Bytes, which are not worth a checkpoint."""

WATCHER = "watcher"
"""A function under this key of a connection's `info` is shown the rows that are added to our tables."""

STORED_AS = {
    "account": "account_no",
    "region": "region_no",
    "origin": "origin_no",
    "destination": "destination_no",
    "born": "initial_state_id",
    "died": "final_state_id",
    "sex": "sex_id",
    "age": "age_id",
    "final_age": "final_age_id",
    "mother_age": "mother_age_id",
    "lender_age": "lender_age_id",
    "component": "component_id",
    "method": "method_id",
    "side": "side_id",
    "source": "source_id",
    "source_sex": "source_sex_id",
    "schedule": "schedule_id",
    "stock": "stock_id",
    "stock_age": "stock_age_id",
    "split": "split_id",
    "triangle": "triangle_id",
    "walk": "walk_id",
}
"""The column that holds each field of the model's tables, where the names differ."""


def now() -> datetime:
    """Returns the time in UTC, to the second and with no time zone, as the tables store it."""
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def as_stored(columns: Mapping[str, Any]) -> dict[str, Any]:
    """The same columns, under the names that they have in the database."""
    return {STORED_AS.get(name, name): value for name, value in columns.items()}


def insert_columns(connection: sa.Connection, table: sa.Table, columns: Mapping[str, Any]) -> None:
    """Add rows to a table, given as one array for each column. A single value fills its whole column.

    The arrays must have one length. A column may go by the name that the model gives it: see `STORED_AS`.
    """
    named = as_stored(columns)
    sized = {name: value for name, value in named.items() if np.ndim(value)}
    if not (length := len(next(iter(sized.values())))):
        return
    if watcher := connection.info.get(WATCHER):
        watcher(table, named, length)
    if on_postgres(connection):
        from popaccounts.store import postgres_copy

        postgres_copy.copy_columns(connection, table, named, length)
        return
    arrays = {name: value for name, value in sized.items() if not is_constant(value)} or sized
    constants = {name: np.asarray(value).flat[0].item() for name, value in named.items() if name not in arrays}
    batch = pa.Table.from_arrays([_as_arrow(array) for array in arrays.values()], names=list(arrays))
    _insert_arrow(connection, table.name, batch, constants)


def insert_rows(connection: sa.Connection, table: sa.Table, rows: Sequence[Mapping[str, Any]]) -> None:
    """Add a few rows to a table, each given as a mapping from column names to values."""
    if not rows:
        return
    batch = pa.Table.from_pylist(rows)
    if watcher := connection.info.get(WATCHER):
        watcher(table, by_column(batch), len(batch))
    insert_table(connection, table.name, batch)


def insert_table(connection: sa.Connection, name: str, rows: pa.Table) -> None:
    """Add the rows of an Arrow table to the table called `name`, matching columns by name."""
    if on_postgres(connection):
        from popaccounts.store import postgres_copy

        postgres_copy.copy_table(connection, name, rows)
    else:
        _insert_arrow(connection, name, rows, {})


def _insert_arrow(connection: sa.Connection, table: str, popaccounts_rows: pa.Table, constants: dict[str, Any]) -> None:
    """A connection that writes finds the rows among the variables here, in half the time of registering them.

    It looks first for a table of that name, so the name is one that no user would give to a table of their own.
    """
    quoted = [f'"{name}"' for name in popaccounts_rows.column_names]
    names, values = ", ".join([*quoted, *constants]), ", ".join([*quoted, *"?" * len(constants)])
    with nullcontext() if connection.info.get(SEES_VARIABLES) else _registered(connection, popaccounts_rows):
        statement = f"INSERT INTO {table} ({names}) SELECT {values} FROM popaccounts_rows"
        connection.exec_driver_sql(statement, tuple(constants.values()))


@contextmanager
def _registered(connection: sa.Connection, rows: pa.Table) -> Iterator[None]:
    driver_of(connection).register("popaccounts_rows", rows)
    yield
    driver_of(connection).unregister("popaccounts_rows")


def _as_arrow(array: Array) -> pa.Array:
    array = np.ascontiguousarray(array)
    if array.dtype == np.bool_:
        array = array.view(np.int8)
    return pa.Array.from_buffers(pa.from_numpy_dtype(array.dtype), len(array), [None, pa.py_buffer(array)])


def fetch(connection: sa.Connection, query: str, **parameters: Any) -> pa.Table:
    """Run one of our own queries with these parameters. Returns its result as an Arrow table."""
    if on_postgres(connection):
        return fetch_batches(connection, query, **parameters).read_all()
    return _relation(connection, query, parameters).to_arrow_table()


def fetch_batches(connection: sa.Connection, query: str, **parameters: Any) -> pa.RecordBatchReader:
    """Run a query, and return a reader that gives its result a batch of rows at a time.

    Read it to its end before the connection's next query.
    """
    if on_postgres(connection):
        from popaccounts.store import postgres_copy

        return postgres_copy.copy_out(connection, _compiled(connection, query).string, parameters)
    return _relation(connection, query, parameters).to_arrow_reader(200_000)


def fetch_columns(connection: sa.Connection, query: str, **parameters: Any) -> dict[str, Array]:
    """Run a query, and return each column of its result as a numpy array, by name."""
    if on_postgres(connection):
        table = fetch(connection, query, **parameters)
        return {name: np.require(table[name].to_numpy(), requirements="W") for name in table.column_names}
    return {name: np.asarray(column) for name, column in _relation(connection, query, parameters).fetchnumpy().items()}


def fetch_rows(connection: sa.Connection, query: str, **parameters: Any) -> list[dict[str, Any]]:
    """Run a statement whose result is small. Returns a dictionary for each row, or none if it has no result."""
    result = connection.execute(sa.text(query), parameters)
    return [dict(row) for row in result.mappings()] if result.returns_rows else []


def release_memory(connection: sa.Connection) -> None:
    """Give unused memory back to the system. Call it between transactions.

    Otherwise DuckDB keeps all that it has written in memory, up to its limit, and Arrow keeps all that it has freed.
    """
    pa.default_memory_pool().release_unused()
    if on_postgres(connection):
        return
    driver = driver_of(connection)
    if driver.execute("SELECT sum(memory_usage_bytes) FROM duckdb_memory()").fetchall()[0][0] < SMALL_CACHE:
        return
    # Lowering the limit drops what it can, even where it cannot be met. Another writer may prevent the checkpoint.
    with suppress(duckdb.OutOfMemoryException, duckdb.TransactionException):
        driver.execute("CHECKPOINT; SET memory_limit = '8MB'")
    driver.execute(f"SET memory_limit = '{WRITING['memory_limit']}'")


def driver_of(connection: sa.Connection) -> Any:
    """Returns the driver's own connection beneath SQLAlchemy's. The two share one transaction."""
    return connection.connection.driver_connection


def _compiled(connection: sa.Connection, query: str) -> Any:
    """The query with its `:name` parameters spelled as the connection's own driver wants them."""
    return sa.text(query).compile(dialect=connection.dialect)


def _relation(connection: sa.Connection, query: str, parameters: Mapping[str, Any]) -> Any:
    compiled = _compiled(connection, query)
    return driver_of(connection).sql(compiled.string, params=[parameters[name] for name in compiled.positiontup])
