"""Lists what in a folder may hold a table: each file, each sheet or zipped file, and each series of yearly files."""

import glob
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from popaccounts.errors import InputError
from popaccounts.reading.formats.archive import members, open_archive, unpacked
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.reader import read_bytes, read_grid
from popaccounts.reading.formats.workbook import sheet_names
from popaccounts.reading.sources import SUFFIXES
from popaccounts.study.drafting.naming import speaks_of_components, table_named
from popaccounts.study.drafting.sketch import Sketch, sketch_of

YEAR = re.compile(r"(?<!\d)(?:1[6-9]|2[01])\d\d(?:[-_](?:1[6-9]|2[01])\d\d)?(?!\d)")
"""Or a period, as in '2006-2011'."""


@dataclass(frozen=True)
class Candidate:
    """Something that may hold a table. `place` holds the settings that point at it, such as `file` and `sheet`."""

    place: dict[str, Any]
    names: list[str]
    """Its sheet's name and its file's, the more telling first."""
    grid: Grid | None = None
    """Of its first file. None if it cannot be read, and then `fault` says why."""
    sketch: Sketch = field(default_factory=Sketch)
    fault: str = ""
    is_series: bool = False

    @property
    def table(self) -> str | None:
        """The table that its name speaks of, or else its title, or else the header of its one column of figures."""
        figures = [column.header for column in self.sketch.of_kind("figures")]
        texts = [*self.names, *self.sketch.titles[:3], *figures[: len(figures) == 1]]
        return next(filter(None, map(table_named, texts)), None)

    @property
    def is_described(self) -> bool:
        """Whether its name or title says anything of what it holds, even if that is no one table."""
        return any(map(speaks_of_components, [*self.names, *self.sketch.titles[:3]]))

    def __str__(self) -> str:
        return ", ".join(f"{key} '{text}'" if key != "file" else str(text) for key, text in self.place.items())


def table_files(folder: Path) -> list[Path]:
    """List a folder's files whose suffix is that of a table, without hidden files and workbooks' lock files."""
    files = (path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    return sorted(path for path in files if path.name.casefold().endswith((*SUFFIXES, ".zip")))


def candidates_in(files: list[Path]) -> list[Candidate]:
    """The candidates among these files, and within those that are zip files."""
    loose, found = {}, list[Candidate]()
    for path in files:
        try:
            if path.suffix.casefold() == ".zip" and (archive := open_archive(read_bytes(path, path.name), path.name)):
                names = [name for name in sorted(members(archive)) if name.casefold().endswith(SUFFIXES)]
                packed = dict(zip(names, unpacked(archive, names, path.name), strict=True))
                found += _among(packed, {"file": path.name}, "member")
            else:
                loose[path.name] = read_bytes(path, path.name)
        except InputError as error:
            found.append(Candidate({"file": path.name}, [path.name], fault=error.problems[0].message))
    return [*_among(loose, {}, "file"), *found]


def _among(contents: dict[str, bytes], place: dict[str, Any], key: str) -> Iterator[Candidate]:
    """Files whose names differ only in a year are one candidate, under a pattern in the setting `key`."""
    series = defaultdict(list)
    for name in contents:
        series[YEAR.sub("*", glob.escape(name)) if len(YEAR.findall(name)) == 1 else name].append(name)
    for pattern, names in series.items():
        chosen = pattern if names[1:] else names[0]
        if names[1:] and any(fnmatchcase(other, pattern) for other in contents if other not in names):
            chosen = pattern.replace("*", re.sub(r"\d", "[0-9]", YEAR.findall(names[0])[0]))
        for candidate in _within(names[0], contents[names[0]], place | {key: chosen}):
            yield replace(candidate, is_series=len(names) > 1)


def _within(name: str, content: bytes, place: dict[str, Any]) -> Iterator[Candidate]:
    sheets: list[str | None] = [None]
    if name.casefold().endswith((".xlsx", ".xls")):
        # Reading the table will say what is wrong with a damaged file.
        with suppress(InputError):
            sheets = list(sheet_names(content, name))
    for sheet in sheets:
        names = [*filter(None, [sheet]), name, *[place["file"]] * ("member" in place)]
        candidate = Candidate(place | ({"sheet": sheet} if len(sheets) > 1 else {}), names)
        try:
            grid = read_grid(content, name, sheet=sheet)
        except InputError as error:
            candidate = replace(candidate, fault=error.problems[0].message)
        else:
            candidate = replace(candidate, grid=grid, sketch=sketch_of(grid))
        # Workbooks and zip files carry notes beside their tables.
        is_alone = len(sheets) == 1 and "member" not in place
        if is_alone or candidate.sketch.of_kind("figures") or table_named(names[0]) in ("regions", "region_changes"):
            yield candidate
