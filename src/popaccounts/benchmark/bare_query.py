"""The yardstick for `sql`: what Python needs to open a file with DuckDB alone, and print a query's rows.

The benchmark starts this file as a process of its own, by its path, so that none of the package is imported.
"""

import sys

import duckdb

QUERY = "select 1"

if __name__ == "__main__":
    with duckdb.connect(sys.argv[1], read_only=True) as connection:
        print(connection.execute(QUERY).fetchall())
