"""Names the regions of a stored run, and finds the one that a user means."""

import sqlalchemy as sa

from popaccounts.errors import InputError
from popaccounts.reading.labels import LabelError
from popaccounts.store.bulk import fetch_rows
from popaccounts.study.region_names import region_code


def region_names(connection: sa.Connection, run_id: int, outside: bool = False) -> dict[str, str]:
    """The names of a run's regions by code, in the study's order. With `outside`, the outside zones follow them."""
    query = f"""SELECT region, region_name FROM v_regions WHERE run_id = :id {"" if outside else "AND NOT is_external"}
                ORDER BY is_external, abs(region_order)"""
    return {row["region"]: row["region_name"] for row in fetch_rows(connection, query, id=run_id)}


def find_region(connection: sa.Connection, run_id: int, text: str, outside: bool = False) -> str:
    """The code of the region with this code or name, whatever its case and accents. With `outside`, of any zone.

    Raises `InputError`, with the candidates if several regions have the name, and with a suggestion if none has.
    """
    try:
        return region_code(text, region_names(connection, run_id, outside))
    except LabelError as error:
        raise InputError(f"In run {run_id}, {error.message} {error.remedy}") from None
