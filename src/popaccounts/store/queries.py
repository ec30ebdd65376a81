"""Runs a user's own SQL, which may only read.

The connection is read-only and barred from other files. DuckDB still lets it write over the database's
own file and log, through EXPLAIN ANALYZE COPY or a table function, so the statement is checked too.

A DuckDB file is opened here through its driver alone, as importing SQLAlchemy takes longer than most queries. Whatever
is not plainly a file of the current schema is left to `versions.reading`, which says what is wrong with it.
"""

import json
import re
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from popaccounts.errors import DatabaseError, InputError
from popaccounts.resources import bundled
from popaccounts.store.files import READING, chosen_address
from popaccounts.store.query_limits import BATCH, QueryLimits

ONLY_READS = "'sql' only reads. Give a SELECT, DESCRIBE, SHOW or EXPLAIN."
NO_FILES = "'sql' only reads this database, and cannot touch other files."

# Only finds where the explained statement starts; DuckDB's parser then checks that statement. The parser gives no
# tree for an EXPLAIN itself. Nor does sqlglot, which would add 145 ms of import to every query.
EXPLAIN = re.compile(r"\s*explain\b\s*(analy[sz]e\b|\((?!\s*(select|from)\b)[\w\s,]*\))?", re.IGNORECASE)
HARMLESS = re.compile(r"(duckdb|pragma)_\w+|range|generate_series|unnest|repeat|json_each|json_tree|summary|histogram")
"""The table functions that may be called. Naming these keeps out any that a later DuckDB adds."""

# It fails unless the tables are there by which a database of accounts is known.
REVISION = "SELECT max(version_num) FROM alembic_version WHERE NOT EXISTS (FROM studies, runs, cells WHERE FALSE)"


def run_query(address: str | Path | None, query: str, limits: QueryLimits) -> pa.Table:
    """Run one statement that a user wrote, and return its result.

    One that could write, or that goes beyond its `limits`, raises `InputError`.
    """
    text = chosen_address(address)
    # Every URL has a colon, and so has the name of a database in memory.
    is_file = "://" not in text and ":" not in Path(text).name and Path(text).expanduser().is_file()
    if is_file:
        with suppress(duckdb.Error), _open(Path(text).expanduser()) as driver:
            if driver.execute(REVISION).fetchall() == [(_latest_revision(),)]:
                return _run(driver, query, limits)

    from popaccounts.store.database import Database
    from popaccounts.store.versions import reading

    database = Database(text)
    with reading(database, views_suffice=True) as connection:
        if database.is_postgres:
            from popaccounts.store import postgres

            return postgres.run_query(connection, query, limits)
    try:
        with _open(database.path) as driver:
            return _run(driver, query, limits)
    except duckdb.Error as error:
        raise DatabaseError(f"{database}: {error}") from None


def _latest_revision() -> str:
    return max(file.name for file in (bundled("migrations") / "versions").glob("[0-9]*.py")).partition("_")[0]


def _open(path: Path) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(path.absolute(), read_only=True, config=dict(READING))


@contextmanager
def _within(driver: Any, limits: QueryLimits) -> Iterator[None]:
    """The time is the connection's own. The memory is shared with any other thread that has the file open."""
    try:
        # What does not fit in memory goes to temporary files, which could otherwise fill the disk.
        driver.execute(f"SET max_temp_directory_size = '{limits.memory}B'; SET memory_limit = '{limits.for_work}B'")
        driver.execute(f"SET SESSION max_execution_time = {limits.milliseconds}")
        yield
    finally:
        with suppress(duckdb.Error):
            driver.execute("RESET SESSION max_execution_time; RESET memory_limit; RESET max_temp_directory_size")


def _run(driver: Any, query: str, limits: QueryLimits) -> pa.Table:
    start = time.monotonic()
    try:
        with _within(driver, limits):
            _require_reading(driver, query)
            with driver.sql(query).to_arrow_reader(BATCH) as reader:
                return _collect(driver, reader, limits)
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        # Once rows are flowing, Arrow passes on DuckDB's errors as text alone.
        text = str(error)
        if limits.seconds and time.monotonic() - start >= limits.seconds:
            raise limits.out_of_time() from None
        if isinstance(error, duckdb.InterruptException) or text.startswith("INTERRUPT Error"):
            raise KeyboardInterrupt from None
        if isinstance(error, duckdb.OutOfMemoryException) or text.startswith("Out of Memory Error"):
            raise limits.out_of_memory() from None
        raise InputError(NO_FILES if isinstance(error, duckdb.PermissionException) else text) from None


def _collect(driver: Any, reader: pa.RecordBatchReader, limits: QueryLimits) -> pa.Table:
    """Arrow does not notice Ctrl-C while it waits for rows, so it waits on another thread."""
    with ThreadPoolExecutor(1) as worker:
        rows = worker.submit(limits.collect, reader, reader.schema)
        try:
            # On Windows, a wait without an end would not notice it either.
            while not wait([rows], 0.2).done:
                pass
        finally:
            while not rows.done():
                driver.interrupt()
                wait([rows], 0.05)
        return rows.result()


def _require_reading(driver: Any, query: str) -> None:
    statements = driver.extract_statements(query)
    if len(statements) != 1:
        raise InputError("Give exactly one SQL statement.")
    (statement,) = statements
    if statement.type.name == "EXPLAIN" and (prefix := EXPLAIN.match(query)):
        _require_reading(driver, query[prefix.end() :])
        return
    if statement.type.name != "SELECT":
        raise InputError(ONLY_READS)
    tree = json.loads(driver.execute("SELECT json_serialize_sql(?)", [statement.query]).fetchall()[0][0])
    if tree["error"]:
        raise InputError(ONLY_READS)
    for name in _table_functions(tree):
        if not HARMLESS.fullmatch(name.lower()):
            raise InputError(f"{NO_FILES} The table function {name} is not allowed.")


def _table_functions(tree: Any) -> Iterator[str]:
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            if node.get("type") == "TABLE_FUNCTION":
                yield node["function"].get("function_name", "")
            pending += node.values()
        elif isinstance(node, list):
            pending += node
