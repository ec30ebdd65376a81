"""Stores a study's changes of boundaries, and the record of the rows that they moved."""

import numpy as np
import sqlalchemy as sa

from popaccounts.model.inputs import LINES_PER_FILE
from popaccounts.store import schema
from popaccounts.store.bulk import insert_columns, insert_rows
from popaccounts.study.boundaries.moving import Mover


def save_boundaries(connection: sa.Connection, study_id: int, mover: Mover, tables: list[str]) -> None:
    """Write them within the study's transaction. `tables` are in the order of their numbers in `sources`."""
    boundaries, key = mover.boundaries, {"study_id": study_id}
    numbers = boundaries.numbers
    former = [{"region_no": numbers[region.code], "code": region.code} for region in boundaries.former]
    insert_rows(connection, schema.former_regions, [key | row for row in former])
    changes = [
        {"change_no": number, "old_no": numbers[row.old], "new_no": numbers[row.new]}
        | {"share": row.share, "year": row.year or 0, "file": row.file, "line": row.line}
        for number, row in enumerate(boundaries.changes.rows)
        if row.share
    ]
    insert_rows(connection, schema.region_changes, [key | row for row in changes])
    for number, table in enumerate(tables):
        for period, record in mover.records(table):
            files, lines = np.divmod(record.line.astype(np.int64), LINES_PER_FILE)
            place = {"file_no": files.astype(np.int32), "line": lines.astype(np.int32)}
            source = {"source_no": number, "start_year": period.start, "end_year": period.end}
            columns = {name: column for name, column in record.columns().items() if name != "is_kept"}
            insert_columns(connection, schema.moved_inputs, columns | key | source | place)
