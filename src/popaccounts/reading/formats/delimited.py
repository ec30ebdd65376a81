"""Reads CSV and its relatives: text with commas, semicolons or tabs between its fields.

Offices put titles above a table and notes below it, which a fast CSV reader refuses. So the first and last lines of a
large file are read one by one, and only the regular middle is read in bulk, by Arrow. If the middle proves irregular
too, the whole file is read line by line.
"""

import csv
import re
from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.csv

from popaccounts.errors import InputError
from popaccounts.model.arrays import Ints
from popaccounts.reading.formats.columns import from_rows, integers, joined, matches, strings, without_empty_rows
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import check_filled, check_shape, refusal

NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas"}
"""In order of preference, as commas also stand in numbers and in prose."""

EDGE = 100
"""Lines at each end of a large file that are read one by one, as titles and notes stand there."""

TOO_WIDE = "Shorten the line that has so many more fields than the others."
QUOTED = re.compile(r'"[^"]*"')
LABELS = pa.dictionary(pa.int32(), pa.string())
Table = tuple[list[pa.DictionaryArray], Ints]


def read_delimited(content: bytes, file: str, encoding: str, delimiter: str | None) -> Grid:
    """Split UTF-8 `content` into a grid of text.

    With no `delimiter`, it is taken from a first line like `sep=;`, or else found from the top lines. `encoding` is
    the one that the file had at first, and only goes into the grid's description.
    """
    if declared := re.match(rb'"?sep=([\t -~])"?[,;\t]*\r?(?=\n)', content, re.IGNORECASE):
        delimiter, content = delimiter or declared[1].decode(), content[declared.end() :]
    if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0'):
        raise refusal(file, None, f"{delimiter!r} cannot be a delimiter.", "Set `delimiter` to one character, like ;.")
    count = count_newlines(content) + (not content.endswith(b"\n"))
    check_shape(count, 1, file)
    sample = _sample(content)
    delimiter = delimiter or _find_delimiter(sample)
    widths = Counter(line.count(delimiter) + 1 for line in sample if delimiter in line)
    width = max(widths, key=lambda width: (widths[width], width), default=1)
    check_shape(count, width, file)
    table = _in_bulk(content, count, file, delimiter, width) if count > 3 * EDGE else None
    if table is None:
        rows, lines = _by_line(content, 1, file, delimiter, width)
        check_shape(len(rows), widest := max(map(len, rows), default=0), file)
        check_filled(len(rows), widest, sum(map(len, rows)), file, TOO_WIDE)
        table = from_rows(rows, widest), np.array(lines, np.int32)
    description = f"CSV, {encoding}, {NAMES.get(delimiter, repr(delimiter))}"
    return Grid(file, table[0], table[1], description, delimiter=delimiter)


def count_newlines(content: bytes) -> int:
    """Count the newline characters, several times faster than `bytes.count` does."""
    characters, step = np.frombuffer(content, np.uint8), 1 << 18
    return sum(int(np.count_nonzero(characters[at : at + step] == ord("\n"))) for at in range(0, len(content), step))


def _sample(content: bytes) -> list[str]:
    """Up to 1,000 lines from the top, with each quoted text replaced by `q` so that its commas do not count."""
    lines = content[: 1 << 21].decode(errors="ignore").split("\n", 1000)[:1000]
    return [QUOTED.sub("q", line) if '"' in line else line for line in lines if line.strip()]


def _find_delimiter(sample: list[str]) -> str:
    for mark in NAMES:
        if sample and mark in sample[0] and len({line.count(mark) for line in sample}) == 1:
            return mark
    # Lines that a mark splits into fields, of which one is a number: prose has few of those.
    for number in (r"(?:^|{0}) *(?:q|[-+]?[0-9][0-9., ]*) *(?:{0}|\r?$)", ""):
        split = {
            mark: sum(mark in line and bool(re.search(number.format(mark), line)) for line in sample) for mark in NAMES
        }
        if most := max(split.values()):
            return next(mark for mark in NAMES if split[mark] >= 0.6 * most)
    return ","


def _in_bulk(content: bytes, count: int, file: str, delimiter: str, width: int) -> Table | None:
    """Read a large file quickly, and return its columns and line numbers.

    Returns None unless each line of the middle is exactly one row, as only then do line numbers follow from row
    numbers.
    """
    start, end = 0, len(content) - content.endswith(b"\n")
    for _ in range(EDGE):
        start, end = content.index(b"\n", start) + 1, content.rindex(b"\n", 0, end)
    names = [str(place) for place in range(width)]
    try:
        head, head_lines = _by_line(content[:start], 1, file, delimiter, width, whole=False)
        tail, tail_lines = _by_line(content[end + 1 :], count - EDGE + 1, file, delimiter, width)
        body = pyarrow.csv.read_csv(
            pa.py_buffer(content)[start : end + 1],
            pyarrow.csv.ReadOptions(column_names=names, block_size=1 << 21),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, LABELS), check_utf8=False),
        )
    except (InputError, pa.ArrowException):
        return None
    if body.num_rows != count - 2 * EDGE:
        return None
    chunks = [column.chunks for column in body.columns]
    # An open quote on the last line, or a quote after a space, which Arrow would keep as text.
    if b'"' in content and any(matches(part.dictionary, '\n|^ +"').any() for column in chunks for part in column):
        return None
    check_shape(count, widest := max([width, *map(len, head + tail)]), file)
    check_filled(count, widest, count * width, file, TOO_WIDE)
    if widest > width:
        chunks += [[pa.DictionaryArray.from_arrays(integers(np.zeros(len(body))), strings([""]))]] * (widest - width)
    parts = zip(from_rows(head, widest), chunks, from_rows(tail, widest), strict=True)
    middle = np.arange(EDGE + 1, count - EDGE + 1, dtype=np.int32)
    lines = np.concatenate([np.array(head_lines, np.int32), middle, np.array(tail_lines, np.int32)])
    return without_empty_rows([joined([above, *between, below]) for above, between, below in parts], lines)


def _by_line(
    content: bytes, first: int, file: str, delimiter: str, width: int, *, whole: bool = True
) -> tuple[list[list[str]], list[int]]:
    texts = content.decode().replace("\r\n", "\n").split("\n")
    rows, lines, place = [], [], 0
    while place < len(texts):
        text, used = texts[place], 1
        if '"' not in text:
            row = text.split(delimiter)
        elif found := _quoted_row(texts, place, delimiter, width):
            row, used = found
        elif whole and text.count(delimiter) < max(width - 1, 1):
            # Too short for a row of data, so a title or a note.
            row = [text.replace('"', "")]
        else:
            message = "The row cannot be read: a quotation mark is not closed."
            raise refusal(file, first + place, message, "Check its quotation marks.")
        if "".join(row).strip():
            rows.append(row)
            lines.append(first + place)
        place += used
    return rows, lines


def _quoted_row(texts: list[str], place: int, delimiter: str, width: int) -> tuple[list[str], int] | None:
    """Read the row that starts at line `place`. Returns it and how many lines it takes, or None for an open quote."""

    def read(strict: bool) -> tuple[list[str], int]:
        source = (texts[line] + "\n" for line in range(place, len(texts)))
        reader = csv.reader(source, delimiter=delimiter, strict=strict, skipinitialspace=delimiter != " ")
        return next(reader), reader.line_num

    try:
        row, used = read(strict=False)
        if used == 1 and not row[-1].endswith("\n"):
            return row, used
        read(strict=True)
    except csv.Error:
        return None
    # Two stray quotes can pair up, and hide the full rows between them.
    hides_rows = width > 2 and all(text.count(delimiter) == width - 1 for text in texts[place : place + used])
    return None if hides_rows else (row, used)
