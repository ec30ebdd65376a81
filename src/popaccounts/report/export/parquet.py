"""Writes each view as a Parquet data set, for data lakes and data frames.

Files are laid out as Hive does, by run and period, so that a reader can skip those that it does not need:
v_cells/run_id=1/period=2005-2010/part-0.parquet.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from popaccounts.store.public_views import PublicViews

# Never the region: readers guess the type of a folder's name, and would make 1001 of 01001.
PARTITIONS = ("run_id", "period")
NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def write_parquet(source: PublicViews, folder: Path) -> dict[str, int]:
    """Write each view of `source` into a subfolder of `folder`. Returns the number of rows, by view."""
    return {view: _write_view(source, view, folder / view) for view in source.views}


def _write_view(source: PublicViews, view: str, folder: Path) -> int:
    rows, run = 0, None
    writers: dict[Path, pq.ParquetWriter] = {}
    with ExitStack() as opened:
        for batch in source.batches(view):
            if "run_id" in batch.column_names and batch["run_id"][0] != run:
                # Many runs of many periods would be more files than a process may have open.
                run = batch["run_id"][0]
                opened.close()
            for place, part in _split(batch, folder):
                if place not in writers:
                    place.mkdir(parents=True, exist_ok=True)
                    writer = pq.ParquetWriter(place / "part-0.parquet", part.schema, compression="zstd")
                    writers[place] = opened.enter_context(writer)
                writers[place].write_table(part)
            rows += batch.num_rows
    return rows


def _split(table: pa.Table, place: Path) -> Iterator[tuple[Path, pa.Table]]:
    key = next((name for name in PARTITIONS if name in table.column_names), None)
    if key is None:
        yield place, table
        return
    for value in pc.unique(table[key]):
        part = table.filter(pc.equal(table[key], value) if value.is_valid else pc.is_null(table[key]))
        yield from _split(part.drop_columns(key), place / f"{key}={value if value.is_valid else NULL_PARTITION}")
