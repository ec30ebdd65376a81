"""Records each reading of a study's files, and chooses the one that a run by the study's name uses.

A version of a study never changes, but the same files may be read again with other notes, as when a misspelt file has
appeared beside them. And a run may read them under `--set`, which must hold for that run only.
"""

import json
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from popaccounts.errors import InputError, suggest
from popaccounts.store import schema
from popaccounts.store.bulk import fetch_rows, insert_rows


@dataclass(frozen=True)
class Load:
    """One reading of a study's files, and the version that holds what it gave."""

    study_id: int
    version: int
    checksum: str
    """Of the files and the settings for reading them."""
    figures: str | None
    """A checksum of what they gave. None for a version that was stored before loads were recorded."""
    notes: list[str]
    overrides: dict[str, Any] = field(default_factory=dict)
    """Those that changed how the files were read."""
    is_trial: bool = False
    """Whether it was made for one run, under overrides that changed what was read."""


def loads_of(connection: sa.Connection, name: str) -> list[Load]:
    """The loads of the study of this name, the latest first."""
    query = """
        SELECT s.study_id, s.version, s.checksum, l.figures, coalesce(l.notes, s.notes) AS notes,
               coalesce(l.overrides, '{}') AS overrides, coalesce(l.is_trial, FALSE) AS is_trial
        FROM studies s LEFT JOIN loads l ON l.study_id = s.study_id
        WHERE s.name = :name ORDER BY l.load_no DESC NULLS LAST, s.version DESC"""
    rows = fetch_rows(connection, query, name=name)
    return [Load(**row | {key: json.loads(row[key]) for key in ("notes", "overrides")}) for row in rows]


def standing(loads: list[Load]) -> Load:
    """The latest load that was no trial. If all were, as for a file that cannot be read without `--set`, the latest."""
    return next((load for load in loads if not load.is_trial), loads[0])


def record_load(connection: sa.Connection, name: str, load: Load, earlier: list[Load]) -> None:
    """Add a load to the `earlier` ones, unless it only repeats the last."""
    if earlier[:1] != [load]:
        texts = {"notes": json.dumps(load.notes), "overrides": json.dumps(load.overrides)}
        query = "SELECT coalesce(max(load_no), 0) + 1 AS load_no FROM loads JOIN studies USING (study_id)"
        (number,) = fetch_rows(connection, f"{query} WHERE name = :name", name=name)
        row = {"study_id": load.study_id, "figures": load.figures, "is_trial": load.is_trial}
        insert_rows(connection, schema.loads, [row | number | texts])


def load_by_name(connection: sa.Connection, name: str) -> tuple[Load, list[str]]:
    """The load that a run by this name uses, and notes on that choice where it is not the plain one."""
    with connection.begin():
        if not (loads := loads_of(connection, name)):
            names = [row["name"] for row in fetch_rows(connection, "SELECT DISTINCT name FROM studies")]
            raise InputError(f"'{name}' is neither a folder nor a stored study. {suggest(name, names)}".strip())
    load, notes = standing(loads), []
    if load.version != loads[0].version:
        notes.append(
            f"Version {loads[0].version} of {name} was read under --set for one run, so this run uses version "
            f"{load.version}. To use files that were edited since that, run their folder."
        )
    if load.overrides:
        listed = ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in load.overrides.items())
        notes.append(f"The stored tables were read under --set, with {listed}, which holds for this run too.")
    return load, notes
