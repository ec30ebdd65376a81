"""The yardstick for a run on PostgreSQL: what it takes to read a study's files, and COPY as many cells to the server.

The files are read into memory and not stored. The rows have the columns of `cell_history`, with no checks and no index,
and go in one binary COPY. They are encoded only once, so the server alone sets the pace. The benchmark starts this
module as a process of its own, with the server's address in the environment.
"""

import os
import sys
from pathlib import Path

import numpy as np
import psycopg
from pyarrow import csv

TABLE = "benchmark_bare_cells"
COLUMNS = (
    "run_id account_no iteration initial_state_id origin_no final_state_id destination_no final_age_id mother_age_id "
    "method_id people"
)
TYPES = dict.fromkeys(COLUMNS.split(), ("INTEGER", ">i4")) | {
    "iteration": ("SMALLINT", ">i2"),
    "people": ("DOUBLE PRECISION", ">f8"),
}
HEADER, TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
BATCH = 20_000


def read_and_copy(folder: Path, url: str, rows: int) -> None:
    """Read every CSV file in `folder`, and write `rows` meaningless cells to a new table in the database at `url`."""
    for path in folder.glob("*.csv"):
        csv.read_csv(path)
    batch = _encoded_cells()
    with psycopg.connect(url) as connection:
        connection.execute(f"CREATE TABLE {TABLE} ({', '.join(f'{name} {kind}' for name, (kind, _) in TYPES.items())})")
        with connection.cursor().copy(f"COPY {TABLE} FROM STDIN (FORMAT binary)") as copy:
            copy.write(HEADER)
            for start in range(0, rows, BATCH):
                copy.write(batch[: rows - start].tobytes())
            copy.write(TRAILER)


def _encoded_cells() -> np.ndarray:
    """A row of binary COPY is the number of its fields, and then each field's size and value, high bytes first."""
    fields = [(name, [("size", ">i4"), ("value", form)]) for name, (_, form) in TYPES.items()]
    batch = np.zeros(BATCH, [("fields", ">i2"), *fields])
    batch["fields"] = len(TYPES)
    for name, (_, form) in TYPES.items():
        batch[name]["size"], batch[name]["value"] = np.dtype(form).itemsize, np.arange(BATCH)
    return batch


if __name__ == "__main__":
    read_and_copy(Path(sys.argv[1]), os.environ["POPACCOUNTS_DB"], int(sys.argv[2]))
