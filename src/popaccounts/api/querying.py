"""The function that runs a user's own SQL. It has a module to itself, which imports as little as it can."""

from pathlib import Path

import pyarrow as pa

from popaccounts.store.queries import run_query
from popaccounts.store.query_limits import QueryLimits


def sql(
    query: str, *, db: str | Path | None = None, timeout: float | None = None, memory_limit: str | None = None
) -> pa.Table:
    """Run one SQL query, and return its rows. It cannot write to the database, or touch other files.

    It is stopped with an `InputError` after `timeout` seconds, or when it needs more memory than `memory_limit`, a
    size like "500MB" or "8GB". Half of that is for the database's work, and half for the rows that are returned. By
    default a query may take any time, and 4GB, or half of the machine's memory if that is less.
    """
    return run_query(db, query, QueryLimits.read(timeout, memory_limit))
