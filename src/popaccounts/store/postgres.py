"""What PostgreSQL does differently from DuckDB: connecting, and running a user's query safely.

Its libraries are optional, and this module is imported only when a PostgreSQL URL is used. `postgres_copy` moves rows
in bulk.
"""

import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.errors import DatabaseError, InputError
from popaccounts.store import query_limits

try:
    import psycopg
    from psycopg.types.numeric import FloatLoader

    from popaccounts.store.postgres_copy import arrow_type, stop_unfinished
except ImportError:
    raise InputError('PostgreSQL needs its driver. In the clone, run: pip install ".[postgres]"') from None

# Tables that were just filled have no statistics, and the planner then picks nested loops that take hours.
# Numbers are read as text, which is exact only with extra_float_digits above 0.
# ANALYZE ends every run, and its time follows the size of its sample. A fifth of the usual one is enough here.
SESSION = """
    SET enable_nestloop = off; SET jit = off; SET work_mem = '128MB'; SET extra_float_digits = 1; SET DateStyle = ISO;
    SET default_statistics_target = 20"""

REGAINS_RIGHTS = re.compile(r"set_config|_to_xml|ts_stat|ts_rewrite|dblink|u&[\"']", re.IGNORECASE)
"""What could undo the role that a query runs under, or run other SQL from a string.

The words are refused anywhere in the text, which needs no parser. PostgreSQL does not offer its own to clients, and
sqlglot, which may read a query otherwise than the server does, would add 145 ms of import to every query.
"""

TO_READ = (
    "Ask the database's owner to GRANT USAGE ON SCHEMA and SELECT ON ALL TABLES IN SCHEMA to this user. "
    "With the views alone, only 'popaccounts runs' and 'popaccounts sql' work. "
    "'export --whole-people' also needs TEMPORARY ON DATABASE."
)
TO_WRITE = (
    "This command writes. To create tables, ask the database's owner to GRANT USAGE, CREATE ON SCHEMA to this user, "
    "or for a schema of your own: CREATE SCHEMA AUTHORIZATION user. To change another user's tables, ask for "
    "SELECT, INSERT, UPDATE, DELETE ON ALL TABLES and USAGE ON ALL SEQUENCES. Only their owner can upgrade them."
)
REMEDIES: dict[type[psycopg.Error], str] = {
    psycopg.errors.InvalidSchemaName: "No schema of the search_path exists that this user may use. "
    "Make one with CREATE SCHEMA, or ask its owner to GRANT USAGE, CREATE ON SCHEMA to this user.",
    psycopg.errors.ReadOnlySqlTransaction: "This command writes, so give it a server and a user that may write.",
    psycopg.errors.UntranslatableCharacter: "The database's encoding lacks a character of this text. "
    "Use a database made with CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0.",
}

_cursors = count()


@contextmanager
def connect(url: sa.URL, name: str, write: bool) -> Iterator[sa.Connection]:
    """Yields a connection to the server at `url`. `name` is the address to show in error messages.

    A connection that only reads sees one snapshot of the database throughout, whatever is committed meanwhile.
    """
    # Arrow's text is UTF-8, and goes through COPY as it is. The server converts it to the database's encoding.
    options = {"connect_timeout": "15", **url.query, "client_encoding": "utf8"}
    try:
        engine = sa.create_engine(
            url.set(drivername="postgresql+psycopg", query=options),
            poolclass=sa.NullPool,
            isolation_level="READ COMMITTED" if write else "REPEATABLE READ",
        )
    except sa.exc.ArgumentError:
        raise InputError(f"{name}: the URL's options have a host or a port that cannot be read.") from None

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
            sa.event.listen(connection, "rollback", stop_unfinished)
            yield connection
    except (sa.exc.DBAPIError, psycopg.Error) as error:
        raise DatabaseError(f"{name}: {_explained(getattr(error, 'orig', error), url, write)}") from None
    finally:
        engine.dispose()


def _explained(error: BaseException, url: sa.URL, write: bool) -> str:
    """The server's or the driver's message, with a remedy where one is known."""
    remedies = REMEDIES | {psycopg.errors.InsufficientPrivilege: TO_WRITE if write else TO_READ}
    if isinstance(error, psycopg.Error) and type(error) in remedies:
        return f"{error.diag.message_primary}. {remedies[type(error)]}"
    if "password" in url.query and "invalid connection option" in str(error):
        # What it would name may be the rest of a password.
        return "the URL has an option that PostgreSQL does not know. In a password, write & as %26."
    return str(error).strip()


def _batches(connection: sa.Connection, query: str) -> pa.RecordBatchReader:
    """Run a user's query, and return a reader that fetches its result from the server a batch at a time.

    It goes through a cursor on the server, which accepts only a single statement, and only a query.
    """
    cursor = _driver(connection).cursor(f"popaccounts_{next(_cursors)}")
    try:
        cursor.execute(query)
    except BaseException:
        cursor.close()
        raise
    known = [arrow_type(column) for column in cursor.description]
    schema = pa.schema((c.name, kind or pa.string()) for c, kind in zip(cursor.description, known, strict=True))

    def read() -> Iterator[pa.RecordBatch]:
        with cursor:
            while rows := cursor.fetchmany(query_limits.BATCH):
                arrays = [
                    pa.array(values, kind)
                    if kind
                    else pa.array([v if v is None else str(v) for v in values], pa.string())
                    for values, kind in zip(zip(*rows, strict=True), known, strict=True)
                ]
                yield pa.RecordBatch.from_arrays(arrays, schema=schema)

    return pa.RecordBatchReader.from_batches(schema, read())


def run_query(connection: sa.Connection, query: str, limits: query_limits.QueryLimits) -> pa.Table:
    """Run a user's own query, which may only read. Returns its result as an Arrow table.

    A superuser could read the server's files, so a superuser's query runs under a role that can only read tables.
    """
    # This only makes the message clear. The cursor and the read-only transaction are what refuse other statements.
    if not re.match(r"(\s|\(|--.*\n|/\*[\s\S]*?\*/)*(select|with|values|table)\b", query, re.IGNORECASE):
        raise InputError("'sql' only reads. On PostgreSQL, give one SELECT.")
    if found := REGAINS_RIGHTS.search(query):
        raise InputError(f"'sql' only reads this database, and does not allow {found[0]}.")
    connection.exec_driver_sql("SET TRANSACTION READ ONLY")
    # Each sort and each join may take this much, and a query has several.
    connection.exec_driver_sql(f"SET LOCAL work_mem = {min(limits.for_work // 8, 128 << 20) >> 10}")
    _limit_temporary_files(connection, limits.memory)
    if connection.exec_driver_sql("SELECT current_setting('is_superuser')").scalar_one() == "on":
        connection.exec_driver_sql("SET LOCAL ROLE pg_read_all_data")
    deadline = time.monotonic() + (limits.seconds or math.inf)

    def allow_time_left() -> None:
        # The server times each fetch by itself.
        if limits.seconds:
            if (left := deadline - time.monotonic()) <= 0:
                raise limits.out_of_time()
            # With only a moment left, it would cancel our own next statement, such as the rollback.
            _driver(connection).execute(f"SET LOCAL statement_timeout = {math.ceil(1000 * max(left, 0.25))}")

    def timed(reader: pa.RecordBatchReader) -> Iterator[pa.RecordBatch]:
        allow_time_left()
        for batch in reader:
            yield batch
            allow_time_left()

    try:
        allow_time_left()
        with _batches(connection, query) as reader:
            return limits.collect(timed(reader), reader.schema)
    except psycopg.OperationalError as error:
        # The server's clock is not ours, so it may stop the query just before our deadline.
        if isinstance(error, psycopg.errors.QueryCanceled) and time.monotonic() >= deadline - 1:
            raise limits.out_of_time() from None
        if isinstance(error, psycopg.errors.ConfigurationLimitExceeded):
            raise limits.out_of_memory() from None
        raise
    except psycopg.errors.InsufficientPrivilege as error:
        raise InputError(f"{error.diag.message_primary}. Only the database's owner can grant that.") from None
    except psycopg.Error as error:
        raise InputError(error.diag.message_primary or str(error)) from None


def _limit_temporary_files(connection: sa.Connection, size: int) -> None:
    """Only a superuser, or a role that was granted it, may set this. For others the server's own limit holds."""
    lower = f"""SELECT set_config(name, '{min(size >> 10, 2**31 - 1)}', TRUE) FROM pg_settings
                WHERE name = 'temp_file_limit' AND CAST(setting AS BIGINT) NOT BETWEEN 0 AND {size >> 10}"""
    with suppress(sa.exc.ProgrammingError), connection.begin_nested():
        connection.exec_driver_sql(lower)


def _driver(connection: sa.Connection) -> Any:
    return connection.connection.driver_connection
