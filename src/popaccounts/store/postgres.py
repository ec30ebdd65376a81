"""What PostgreSQL does differently: connecting, bulk copies, results as Arrow, and locks."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.errors import DatabaseError, InputError
from popaccounts.model.arrays import Array

try:
    import psycopg
    from psycopg import sql
    from psycopg.types.numeric import FloatLoader
except ImportError:
    raise InputError('PostgreSQL needs its driver. In the clone, run: pip install ".[postgres]"') from None

BATCH = 200_000

# Tables that were just filled have no statistics, and the planner then picks nested loops that take hours.
SESSION = "SET enable_nestloop = off; SET jit = off; SET work_mem = '128MB'"

ARROW_TYPES = {
    "bool": pa.bool_(),
    "int2": pa.int16(),
    "int4": pa.int32(),
    "int8": pa.int64(),
    "float4": pa.float64(),
    "float8": pa.float64(),
    "numeric": pa.float64(),
    "date": pa.date32(),
    "timestamp": pa.timestamp("us"),
}
WIRE_TYPES = {sa.SmallInteger: ">i2", sa.Integer: ">i4", sa.BigInteger: ">i8", sa.Double: ">f8", sa.Boolean: "?"}
WIRE_NAMES = {"int2": ">i2", "int4": ">i4", "int8": ">i8", "float8": ">f8", "bool": "?"}
COPY_START, COPY_END = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"

REGAINS_RIGHTS = re.compile(r"set_config|_to_xml|ts_stat|ts_rewrite|dblink|u&[\"']", re.IGNORECASE)
"""What could undo the role that a query runs under, or run other SQL from a string."""

_cursors = count()


@contextmanager
def connect(url: sa.URL, name: str, write: bool) -> Iterator[sa.Connection]:
    """A reader sees one snapshot throughout, whatever is committed meanwhile."""
    engine = sa.create_engine(
        url.set(drivername="postgresql+psycopg"),
        poolclass=sa.NullPool,
        isolation_level="READ COMMITTED" if write else "REPEATABLE READ",
        connect_args={} if "connect_timeout" in url.query else {"connect_timeout": 15},
    )

    @sa.event.listens_for(engine, "do_execute")
    def run_plain_sql_as_it_is(cursor: Any, statement: str, parameters: Any, context: Any) -> bool:
        """psycopg would take the % of a LIKE in a view's file for a placeholder."""
        if is_plain := context.compiled is None and not parameters:
            cursor.execute(statement)
        return is_plain

    try:
        with engine.connect() as connection:
            with connection.begin():
                connection.exec_driver_sql(SESSION)
            _driver(connection).adapters.register_loader("numeric", FloatLoader)
            yield connection
    except (sa.exc.DBAPIError, psycopg.Error) as error:
        text = str(getattr(error, "orig", error)).strip()
        raise DatabaseError(f"{name}: {text}") from None
    finally:
        engine.dispose()


def copy_columns(connection: sa.Connection, table: sa.Table, columns: Mapping[str, Any], length: int) -> None:
    """Binary COPY. A row is a count of fields and then each field's size and value, which numpy can lay out."""
    kinds = {name: np.dtype(WIRE_TYPES[type(table.c[name].type)]) for name in columns}
    rows = np.zeros(min(length, BATCH), _row_layout(kinds))
    rows["field count"] = len(columns)
    for name, kind in kinds.items():
        rows[f"{name} size"] = kind.itemsize
    with (
        _driver(connection)
        .cursor()
        .copy(f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT binary)") as copy
    ):
        copy.write(COPY_START)
        for start in range(0, length, BATCH):
            batch = rows[: length - start]
            for name, column in columns.items():
                batch[name] = column[start : start + BATCH] if np.ndim(column) else column
            copy.write(batch.tobytes())
        copy.write(COPY_END)


def numeric_columns(connection: sa.Connection, query: str, parameters: Mapping[str, Any]) -> dict[str, Array] | None:
    """The same in reverse. None if the result has text or NULLs, whose rows are not all of one length."""
    with _driver(connection).cursor() as cursor:
        described = cursor.execute(f"SELECT * FROM ({query}) t LIMIT 0", parameters).description
        if not all(column.type_display in WIRE_NAMES for column in described):
            return None
        kinds = {column.name: np.dtype(WIRE_NAMES[column.type_display]) for column in described}
        content = bytearray()
        with cursor.copy(f"COPY ({query}) TO STDOUT (FORMAT binary)", parameters) as copy:
            for row in copy:
                content += row
        layout = _row_layout(kinds)
        body = memoryview(content)[len(COPY_START) : -len(COPY_END)]
        if len(body) != cursor.rowcount * layout.itemsize:
            return None
    rows = np.frombuffer(body, layout)
    return {name: rows[name].astype(kind.newbyteorder("=")) for name, kind in kinds.items()}


def _row_layout(kinds: Mapping[str, np.dtype[Any]]) -> np.dtype[Any]:
    fields = [field for name, kind in kinds.items() for field in ((f"{name} size", ">i4"), (name, kind))]
    return np.dtype([("field count", ">i2"), *fields])


def copy_table(connection: sa.Connection, name: str, table: pa.Table) -> None:
    from pyarrow import csv

    columns = sql.SQL(", ").join(map(sql.Identifier, table.column_names))
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(sql.SQL(name), columns)
    with _driver(connection).cursor().copy(statement) as copy:
        for batch in table.to_batches(BATCH):
            text = pa.BufferOutputStream()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
            copy.write(text.getvalue().to_pybytes())


def batches(connection: sa.Connection, query: str, parameters: Mapping[str, Any] | None) -> pa.RecordBatchReader:
    """Through a cursor on the server, which also takes only one statement, and only a query."""
    cursor = _driver(connection).cursor(f"popaccounts_{next(_cursors)}")
    try:
        cursor.execute(query, parameters)
    except BaseException:
        cursor.close()
        raise
    known = [ARROW_TYPES.get(getattr(psycopg.adapters.types.get(c.type_code), "name", "")) for c in cursor.description]
    known = [None if c.type_display.endswith("[]") else kind for c, kind in zip(cursor.description, known, strict=True)]
    schema = pa.schema((c.name, kind or pa.string()) for c, kind in zip(cursor.description, known, strict=True))

    def read() -> Iterator[pa.RecordBatch]:
        with cursor:
            while rows := cursor.fetchmany(BATCH):
                arrays = [
                    pa.array(values, kind)
                    if kind
                    else pa.array([v if v is None else str(v) for v in values], pa.string())
                    for values, kind in zip(zip(*rows, strict=True), known, strict=True)
                ]
                yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    return pa.RecordBatchReader.from_batches(schema, read())


def run_query(connection: sa.Connection, query: str) -> pa.Table:
    """A user's own query. A superuser could read the server's files, so one runs it with rights to read tables only."""
    if not re.match(r"(\s|\(|--.*\n|/\*[\s\S]*?\*/)*(select|with|values|table)\b", query, re.IGNORECASE):
        raise InputError("'sql' only reads. On PostgreSQL, give one SELECT.")
    if found := REGAINS_RIGHTS.search(query):
        raise InputError(f"'sql' only reads this database, and does not allow {found[0]}.")
    connection.exec_driver_sql("SET TRANSACTION READ ONLY")
    if connection.exec_driver_sql("SELECT current_setting('is_superuser')").scalar_one() == "on":
        connection.exec_driver_sql("SET LOCAL ROLE pg_read_all_data")
    try:
        return batches(connection, query, None).read_all()
    except psycopg.OperationalError:
        raise
    except psycopg.Error as error:
        raise InputError(error.diag.message_primary or str(error)) from None


def _driver(connection: sa.Connection) -> Any:
    return connection.connection.driver_connection
