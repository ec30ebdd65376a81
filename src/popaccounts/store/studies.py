"""Stores a study's inputs, and reads them back for a run."""

import json
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import sqlalchemy as sa

from popaccounts.model.arrays import Array, collapsed
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.inputs import LINES_PER_FILE, Location, Period, RegionGroup, Rows, Slice, as_slice
from popaccounts.model.keys import in_order, sorting
from popaccounts.model.zones import ABROAD
from popaccounts.reading.sources import Source
from popaccounts.store import schema
from popaccounts.store.boundaries import save_boundaries
from popaccounts.store.bulk import STORED_AS, fetch_columns, fetch_rows, insert_columns, insert_rows, now
from popaccounts.store.checksums import Checksums, Owner, checksummed
from popaccounts.store.database import take_turns, transaction
from popaccounts.store.loads import Load, loads_of, record_load, standing
from popaccounts.store.maps import save_map
from popaccounts.study.contents import Study
from popaccounts.study.tables import COMPONENTS, SPECS

SMALL_TABLE = 50_000
"""Rows. Such a table is read once for all its periods, as a query for each would cost more than the rows."""


@dataclass(frozen=True)
class Loaded:
    """The stored version of a study that loading made, or found."""

    study_id: int
    name: str
    version: int
    is_new: bool
    """False when the database already held these very files."""


def save_study(connection: sa.Connection, study: Study, for_one_run: bool = False) -> Loaded:
    """Store a study's inputs in one transaction. Edited files make a new version, and unchanged files make none.

    What overrides change in a study that is read `for_one_run` is not passed on to later runs by its name.
    """
    name, overrides = study.settings.name, study.settings_file.reading_overrides()
    checksum, figures = study.checksum, study.checksum_of_figures()
    with checksummed(connection) as checksums:
        take_turns(connection, f"study {name}")
        earlier = loads_of(connection, name)
        recent = [standing(earlier), earlier[0]] if earlier else []
        same_files = [load for load in recent if load.checksum == checksum]
        same = next((load for load in same_files if _holds(connection, load, study, figures)), None)
        # The same files can give other figures only through an override, or under another release.
        is_altered = bool(same_files and study.settings_file.overrides) and same is not recent[0]
        version = same.version if same else max((load.version for load in earlier), default=0) + 1
        study_id = same.study_id if same else _save_version(connection, study, version, checksums)
        if same:
            checksums.go_on_with(Owner("study_id", study_id))
        is_trial = for_one_run and (is_altered or bool(overrides.keys() - {"name"}))
        load = Load(study_id, version, checksum, figures, study.notes, overrides, is_trial)
        record_load(connection, name, load, earlier)
    return Loaded(study_id, name, version, is_new=same is None)


def _holds(connection: sa.Connection, load: Load, study: Study, figures: str) -> bool:
    """Whether an earlier load of the same files gave the same. An earlier release may have garbled the names."""
    if load.figures:
        return load.figures == figures
    query = "SELECT name FROM regions WHERE study_id = :id AND region_no > :outside ORDER BY region_no"
    names = [row["name"] for row in fetch_rows(connection, query, id=load.study_id, outside=EXTERNAL)]
    return names == [region.name for region in study.regions]


def _save_version(connection: sa.Connection, study: Study, version: int, checksums: Checksums) -> int:
    study_id: int = connection.execute(sa.select(schema.study_ids.next_value())).scalar_one()
    connection.execute(
        schema.studies.insert().values(
            study_id=study_id,
            name=study.settings.name,
            title=replace(study.settings_file, overrides={}).salvage()[0].title,
            version=version,
            checksum=study.checksum,
            settings_text=study.settings_file.text,
            notes=json.dumps(study.notes),
            loaded_at=now(),
        )
    )
    checksums.begin(Owner("study_id", study_id))
    _save_labels(connection, study_id, study)
    for number, (table, source) in enumerate(study.sources.items()):
        rows = study.tables.get(table)
        key = {"study_id": study_id, "source_no": number}
        listed = study.mover.boundaries.changes.rows if study.mover and table == "region_changes" else study.regions
        count = len(listed if rows is None else rows)
        insert_rows(connection, schema.sources, [key | _named(source) | {"table_name": table, "row_count": count}])
        files = [key | _named(own) | {"file_no": position} for position, own in enumerate(source.each)]
        insert_rows(connection, schema.source_files, files)
        headers = study.headers.get(table, {}).items()
        insert_rows(connection, schema.source_columns, [key | {"start_year": y, "header": h} for y, h in headers])
        for part in () if rows is None else rows.parts():
            insert_columns(connection, schema.inputs, part.columns() | key | _places(part, source))
    if study.map:
        save_map(connection, study_id, study.map)
    if study.mover:
        save_boundaries(connection, study_id, study.mover, list(study.sources))
    return study_id


def _named(source: Source) -> dict[str, Any]:
    return {"file": source.file, "checksum": source.checksum}


def _places(rows: Rows, source: Source) -> dict[str, Any]:
    """The number of each row's file, and its line in that file."""
    if not source.parts:
        return {"file_no": 0}
    numbers, lines = np.divmod(rows.line, LINES_PER_FILE)
    return {"file_no": numbers.astype(np.int32), "line": lines.astype(np.int32)}


def _save_labels(connection: sa.Connection, study_id: int, study: Study) -> None:
    key: dict[str, Any] = {"study_id": study_id}
    zones = [(ABROAD.code, ABROAD.name), *((region.code, region.name) for region in study.regions)]
    rows = [key | {"region_no": zone, "code": code, "name": name} for zone, (code, name) in enumerate(zones)]
    insert_rows(connection, schema.regions, rows)
    rows = [
        key | {"region_no": zone, "grouping_name": grouping, "group_name": group}
        for zone, region in enumerate(study.regions, 1)
        for grouping, group in region.groups.items()
    ]
    insert_rows(connection, schema.region_groups, rows)
    zone_of = {code: zone for zone, code in enumerate(study.zones)}
    rows = [
        key | {"group_no": number, "region_no": zone_of[code], "name": group.name}
        for number, group in study.control_groups.items()
        for code in group.regions
    ]
    insert_rows(connection, schema.control_groups, rows)
    rows = [key | {"region_no": zone} | location._asdict() for zone, location in study.locations.items()]
    insert_rows(connection, schema.region_locations, rows)
    ages = sorted({piece.age for table in study.tables for piece in study.slices(table)})
    rows = [key | {"age_id": age.id, "label": str(age)} for age in ages]
    insert_rows(connection, schema.age_groups, rows)


class StoredStudy:
    """A study's inputs in the database. Each read is a transaction of its own, unless one is open."""

    def __init__(self, connection: sa.Connection, study_id: int) -> None:
        self._connection, self.study_id = connection, study_id
        with transaction(connection):
            (study,) = fetch_rows(connection, "SELECT * FROM studies WHERE study_id = :id", id=study_id)
            query = "SELECT code, name FROM regions WHERE study_id = :id AND region_no >= :first ORDER BY region_no"
            zones = fetch_rows(connection, query, id=study_id, first=EXTERNAL)
            self.zones, self.names = [row["code"] for row in zones], {row["code"]: row["name"] for row in zones[1:]}
            sources = fetch_rows(connection, "SELECT * FROM sources WHERE study_id = :id", id=study_id)
            query = "SELECT source_no, file FROM source_files WHERE study_id = :id ORDER BY file_no"
            self._files: dict[int, list[str]] = {}
            for row in fetch_rows(connection, query, id=study_id):
                self._files.setdefault(row["source_no"], []).append(row["file"])
            query = (
                f"SELECT region_no, {', '.join(Location._fields)} FROM region_locations WHERE study_id = :id ORDER BY 1"
            )
            places = fetch_rows(connection, query, id=study_id)
        self.locations = {row["region_no"]: Location(*(row[name] for name in Location._fields)) for row in places}
        self.name: str = study["name"]
        self.settings_text: str = study["settings_text"]
        self.source_numbers = {row["table_name"]: row["source_no"] for row in sources}
        self._sizes = {row["table_name"]: row["row_count"] for row in sources}
        self._whole: dict[str, dict[str, Array]] = {}
        self.files = {row["table_name"]: row["file"] for row in sources if row["table_name"] in SPECS}
        read_from = {row["table_name"]: (row["file"], row["checksum"]) for row in sources}
        self.within_components = [name for name in self.files if read_from[name] == read_from.get(COMPONENTS.name)]
        """The tables that were read from the same file as `components`."""

    @property
    def groups(self) -> dict[int, dict[str, str]]:
        """By zone number, the region's group under each grouping."""
        groups: dict[int, dict[str, str]] = {}
        with transaction(self._connection):
            for row in fetch_rows(
                self._connection, "SELECT * FROM region_groups WHERE study_id = :id", id=self.study_id
            ):
                groups.setdefault(row["region_no"], {})[row["grouping_name"]] = row["group_name"]
        return groups

    @cached_property
    def control_groups(self) -> dict[int, RegionGroup]:
        """The groups that have control totals, by their numbers."""
        query = "SELECT * FROM control_groups WHERE study_id = :id ORDER BY group_no, region_no"
        with transaction(self._connection):
            members = fetch_rows(self._connection, query, id=self.study_id)
        return {
            number: RegionGroup(name, tuple(self.zones[row["region_no"]] for row in rows))
            for (number, name), rows in groupby(members, itemgetter("group_no", "name"))
        }

    def files_of(self, table: str) -> list[str]:
        """Each of the files that a table was read from, in order."""
        return self._files[self.source_numbers[table]]

    def _line(self, table: str) -> str:
        """SQL for a row's line as the model has it, which in a table of several files also says which file."""
        return f"CAST(file_no AS BIGINT) * {LINES_PER_FILE} + line" if len(self.files_of(table)) > 1 else "line"

    def slices(self, table: str) -> list[Slice]:
        """What a table covers: how many rows it has for each period, sex and age."""
        keys = "start_year, end_year, sex_id, age_id, initial_state_id, is_rate, triangle_id"
        query = f"""
            SELECT {keys}, count(*) AS row_count, min({self._line(table)}) AS line FROM inputs
            WHERE study_id = :id AND source_no = :source GROUP BY {keys} ORDER BY {keys}"""
        with transaction(self._connection):
            rows = fetch_rows(self._connection, query, id=self.study_id, source=self.source_numbers[table])
        return [as_slice(*row.values()) for row in rows]

    def rows(self, table: str, period: Period) -> Rows:
        """A table's rows for one period, in the order of the file, so that sums come out the same every time."""
        if self._sizes[table] > SMALL_TABLE:
            columns = self._columns(table, f"start_year = {period.start:d} AND end_year = {period.end:d}")
        else:
            if table not in self._whole:
                self._whole[table] = self._columns(table, "TRUE", "start_year", "end_year")
            whole = self._whole[table]
            own = np.flatnonzero((whole["start_year"] == period.start) & (whole["end_year"] == period.end))
            columns = {name: column[own] for name, column in whole.items()}
        years: dict[str, Any] = {"start_year": np.int16(period.start), "end_year": np.int16(period.end)}
        rows = Rows(**{name: collapsed(column) for name, column in columns.items()} | years)
        return rows if in_order(rows.line) else rows.take(sorting(rows.line))

    def _columns(self, table: str, condition: str, *more: str) -> dict[str, Array]:
        names = [name for name in Rows.__dataclass_fields__ if name not in ("start_year", "end_year", "part_no")]
        stored = STORED_AS | {"line": self._line(table)}
        query = f"""
            SELECT {", ".join(f"{stored.get(name, name)} AS {name}" for name in (*names, *more))} FROM inputs
            WHERE study_id = :id AND source_no = :source AND {condition}"""
        with transaction(self._connection):
            return fetch_columns(self._connection, query, id=self.study_id, source=self.source_numbers[table])
