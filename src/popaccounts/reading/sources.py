"""Finds the file of a table, and reads it as far as named columns of text.

A table comes from a file in the study's folder, or from a data frame that a program passes in. Either way its content
gets a checksum, by which a database can tell later whether a study has changed.
"""

import hashlib
from dataclasses import dataclass, replace
from pathlib import Path

from popaccounts.errors import InputError, Problem, some
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.frames import frame_grid
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.reader import read_bytes, read_grid
from popaccounts.reading.shaping.reshape import shape
from popaccounts.reading.shaping.text_table import Column, TextTable
from popaccounts.reading.specification import TableSpec

SUFFIXES = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".txt", ".xlsx", ".xls", ".parquet", ".px", ".json")


@dataclass(frozen=True)
class Source:
    """Where a table came from: the name of its file, and the SHA-256 checksum of its content."""

    file: str
    checksum: str


@dataclass(frozen=True)
class Read:
    """A table as named columns of text, with its source and notes for the user. Its labels are not yet parsed."""

    source: Source
    text: TextTable
    how: str
    """The format, encoding and layout, in words."""
    notes: list[str]


def file_of(table: str, own: TableSettings, present: list[str]) -> str | None:
    """Choose the file of a table: the one that its `own` settings name, or else one named after the table.

    `present` lists the files in the study's folder. Returns None if none fits, and raises `InputError` if several do.
    """
    if own.file:
        return own.file
    found = [file for file in present if file.casefold() in (table + suffix for suffix in SUFFIXES)]
    if len(found) > 1:
        message = f"There are several files for {table}: {some(found)}."
        raise InputError([Problem(found[0], None, message, f'Under [tables], give {table} file = "{found[0]}".')])
    return found[0] if found else None


def place_of(file: str, own: TableSettings) -> str:
    """Name a file for a message, with its sheet if the table's settings give one."""
    return file if own.sheet is None else f"{file}, sheet '{own.sheet}'"


def read_file(path: Path, file: str, spec: TableSpec, own: TableSettings) -> Read:
    """Read the file at `path`, called `file` in messages, as a table of the kind `spec` with its `own` settings."""
    content = read_bytes(path, file)
    grid = read_grid(content, file, encoding=own.encoding, delimiter=own.delimiter, sheet=own.sheet)
    return shaped(grid, hashlib.sha256(content).hexdigest(), spec, own)


def read_frame(frame: object, spec: TableSpec, own: TableSettings) -> Read:
    """Read a data frame as `read_file` reads a file. The checksum is taken from the text of its cells."""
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
    notes += [f"{text.file}: {note}" for note in grid.notes]
    if grid.at_year_end and "year" in spec.keys and own.stock_date is None:
        notes.append(
            f"Warning: {text.file} refers to 31 December, but a stock with a year alone is taken to open that year. "
            f'Under [tables], give {spec.name} stock_date = "31 December".'
        )
    if "Windows-1252" in grid.description and grid.delimiter and not own.encoding:
        notes.append(f"{grid.file} is not UTF-8, and is read as Windows-1252. If names look wrong, set its encoding.")
    return Read(Source(grid.file, checksum), text, "; ".join([grid.description, *layout]), notes)
