"""Reads one file of a table as far as named columns of text.

A table comes from a file in the study's folder, or from a data frame that a program passes in. Either way its content
gets a checksum, by which a database can tell later whether a study has changed.
"""

import hashlib
from dataclasses import dataclass, field, replace

from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.doubts import doubt
from popaccounts.reading.formats.frames import frame_grid
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.shaping.reshape import shape
from popaccounts.reading.shaping.text_table import Column, TextTable
from popaccounts.reading.specification import TableSpec

SUFFIXES = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".txt", ".xlsx", ".xls", ".parquet", ".px", ".json")


@dataclass(frozen=True)
class Source:
    """Where a table came from: the name of its file, and the SHA-256 checksum of its content."""

    file: str
    checksum: str
    # A study's checksum is taken from this class's repr, which must stay as it is for a table of one file.
    parts: tuple["Source", ...] = field(default=(), repr=False)
    """Each of its files, if it has several. Its own name and checksum then stand for them all."""

    @property
    def each(self) -> tuple["Source", ...]:
        """Its one file, or its several."""
        return self.parts or (self,)


@dataclass(frozen=True)
class Read:
    """A table as named columns of text, with its source and notes for the user. Its labels are not yet parsed."""

    source: Source
    text: TextTable
    how: str
    """The format, encoding and layout, in words."""
    notes: list[str]


def place_of(file: str, own: TableSettings) -> str:
    """Name a file for a message, with its sheet if the table's settings give one."""
    return file if own.sheet is None else f"{file}, sheet '{own.sheet}'"


def read_frame(frame: object, spec: TableSpec, own: TableSettings) -> Read:
    """Read a data frame as a file is read. The checksum is taken from the text of its cells."""
    grid = frame_grid(frame, f"the data frame for {spec.name}")
    return shaped(grid, frame_checksum(grid), spec, own)


def frame_checksum(grid: Grid) -> str:
    """The checksum of a data frame, from the grid of its cells."""
    digest = hashlib.sha256()
    for column in map(Column.of, grid.columns):
        digest.update(repr(column.texts.to_pylist()).encode() + column.which.tobytes())
    return digest.hexdigest()


def shaped(grid: Grid, checksum: str, spec: TableSpec, own: TableSettings) -> Read:
    """Find the table of the kind `spec` in a file's grid of cells, and return it with how it was read."""
    text, layout, notes = shape(replace(grid, file=place_of(grid.file, own)), spec, own)
    notes += format_notes(replace(grid, file=text.file), own, spec.name if "year" in spec.keys else None)
    return Read(Source(grid.file, checksum), text, "; ".join([grid.description, *layout]), notes)


def format_notes(grid: Grid, own: TableSettings, stocks: str | None) -> list[str]:
    """What the user should know of how a file's format was read. If it has `stocks`, that is their entry's name."""
    notes = [f"{grid.file}: {note}" for note in grid.notes]
    if grid.at_year_end and stocks and own.stock_date is None:
        message = (
            f"{grid.file} refers to 31 December, but a stock with a year alone is taken to open that year. "
            f'Under [tables], give {stocks} stock_date = "31 December".'
        )
        notes.append(doubt("doubtful_date", message))
    if grid.encoding_note:
        notes.append(grid.encoding_note)
    return notes
