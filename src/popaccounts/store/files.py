"""Which database is meant, and how a DuckDB file is opened for reading.

This imports no library, so that a query on a file can start without waiting for SQLAlchemy.
"""

import os

DEFAULT_FILE = "accounts.duckdb"

# read_only alone still allows COPY TO and reading other files.
# DuckDB refuses a process two connections to one file that differ in these, so `sql` sets its limits afterwards.
READING = {
    "enable_external_access": "false",
    "lock_configuration": "true",
    "allowed_configs": "['max_execution_time', 'memory_limit', 'max_temp_directory_size']",
}


def chosen_address(address: str | os.PathLike[str] | None) -> str:
    """The path or URL that was given, else the one in $POPACCOUNTS_DB, else the default file."""
    return os.fspath(address or os.environ.get("POPACCOUNTS_DB") or DEFAULT_FILE)
