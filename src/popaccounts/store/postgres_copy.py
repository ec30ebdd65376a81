"""Moves whole tables into and out of PostgreSQL, by converting between Arrow and the formats of its COPY statement.

Rows go a batch at a time in both directions, so that the server works on one batch while we convert another.
Like `postgres`, this module is imported only when a PostgreSQL URL is used.
"""

import selectors
from collections.abc import Generator, Mapping
from typing import Any

import numpy as np
import pgpq
import psycopg
import pyarrow as pa
import sqlalchemy as sa
from psycopg import sql
from psycopg.pq import ExecStatus, TransactionStatus
from pyarrow import csv

from popaccounts.model.arrays import Array, is_constant
from popaccounts.reading.formats.columns import strings

BATCH_ROWS = 20_000
"""Rows that are sent at once. So few fit in the connection's buffers, and the server need not wait for the next."""
BATCH_BYTES = 1 << 21
"""Of the text that is received and parsed at once."""

UNFINISHED = "unfinished"
"""Under this key, a connection's `info` has the generator of its latest result. Closing that stops the server."""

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
STORED_TYPES = {
    sa.SmallInteger: pa.int16(),
    sa.Integer: pa.int32(),
    sa.BigInteger: pa.int64(),
    sa.Double: pa.float64(),
    sa.Boolean: pa.bool_(),
    sa.Text: pa.string(),
}


def copy_columns(connection: sa.Connection, table: sa.Table, columns: Mapping[str, Any], length: int) -> None:
    """Add rows to one of our tables. Each of `columns` is an array of `length` values, or one value for all rows.

    Binary COPY through pgpq takes about two thirds of the time of CSV or of psycopg's `write_row`, but needs each
    column in exactly its stored type. The ADBC driver has a connection of its own, outside our transaction.
    """
    schema = pa.schema((name, STORED_TYPES[type(table.c[name].type)]) for name in columns)
    spread = {name: np.broadcast_to(column, length) for name, column in columns.items()}

    def converted(name: str, start: int) -> pa.Array:
        return _as_arrow(spread[name][start : start + BATCH_ROWS]).cast(schema.field(name).type)

    constants = {name: converted(name, 0) for name, column in spread.items() if is_constant(column)}
    encoder = pgpq.ArrowToPostgresBinaryEncoder(schema)
    statement = f"COPY {table.name} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    with _cursor(connection) as cursor, cursor.copy(statement) as copy:
        copy.write(encoder.write_header())
        for start in range(0, length, BATCH_ROWS):
            arrays = [constants[n][: length - start] if n in constants else converted(n, start) for n in columns]
            copy.write(encoder.write_batch(pa.RecordBatch.from_arrays(arrays, schema=schema)))
        copy.write(encoder.finish())


def _as_arrow(values: Array) -> pa.Array:
    """`pa.array` would do, but it imports pandas wherever that is installed."""
    if values.dtype.kind not in "biuf":
        return strings(values.tolist())
    values = np.ascontiguousarray(values, np.int8 if values.dtype == np.bool_ else None)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def copy_table(connection: sa.Connection, name: str, table: pa.Table) -> None:
    """Add the rows of an Arrow table to the table `name`. They go as CSV, which the server casts to its own types."""
    columns = sql.SQL(", ").join(map(sql.Identifier, table.column_names))
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT csv)").format(sql.SQL(name), columns)
    with _cursor(connection) as cursor, cursor.copy(statement) as copy:
        for batch in table.to_batches(BATCH_ROWS):
            text = pa.BufferOutputStream()
            csv.write_csv(batch, text, csv.WriteOptions(include_header=False))
            copy.write(text.getvalue().to_pybytes())


def copy_out(connection: sa.Connection, query: str, parameters: Mapping[str, Any]) -> pa.RecordBatchReader:
    """Run one of our own queries, and return a reader of its result. Read it to its end before the next query.

    The rows come as CSV, which costs the server no more than its binary format, and which Arrow parses in bulk.
    Unlike a cursor, COPY also lets the server use several cores for the query.
    """
    with _cursor(connection) as cursor:
        # COPY takes no parameters, so the driver writes them into the text.
        query = psycopg.ClientCursor(cursor.connection).mogrify(f"({query}\n)", parameters)
        described = cursor.execute(f"SELECT * FROM {query} t WHERE FALSE").description
    schema = pa.schema((column.name, arrow_type(column) or pa.string()) for column in described)
    texts = connection.info[UNFINISHED] = _lines_of(connection, f"COPY {query} TO STDOUT (FORMAT csv)")
    return pa.RecordBatchReader.from_batches(schema, (batch for text in texts for batch in _parsed(text, schema)))


def _lines_of(connection: sa.Connection, statement: str) -> Generator[bytearray, None, None]:
    """Yield what a COPY statement writes, in pieces of whole rows."""
    # The server sends each row as a message. psycopg's own loop over those takes three times as long as the server.
    with _cursor(connection) as cursor, cursor.copy(statement), selectors.DefaultSelector() as socket:
        server, text = cursor.connection.pgconn, bytearray()
        socket.register(server.socket, selectors.EVENT_READ)
        next_row = server.get_copy_data
        while True:
            size, row = next_row(1)
            if size > 0:
                text += row
            elif size < 0:
                break
            else:
                if len(text) >= BATCH_BYTES:
                    yield text
                    text = bytearray()
                socket.select()
                server.consume_input()
        for result in list(iter(server.get_result, None)):
            if result.status != ExecStatus.COMMAND_OK:
                raise psycopg.errors.error_from_result(result)
    if text:
        yield text


def _parsed(text: bytearray, schema: pa.Schema) -> list[pa.RecordBatch]:
    places = [str(place) for place in range(len(schema))]
    # Arrow would drop a byte-order mark with which the first value began, so a line to be skipped goes first.
    layout = csv.ReadOptions(column_names=places, skip_rows=1, use_threads=False, block_size=len(text) + 2)
    lines = csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False)
    # PostgreSQL writes NULL as nothing at all, and empty text in quotes.
    values = csv.ConvertOptions(
        column_types=dict(zip(places, schema.types, strict=True)),
        true_values=["t"],
        false_values=["f"],
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    table = csv.read_csv(pa.py_buffer(b"-\n" + text), layout, lines, values)
    return list(table.rename_columns(schema.names).to_batches())


def stop_unfinished(connection: sa.Connection) -> None:
    """End any statement that a fault or Ctrl-C has left running. Until then the server would not take a ROLLBACK."""
    if connection.invalidated:
        return
    if unread := connection.info.pop(UNFINISHED, None):
        unread.close()
    driver: Any = connection.connection.driver_connection
    if driver.pgconn.transaction_status != TransactionStatus.ACTIVE:
        return
    driver.cancel_safe()
    for result in iter(driver.pgconn.get_result, None):
        if result.status == ExecStatus.COPY_IN:
            driver.pgconn.put_copy_end(b"stopped")
        while result.status == ExecStatus.COPY_OUT and driver.pgconn.get_copy_data(0)[0] > 0:
            pass


def arrow_type(column: psycopg.Column) -> pa.DataType | None:
    """The type in which a column of a result is held. None for one that is read as text."""
    if column.type_display.endswith("[]"):
        return None
    return ARROW_TYPES.get(getattr(psycopg.adapters.types.get(column.type_code), "name", ""))


def _cursor(connection: sa.Connection) -> Any:
    driver: Any = connection.connection.driver_connection
    return driver.cursor()
