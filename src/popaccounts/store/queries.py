"""Runs a user's own SQL, which may only read."""

import duckdb
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.errors import InputError
from popaccounts.store.bulk import driver_of


def run_query(connection: sa.Connection, query: str) -> pa.Table:
    """The connection is read-only and barred from other files. This adds the clear refusal."""
    try:
        statements = duckdb.extract_statements(query)
    except duckdb.Error as error:
        raise InputError(str(error)) from None
    if len(statements) != 1:
        raise InputError("Give exactly one SQL statement.")
    if statements[0].type.name not in ("SELECT", "EXPLAIN"):
        raise InputError("'sql' only reads. Give a SELECT, DESCRIBE, SHOW or EXPLAIN.")
    try:
        return driver_of(connection).sql(query).to_arrow_table()
    except (duckdb.Error, pa.ArrowException, OSError) as error:
        if isinstance(error, duckdb.InterruptException):
            raise KeyboardInterrupt from None
        if isinstance(error, duckdb.PermissionException):
            raise InputError("'sql' only reads this database, and cannot touch other files.") from None
        raise InputError(str(error)) from None
