"""Runs a user's own SQL, which may only read.

The connection is read-only and barred from other files. DuckDB still lets it write over the database's
own file and log, through EXPLAIN ANALYZE COPY or a table function, so the statement is checked too.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import duckdb
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.errors import InputError
from popaccounts.store.bulk import driver_of
from popaccounts.store.database import on_postgres

ONLY_READS = "'sql' only reads. Give a SELECT, DESCRIBE, SHOW or EXPLAIN."
NO_FILES = "'sql' only reads this database, and cannot touch other files."

# Only finds where the explained statement starts; DuckDB's parser then checks that statement. The parser gives no
# tree for an EXPLAIN itself. Nor does sqlglot, which would add 145 ms of import to every query.
EXPLAIN = re.compile(r"\s*explain\b\s*(analy[sz]e\b|\((?!\s*(select|from)\b)[\w\s,]*\))?", re.IGNORECASE)
HARMLESS = re.compile(r"(duckdb|pragma)_\w+|range|generate_series|unnest|repeat|json_each|json_tree|summary|histogram")
"""The table functions that may be called. Naming these keeps out any that a later DuckDB adds."""


def run_query(connection: sa.Connection, query: str) -> pa.Table:
    """Run one statement that a user wrote, and return its result. One that could write raises `InputError`."""
    if on_postgres(connection):
        from popaccounts.store import postgres

        return postgres.run_query(connection, query)
    driver = driver_of(connection)
    try:
        _require_reading(driver, query)
        return driver.sql(query).to_arrow_table()
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except duckdb.PermissionException:
        raise InputError(NO_FILES) from None
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        raise InputError(str(error)) from None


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
