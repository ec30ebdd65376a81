"""Finds the files of a table: by the table's name, from a list or a pattern, or within a zip file.

A table often comes as one file for each year or region. The files' names may then hold labels that their rows lack.
"""

import errno
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from glob import glob
from pathlib import Path, PurePosixPath

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.archive import members, open_archive, unpacked
from popaccounts.reading.formats.limits import refusal
from popaccounts.reading.formats.reader import read_bytes
from popaccounts.reading.sources import SUFFIXES

ZIPPED = (".zip", ".csv.zip")


def files_of(folder: Path, table: str, own: TableSettings, present: list[str]) -> list[str]:
    """List the files of a table: those that its `own` settings name, or else one named after the table.

    `present` lists the files in the study's `folder` that may be found by their names. Raises `InputError` if several
    of those fit, and `FileNotFoundError` for a pattern that fits nothing.
    """
    if own.file:
        return list({Path(file): file for pattern in own.files for file in matching(folder, pattern)}.values())
    found = [file for file in present if file.casefold() in (table + suffix for suffix in SUFFIXES + ZIPPED)]
    # A download often lies beside the file that was unpacked from it.
    found = [file for file in found if not file.casefold().endswith(".zip")] or found
    if len(found) > 1:
        message = f"There are several files for {table}: {some(found)}."
        raise InputError([Problem(found[0], None, message, f'Under [tables], give {table} file = "{found[0]}".')])
    return found


def matching(folder: Path, pattern: str) -> list[str]:
    """The files in `folder` that a pattern like `deaths_*.csv` fits, in order. A plain name stands for itself."""
    if not set("*?[") & set(pattern) or (folder / pattern).is_file():
        return [pattern]
    # Path.glob takes no pattern that starts at the root.
    found = (Path(name).as_posix() for name in glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
    if files := sorted(name for name in found if (folder / name).is_file() and not _is_hidden(name)):
        return files
    raise FileNotFoundError(errno.ENOENT, "No file fits the pattern", str(folder / pattern))


def contents(path: Path, file: str, own: TableSettings) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of the file at `path`, or those of the table's members if it is a zip file.

    `file` is its name in messages. A member is named like `deaths.zip/2020.csv`.
    """
    content = read_bytes(path, file)
    if (archive := open_archive(content, file)) is not None:
        names = _chosen_members(sorted(name for name in members(archive) if not _is_hidden(name)), file, own)
        yield from zip((f"{file}/{name}" for name in names), unpacked(archive, names, file), strict=True)
    elif own.member is not None:
        raise refusal(file, None, "The file is not a zip file, so it has no members.", "Remove the setting `member`.")
    else:
        yield file, content


def labels_in_name(file: str, pattern: str) -> dict[str, str] | None:
    """What the named groups of `pattern` find in a file's name, or else in its path. None if neither fits."""
    found = re.search(pattern, PurePosixPath(file).name) or re.search(pattern, file)
    return found.groupdict("") if found else None


def _chosen_members(names: list[str], file: str, own: TableSettings) -> list[str]:
    holds = f"It holds {some(names, 12) or 'nothing'}."
    if (wanted := own.member) is not None:
        chosen = [
            name
            for name in names
            if any(form == wanted or fnmatchcase(form, wanted) for form in (name, PurePosixPath(name).name))
        ]
        if not chosen:
            raise refusal(file, None, f"The zip file has no member '{wanted}'.", suggest(wanted, names) + holds)
        return [wanted] if wanted in names else chosen
    tables = [name for name in names if name.casefold().endswith(SUFFIXES)] or names
    if own.file_names and (fitting := [name for name in tables if labels_in_name(name, own.file_names)]):
        return fitting
    # Offices pack a read-me, or a file of metadata, with the table.
    tables = [name for name in tables if not re.search(r"(?i)meta_?data|read_?me|licen[cs]e", name)] or tables
    if len(tables) != 1:
        remedy = f'Name one with member = "{tables[0]}", or several with a pattern like "*.csv".' if tables else ""
        message = f"The zip file has {'several tables' if tables else 'no table'}. {holds}"
        raise refusal(file, None, message, remedy or "Download or pack it again.")
    return tables


def _is_hidden(name: str) -> bool:
    """A workbook that is open has a lock file beside it, whose name starts with `~$`."""
    return PurePosixPath(name).name.startswith((".", "~$"))
