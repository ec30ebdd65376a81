"""Stores a study's map, and reads it back for a report."""

import json
from typing import Any

import sqlalchemy as sa

from popaccounts.store import schema
from popaccounts.store.bulk import fetch_rows, insert_rows
from popaccounts.study.maps.drawn import NO_REGION, DrawnMap


def save_map(connection: sa.Connection, study_id: int, drawn: DrawnMap) -> None:
    """Write it within the study's transaction."""
    key = {"study_id": study_id}
    texts = {"frames": json.dumps(drawn.frames), "notes": json.dumps(drawn.notes)}
    insert_rows(connection, schema.maps, [key | texts | {"file": drawn.file, "checksum": drawn.checksum}])
    shapes = [key | {"region_no": zone} | outline._asdict() for zone, outline in drawn.outlines.items()]
    insert_rows(connection, schema.region_shapes, shapes)


def map_of_run(connection: sa.Connection, run_id: int) -> dict[str, Any] | None:
    """The map of a run's study as plain values, or None if it has none.

    `shapes` has the code, path and inner point of each region. `spare` is the path of the shapes that are no region's.
    """
    of_run = "study_id = (SELECT study_id FROM runs WHERE run_id = :run_id)"
    found = fetch_rows(connection, f"SELECT file, frames, notes FROM maps WHERE {of_run}", run_id=run_id)
    if not found:
        return None
    query = f"""
        SELECT region_no, code, path, x, y FROM region_shapes JOIN regions USING (study_id, region_no)
        WHERE {of_run} ORDER BY region_no"""
    rows = fetch_rows(connection, query, run_id=run_id)
    return {
        "file": found[0]["file"],
        "frames": json.loads(found[0]["frames"]),
        "notes": json.loads(found[0]["notes"]),
        "shapes": [[row["code"], row["path"], row["x"], row["y"]] for row in rows if row["region_no"] != NO_REGION],
        "spare": "".join(row["path"] for row in rows if row["region_no"] == NO_REGION),
    }
