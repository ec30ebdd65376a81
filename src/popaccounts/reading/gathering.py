"""Reads a table from its files, be they one or many, loose or in a zip file.

Each file is shaped on its own, under the table's settings, so their formats, encodings and layouts may differ. A filter
is held to the files together: a label that it names need be in only one of them.
"""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from popaccounts.errors import InputError, Problem, some
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.finding import contents, labels_in_name
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import check_shape, refusal
from popaccounts.reading.formats.reader import read_grid
from popaccounts.reading.parsing.complaints import merged_notes
from popaccounts.reading.shaping.selection import Unmatched
from popaccounts.reading.shaping.stacking import stacked
from popaccounts.reading.shaping.text_table import folded
from popaccounts.reading.sources import Read, Source, shaped
from popaccounts.reading.specification import TableSpec

MOST_FAULTY_FILES = 5


def read_files(folder: Path, files: list[str], spec: TableSpec, own: TableSettings) -> Read:
    """Read these `files`, named from `folder`, as one table of the kind `spec` with its `own` settings.

    Raises `InputError`, or `OSError` for a file that cannot be opened.
    """
    reads: list[Read] = []
    problems: list[Problem] = []
    unmatched: list[Unmatched] = []
    passed_over, faulty, rows = [], 0, 0
    for file, content in _contents(folder, files, own):
        try:
            grid = read_grid(content, file, encoding=own.encoding, delimiter=own.delimiter, sheet=own.sheet)
            read = _selected(grid, hashlib.sha256(content).hexdigest(), spec, _with_name(own, file), unmatched)
        except InputError as error:
            problems, faulty = problems + error.problems, faulty + 1
            if faulty == MOST_FAULTY_FILES:
                break
            continue
        if read is None:
            passed_over.append(file)
        else:
            reads.append(read)
            check_shape(rows := rows + len(read.text.lines), 1, file)
    # A misspelt label is in no file.
    lacking = Counter(miss.rule for miss in unmatched)
    for miss in unmatched if not problems else ():
        if not reads or (miss.rule and lacking[miss.rule] == len(reads) + len(passed_over)):
            raise miss
    if problems:
        raise InputError(problems)
    if passed_over:
        reads[-1].notes.append(f"The filters of {spec.name} leave no row of {some(passed_over)}.")
    return reads[0] if len(reads) == 1 else _together(reads, some(own.files or files, 3), spec)


def only_file(folder: Path, files: list[str], table: str, own: TableSettings) -> tuple[str, bytes]:
    """The name and content of the file of a `table` that cannot have several."""
    (file, content), *others = _contents(folder, files, own)
    if others or own.file_names:
        message = f"The table {table} takes one file, and no file_names."
        raise refusal(some(own.files or files, 3), None, message, "Name one file, or put the rows of all into one.")
    return file, content


def _contents(folder: Path, files: Iterable[str], own: TableSettings) -> Iterator[tuple[str, bytes]]:
    for file in files:
        yield from contents(folder / file, file, own)


def _with_name(own: TableSettings, file: str) -> TableSettings:
    """The settings for one file, in which the labels in its name are constants."""
    if own.file_names is None:
        return own
    if (labels := labels_in_name(file, own.file_names)) is None:
        message = f"The file's name does not fit file_names = '{own.file_names}'."
        raise refusal(file, None, message, "Correct file_names, or narrow `file` so that it leaves this file out.")
    return own.model_copy(update={"constants": own.constants | labels})


def _selected(
    grid: Grid, checksum: str, spec: TableSpec, own: TableSettings, unmatched: list[Unmatched]
) -> Read | None:
    """Shape one file, adding to `unmatched` each label of a filter that it lacks. Returns None if no row is kept."""
    while True:
        try:
            return shaped(grid, checksum, spec, own)
        except Unmatched as error:
            unmatched.append(error)
            if error.rule is None:
                return None
            setting, key, absent = error.rule
        rules = dict(getattr(own, setting))
        labels = rules[key] if isinstance(rules[key], list) else [rules[key]]
        rules[key] = [label for label in labels if folded(str(label)) != absent]
        own = own.model_copy(update={setting: rules})


def _together(reads: list[Read], name: str, spec: TableSpec) -> Read:
    sources = tuple(read.source for read in reads)
    files = [source.file for source in sources]
    hows = " | ".join(dict.fromkeys(read.how for read in reads))
    notes = merged_notes([(read.text.file, read.notes) for read in reads], name)
    return Read(
        Source(name, hashlib.sha256(repr(sources).encode()).hexdigest(), sources),
        stacked([read.text for read in reads], name, spec),
        f"{len(files):,} files ({some(files, 4)}); {hows}",
        [f"{spec.name} is read from {len(files):,} files: {some(files, 12)}.", *notes],
    )
