"""Writes each view as a CSV file.

A spreadsheet would run a label like '=A1' as a formula, so such text gets an apostrophe in front. These changes are
counted, for the user to be told.
"""

from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from popaccounts.store.public_views import PublicViews

# Spreadsheets run such text as a formula, even in quotes.
FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def write_csv(source: PublicViews, folder: Path) -> tuple[dict[str, int], int]:
    """Write each view of `source` into `folder`.

    Returns the number of rows by view, and how many values got an apostrophe in front.
    """
    rows, changed = dict.fromkeys(source.views, 0), 0
    for view in rows:
        schema = source.schema(view)
        with csv.CSVWriter(str(folder / f"{view}.csv"), schema) as writer:
            for batch in source.batches(view):
                columns = [_neutralised(column) for column in batch.columns]
                writer.write_table(pa.table([column for column, _ in columns], schema=schema))
                changed += sum(count for _, count in columns)
                rows[view] += batch.num_rows
    return rows, changed


def _neutralised(column: pa.ChunkedArray) -> tuple[pa.ChunkedArray, int]:
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        return column, 0
    count = pc.sum(pc.match_substring_regex(column, FORMULA)).as_py() or 0
    return pc.replace_substring_regex(column, FORMULA, r"'\1", max_replacements=1) if count else column, count
