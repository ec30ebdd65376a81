"""Writes each view as a CSV file.

A spreadsheet would run a label like '=A1' as a formula, so such text gets an apostrophe in front. These changes are
counted, for the user to be told.
"""

from pathlib import Path

import pyarrow as pa
from pyarrow import csv

from popaccounts.report.formulas import neutralised
from popaccounts.store.public_views import PublicViews


def write_csv(source: PublicViews, folder: Path) -> tuple[dict[str, int], int]:
    """Write each view of `source` into `folder`.

    Returns the number of rows by view, and how many values got an apostrophe in front.
    """
    rows, changed = dict.fromkeys(source.views, 0), 0
    for view in rows:
        schema = source.schema(view)
        with csv.CSVWriter(str(folder / f"{view}.csv"), schema) as writer:
            for batch in source.batches(view):
                columns = [neutralised(column) for column in batch.columns]
                writer.write_table(pa.table([column for column, _ in columns], schema=schema))
                changed += sum(count for _, count in columns)
                rows[view] += batch.num_rows
    return rows, changed
