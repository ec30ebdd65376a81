"""Lists what in a folder may hold a table: each file, each sheet of a workbook, and each series of yearly files."""

import glob
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook

from popaccounts.errors import InputError
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.reader import read_bytes, read_grid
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
    return sorted(path for path in files if path.name.casefold().endswith(SUFFIXES))


def candidates_in(files: list[Path]) -> list[Candidate]:
    """The candidates among these files. Files whose names differ only in a year are one, under a pattern."""
    series = defaultdict(list)
    for path in files:
        series[YEAR.sub("*", glob.escape(path.name)) if len(YEAR.findall(path.name)) == 1 else path].append(path)
    found = []
    for pattern, paths in series.items():
        first = list(_within(paths[0]))
        is_only_match = len(paths) > 1 and sorted(paths[0].parent.glob(str(pattern))) == paths
        file = pattern if is_only_match else [path.name for path in paths]
        found += (
            [replace(own, place=own.place | {"file": file}, is_series=True) for own in first] if paths[1:] else first
        )
    return found


def _within(path: Path) -> Iterator[Candidate]:
    sheets: list[str | None] = [None]
    if path.suffix.casefold() in (".xlsx", ".xls"):
        # Reading the table will say what is wrong with a damaged file.
        with suppress(CalamineError, zipfile.BadZipFile, OSError), CalamineWorkbook.from_path(path) as book:
            sheets = list(book.sheet_names)
    for sheet in sheets:
        place = {"file": path.name} | ({"sheet": sheet} if len(sheets) > 1 else {})
        candidate = Candidate(place, [*filter(None, [sheet]), path.name])
        try:
            grid = read_grid(read_bytes(path, path.name), path.name, sheet=sheet)
        except InputError as error:
            candidate = replace(candidate, fault=error.problems[0].message)
        else:
            candidate = replace(candidate, grid=grid, sketch=sketch_of(grid))
        # Workbooks carry sheets of notes.
        if len(sheets) == 1 or candidate.sketch.of_kind("figures") or table_named(sheet or "") == "regions":
            yield candidate
