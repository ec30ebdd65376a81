"""Takes all the rows about one place, for the tables that had to leave some out to fit their allowance."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from popaccounts.report.page.encoding import encode
from popaccounts.report.page.extracts import Extract, Taken
from popaccounts.store.bulk import fetch

MEMBERS = """(
    SELECT r.area FROM areas g JOIN areas r ON r.run_id = g.run_id AND r.region_no = g.region_no AND r.level = 'region'
    WHERE g.run_id = :run_id AND g.level = :level AND g.area = :area)"""


@dataclass(frozen=True)
class Focus:
    """A place: a region, a group of regions or the whole study, by the `level` and `area` of the indicator views."""

    level: str = "all"
    area: str = "all"


def detail_of(connection: sa.Connection, abridged: Iterable[tuple[str, Taken]], focus: Focus) -> dict[str, Any]:
    """Return the place's `level` and `area`, and its packed `tables` under the names that they have in `abridged`."""
    tables = {}
    for name, part in abridged:
        extract = part.extract
        if (condition := _condition(extract, focus)) is None:
            continue
        keys = [key for key in extract.keys.split() if key != "region" or not extract.sums_regions]
        measures = ", ".join(f"{total} AS {column}" for column, total in extract.measures.items())
        query = f"""
            SELECT {", ".join(keys)}, {measures} FROM {extract.view}
            WHERE ({extract.where}) AND ({condition}) GROUP BY {", ".join(keys)} ORDER BY {", ".join(keys)}"""
        given = {"run_id": part.run_id, "level": focus.level, "area": focus.area}
        table = fetch(connection, query, **{key: value for key, value in given.items() if f":{key}" in query})
        tables[name] = encode(table) | {"keys": keys, "summed": extract.sums_regions}
    return {"level": focus.level, "area": focus.area, "tables": tables}


def _condition(extract: Extract, focus: Focus) -> str | None:
    """SQL for the extract's rows about the place, or None if it has none of its own."""
    keys = extract.keys.split()
    members = "(:area)" if focus.level == "region" else MEMBERS
    if extract.about is not None:
        return extract.about.format(members=members) or None
    if "area" in keys:
        return "level = 'all' OR (level = :level AND area = :area)"
    if focus.level == "all":
        return "TRUE" if extract.sums_regions else None
    return " OR ".join(f"{key} IN {members}" for key in ("region", "origin", "destination") if key in keys) or None
