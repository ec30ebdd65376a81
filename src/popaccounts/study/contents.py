"""Holds what has been read of a study: its settings, regions and tables, and where each came from."""

import hashlib
from dataclasses import dataclass, field

import numpy as np

from popaccounts.model.codes import EXTERNAL_CODE
from popaccounts.model.inputs import Location, Period, RegionGroup, Rows, Slice
from popaccounts.reading.dates import TimeOfYear
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.sources import Source, place_of
from popaccounts.reading.spool import Spool
from popaccounts.study.boundaries.moving import Mover
from popaccounts.study.maps.drawn import DrawnMap
from popaccounts.study.settings import Settings
from popaccounts.study.settings_file import SettingsFile


@dataclass
class Study:
    """A study as read from its files."""

    settings_file: SettingsFile
    settings: Settings
    regions: list[Region] = field(default_factory=list)
    sources: dict[str, Source] = field(default_factory=dict)
    tables: dict[str, Rows | Spool] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    how: dict[str, str] = field(default_factory=dict)
    """By table: its format, encoding and layout, in words."""
    timings: dict[str, set[TimeOfYear]] = field(default_factory=dict)
    """By table: the times of year that its labels show."""
    headers: dict[str, dict[int, str]] = field(default_factory=dict)
    """For the tables of a components file: by the year in which a period starts, the header of its column."""
    mover: Mover | None = None
    """If it has changes of boundaries: those, with the tables as they were published."""
    map: DrawnMap | None = None
    named_groups: list[RegionGroup] = field(default_factory=list)
    """By number, every group that its control totals could name."""
    _slices: dict[str, list[Slice]] = field(default_factory=dict)

    @property
    def zones(self) -> list[str]:
        """Region codes by zone number, the external zone first."""
        return [EXTERNAL_CODE, *(region.code for region in self.regions)]

    @property
    def names(self) -> dict[str, str]:
        """The regions' names by code."""
        return {region.code: region.name for region in self.regions}

    @property
    def files(self) -> dict[str, str]:
        """Where each table was read from, as messages name it."""
        return {name: place_of(self.sources[name].file, self.settings.table(name)) for name in self.tables}

    @property
    def locations(self) -> dict[int, Location]:
        """Where the regions are, by zone number, if their list says."""
        return {zone: region.location for zone, region in enumerate(self.regions, 1) if region.location}

    @property
    def groups(self) -> dict[int, dict[str, str]]:
        """By zone number, the region's group under each grouping."""
        return {zone: region.groups for zone, region in enumerate(self.regions, 1)}

    @property
    def control_groups(self) -> dict[int, RegionGroup]:
        """The groups that have control totals, by their numbers, without any regions that have ended."""
        parts, latest = self.tables["control_totals"].parts() if self.named_groups else (), set(self.zones)
        used = {number: self.named_groups[number] for rows in parts for number in np.unique(rows.group_no).tolist()}
        return {n: RegionGroup(name, tuple(filter(latest.__contains__, codes))) for n, (name, codes) in used.items()}

    @property
    def checksum(self) -> str:
        """Changes when, and only when, the settings file, a table, the map or a setting for reading them does."""
        tables = [(name, source, self.settings.table(name).reading) for name, source in self.sources.items()]
        drawn = [self.map.checksum] if self.map else []
        return hashlib.sha256(repr((self.settings_file.text, tables, *drawn)).encode()).hexdigest()

    def checksum_of_figures(self) -> str:
        """A checksum of what the files gave. Other settings bear on that too, as `age` does on years of birth."""
        digest = hashlib.sha256(repr(self.zones).encode())
        for table in self.tables.values():
            for rows in table.parts():
                for column in (rows.value, rows.age, rows.triangle):
                    digest.update(np.ascontiguousarray(column).data)
        return digest.hexdigest()

    def files_of(self, table: str) -> list[str]:
        """Each of the files that a table was read from, as messages name it."""
        return [place_of(source.file, self.settings.table(table)) for source in self.sources[table].each]

    def slices(self, table: str) -> list[Slice]:
        """What a table covers: how many rows it has for each period, sex and age."""
        if table not in self._slices:
            parts = self.tables[table].parts() if table in self.tables else ()
            self._slices[table] = [piece for rows in parts for piece in rows.slices()]
        return self._slices[table]

    def rows(self, table: str, period: Period) -> Rows:
        """A table's rows for one period."""
        return self.tables[table].of_period(period)
