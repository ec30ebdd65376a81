"""Names the regions of a stored run, and finds the one that a user means."""

from collections.abc import Mapping

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from popaccounts.errors import InputError
from popaccounts.model.codes import EXTERNAL
from popaccounts.reading.labels import LabelError
from popaccounts.store.bulk import fetch_rows
from popaccounts.study.region_names import region_code


def region_names(connection: sa.Connection, run_id: int, outside: bool = False) -> dict[str, str]:
    """The names of a run's regions by code, in the study's order. With `outside`, the outside zones follow them."""
    # From the tables, since a run that failed has findings to show, and no rows in v_regions.
    zones = f"r.region_no = {EXTERNAL} OR r.region_no IN (SELECT region_no FROM run_zones WHERE run_id = :id)"
    query = f"""SELECT r.code, r.name FROM regions r JOIN runs u ON u.study_id = r.study_id
                WHERE u.run_id = :id AND (r.region_no > {EXTERNAL} OR {zones if outside else "FALSE"})
                ORDER BY r.region_no <= {EXTERNAL}, abs(r.region_no)"""
    return {row["code"]: row["name"] for row in fetch_rows(connection, query, id=run_id)}


def find_region(connection: sa.Connection, run_id: int, text: str, outside: bool = False) -> str:
    """The code of the region with this code or name, whatever its case and accents. With `outside`, of any zone.

    Raises `InputError`, with the candidates if several regions have the name, and with a suggestion if none has.
    """
    try:
        return region_code(text, region_names(connection, run_id, outside))
    except LabelError as error:
        raise InputError(f"Run {run_id}: {error.message} {error.remedy}") from None


def with_names(table: pa.Table, names: Mapping[str, str]) -> pa.Table:
    """The table with a column of names, such as `origin_name`, at its end for each of its columns of zones' codes."""
    codes, named = pa.array(names.keys(), pa.string()), pa.array(names.values(), pa.string())
    for column in ("origin", "destination", "region"):
        if column in table.column_names:
            table = table.append_column(f"{column}_name", named.take(pc.index_in(table[column].cast("string"), codes)))
    return table
