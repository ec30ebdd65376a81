"""Reads a large table a block of lines at a time, so that memory does not grow with the number of its periods.

Each block is read as if it were a small file with the same header, and its rows are put aside on disk. That is sound
only where no line's meaning depends on lines far away, so it is tried only on UTF-8 text with one value on each row,
and no titles or notes. At any doubt or fault it gives up. The caller then reads the file whole, which gives the same
rows, or the proper error message.
"""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from popaccounts.errors import InputError
from popaccounts.model.arrays import is_constant
from popaccounts.model.codes import Sex
from popaccounts.model.inputs import Period, Rows, Slice
from popaccounts.model.keys import combine, group
from popaccounts.reading.dates import TimeOfYear
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.delimited import count_newlines
from popaccounts.reading.formats.reader import read_grid
from popaccounts.reading.labels import is_total
from popaccounts.reading.parsing.cleaning import clean
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.parsing.parser import TableParser
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.sources import Source, shaped
from popaccounts.reading.specification import TableSpec
from popaccounts.reading.spool import Spool

BLOCK_BYTES = 1 << 24


class InBlocks(NamedTuple):
    """A table that was read in blocks.

    `rows` are its checked rows, on disk, and `slices` count them by period, sex and age. `how` describes the format
    and layout in words, and `notes` tell the user what was left out or assumed. `timings` are the times of year
    that its labels show.
    """

    source: Source
    rows: Spool
    slices: list[Slice]
    how: str
    notes: list[str]
    timings: set[TimeOfYear]


class _Block(NamedTuple):
    rows: Rows
    lines: int
    """How many it has below the header, the empty ones too."""
    said: tuple[str, ...]
    """How it was read, and then any notes."""
    timings: set[TimeOfYear]


class _NotTidy(Exception):
    pass


def read_in_blocks(
    path: Path, file: str, spec: TableSpec, own: TableSettings, regions: list[Region]
) -> InBlocks | None:
    """Read the file at `path` as a table of the kind `spec`, with the table's `own` settings.

    `file` is its name in messages, and `regions` are those that its rows may name. Returns None if the file is small,
    or has to be read whole.
    """
    spans_blocks = own.fill_down or own.sum_into or own.sum_over or own.filter or own.exclude or own.match
    if spans_blocks or own.member or own.file_names or path.stat().st_size <= BLOCK_BYTES:
        return None
    try:
        spool, digest, hows, timings = Spool(), hashlib.sha256(), set(), set[TimeOfYear]()
        with path.open("rb") as stream:
            parse, lines_above = partial(_parsed, file=file, spec=spec, own=own, regions=regions), 0
            for block in _two_at_a_time(parse, _blocks(stream, digest.update)):
                hows.add(block.said)
                timings |= block.timings
                for period, part in _by_period(block.rows.with_columns(line=block.rows.line + np.int32(lines_above))):
                    spool.add(period, part)
                lines_above += block.lines
        _require(len(hows) == 1)
        slices, notes = _cleaned(spool, file, spec, own)
    except (_NotTidy, InputError, OSError):
        return None
    how, *said = hows.pop()
    return InBlocks(Source(file, digest.hexdigest()), spool, slices, how, said + notes, timings)


def _require(holds: bool) -> None:
    if not holds:
        raise _NotTidy


def _blocks(stream: BinaryIO, take_in: Callable[[bytes], None]) -> Iterator[bytes]:
    """Yield the stream in blocks of whole lines, each under the header. `take_in` is shown every byte once, in order.

    A very short remainder joins the block before it, since it might hold nothing but empty lines.
    """
    header = stream.readline(BLOCK_BYTES)
    _require(header.endswith(b"\n"))
    take_in(header)
    while start := stream.read(BLOCK_BYTES):
        end, after = stream.readline(BLOCK_BYTES), stream.read(100)
        if len(after) < 100:
            end += after
        else:
            _require(end.endswith(b"\n"))
            stream.seek(-len(after), 1)
        take_in(start)
        take_in(end)
        yield b"".join((header, start, end))


def _two_at_a_time(parse: Callable[[bytes], _Block], contents: Iterator[bytes]) -> Iterator[_Block]:
    """Parse blocks in two threads, and yield them in order. `Executor.map` would read the whole file first."""
    with ThreadPoolExecutor(2) as threads:
        waiting = deque(threads.submit(parse, content) for content in islice(contents, 1))
        while waiting:
            waiting.extend(threads.submit(parse, content) for content in islice(contents, 1))
            yield waiting.popleft().result()


def _parsed(content: bytes, file: str, spec: TableSpec, own: TableSettings, regions: list[Region]) -> _Block:
    """Parse one block, which begins with the file's header."""
    # A carriage return alone would end a line too, and throw the count of lines out.
    _require(b"\r" not in content or content.count(b"\r") == content.count(b"\r\n"))
    grid = read_grid(content, file, encoding=own.encoding, delimiter=own.delimiter, sheet=own.sheet)
    # In a file's last row, and only there, 'Total' also stands for the labels that are blank.
    last = [column[-1].as_py() for column in grid.columns]
    _require(all(map(str.strip, last)) or not any(map(is_total, last)))
    read = shaped(grid, "", spec, own)
    _require(read.how.upper().startswith("CSV, UTF-8,") and not read.notes)
    parser = TableParser(spec, read.text, own, regions)
    rows = parser.raw_rows()
    _require(not parser.said.problems and not parser.how)
    # One value for each row, so that no title or note has been passed over, and no matrix unfolded.
    _require(len(rows) > 0 and grid.lines[0] == 1 and np.array_equal(rows.line, grid.lines[1:]))
    return _Block(rows, count_newlines(content) - 1, (read.how, *parser.said.notes), parser.timings)


def _by_period(rows: Rows) -> Iterator[tuple[Period, Rows]]:
    parts: Iterable[Rows] = [rows]
    if not (is_constant(rows.start_year) and is_constant(rows.end_year)):
        order, starts = group(combine(rows.start_year, rows.end_year))
        parts = map(rows.take, np.split(order, starts[1:]))
    for part in parts:
        yield Period(int(part.start_year[0]), int(part.end_year[0])), part


def _cleaned(spool: Spool, file: str, spec: TableSpec, own: TableSettings) -> tuple[list[Slice], list[str]]:
    """Take the totals and gaps out of each period's rows, in place. Returns counts of the rows left, and notes."""
    slices: list[Slice] = []
    notes: list[str] = []
    details = set()
    for period in spool.periods:
        said, raw = Complaints(f"{file}, {period}" if len(spool.periods) > 1 else file), spool.of_period(period)
        details.add((bool((raw.sex != Sex.ALL).any()), bool((raw.age > 0).any())))
        rows = clean(raw, spec, own, said)
        # A total over periods can be checked only against all of them.
        _require(period.start > 0 and not said.problems)
        if rows is not raw:
            spool.replace(period, rows)
        slices += rows.slices()
        notes += said.notes
    # A sex or age of 'all' is a total if any period has details, so the periods must agree.
    _require(len(details) == 1)
    return slices, notes
