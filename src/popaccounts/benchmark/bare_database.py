"""The yardstick for a whole run: what DuckDB alone needs to read a study's files and write as many cells.

The files are read into memory and not stored. The rows have the columns of `cell_history`, with no checks, and are
written in one transaction. The benchmark starts this module as a process of its own.
"""

import sys
from pathlib import Path

import duckdb

CELLS = """
    CREATE TABLE cells (
        run_id INTEGER, account_no INTEGER, iteration SMALLINT, initial_state_id INTEGER, origin_no INTEGER,
        final_state_id INTEGER, destination_no INTEGER, final_age_id INTEGER, mother_age_id INTEGER,
        method_id INTEGER, people DOUBLE)"""
SOME_CELLS = """
    INSERT INTO cells
    SELECT 1, rowid >> 14, $pass, 0, rowid >> 6 & 255, 1, rowid * 7 & 255, 0, 0, 24, count / (rowid + 1)
    FROM migration WHERE rowid < $rows"""


def read_and_write(folder: Path, database: Path, rows: int) -> None:
    """Read every CSV file in `folder`, and write `rows` meaningless cells to a new DuckDB file, `database`."""
    with duckdb.connect(database, config={"storage_compatibility_version": "v1.0.0"}) as connection:
        for path in folder.glob("*.csv"):
            with path.open(encoding="utf-8") as file:
                names = file.readline().strip().split(",")
            columns = {name: "DOUBLE" if name == "count" else "TEXT" for name in names}
            read = "read_csv(?, columns = ?, header = TRUE, auto_detect = FALSE)"
            connection.execute(f"CREATE TEMPORARY TABLE {path.stem} AS FROM {read}", [str(path), columns])
        connection.begin()
        connection.execute(CELLS)
        passes = 0
        while rows > 0:
            passes += 1
            rows -= connection.execute(SOME_CELLS, {"pass": passes, "rows": rows}).fetchall()[0][0]
        connection.commit()


if __name__ == "__main__":
    read_and_write(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
