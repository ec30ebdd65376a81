"""Takes all the rows about one place, for the tables that had to leave some out to fit their allowance."""

from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from popaccounts.report.page.encoding import encode
from popaccounts.report.page.extracts import Extract, Taken, grouped, summed
from popaccounts.store.bulk import fetch, fetch_rows

EVERY_ROW = 10**9
MEMBERS = """(
    SELECT r.area FROM areas g JOIN areas r ON r.run_id = g.run_id AND r.region_no = g.region_no AND r.level = 'region'
    WHERE g.run_id = :run_id AND g.level = :level AND g.area = :area)"""


@dataclass(frozen=True)
class Focus:
    """A place: a region, a group of regions or the whole study, by the `level` and `area` of the indicator views."""

    level: str = "all"
    area: str = "all"


def for_server(extract: Extract) -> Extract:
    """Lift the allowance of a table that cannot be fetched a place at a time."""
    is_common = extract.compares_places or _condition(extract, Focus("region", "")) is None
    return replace(extract, allowance=EVERY_ROW) if is_common else extract


def tables_at_hand(connection: sa.Connection, abridged: dict[str, Taken]) -> dict[str, pa.Table]:
    """Return every row of the tables that can be summed for each place, if they are small or too slow to read again."""
    tables = {}
    for name, part in abridged.items():
        if part.extract.is_additive and part.every_row is not None:
            tables[name] = part.every_row
        elif part.extract.is_costly:
            tables[name] = fetch(connection, grouped(part.extract, part.extract.keys.split()), run_id=part.run_id)
    return tables


def detail_of(
    connection: sa.Connection,
    data: dict[str, Any],
    abridged: dict[str, Taken],
    focus: Focus,
    at_hand: dict[str, pa.Table] | None = None,
) -> dict[str, Any]:
    """Return the place's `level` and `area`, and its packed `tables` under the names that they have in `abridged`.

    If the common `data` could not list all findings, a region also has its own `findings`. The tables `at_hand`,
    from `tables_at_hand`, are not read again.
    """
    tables = {}
    for name, part in abridged.items():
        extract = part.extract
        if (condition := _condition(extract, focus)) is None:
            continue
        keys = [key for key in extract.keys.split() if key != "region" or not extract.sums_regions]
        if at_hand and name in at_hand:
            is_own = pc.is_in(at_hand[name]["region"], pa.array(_members(data, focus)))
            table = summed(at_hand[name].filter(is_own), keys, list(extract.measures))
        else:
            query = f"{grouped(extract, keys, condition)} ORDER BY {', '.join(keys)}"
            given = {"run_id": part.run_id, "level": focus.level, "area": focus.area}
            table = fetch(connection, query, **{key: value for key, value in given.items() if f":{key}" in query})
        tables[name] = encode(table) | {"keys": keys, "summed": extract.sums_regions}
    findings = None
    if focus.level == "region" and sum(kind["n"] for kind in data["kinds"]) > len(data["findings"]):
        query = """
            SELECT period, sex, cohort, region, kind, message FROM v_findings
            WHERE run_id = :run_id AND (region = :area OR region IS NULL) ORDER BY start_year, kind, age_from, sex"""
        findings = fetch_rows(connection, query, run_id=data["run"]["run_id"], area=focus.area)
    return {"level": focus.level, "area": focus.area, "tables": tables, "findings": findings}


def _members(data: dict[str, Any], focus: Focus) -> list[str]:
    if focus.level == "all":
        return [region["code"] for region in data["regions"]]
    groups = (group["members"] for group in data["groups"] if Focus(group["level"], group["area"]) == focus)
    return next(groups, [focus.area])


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
