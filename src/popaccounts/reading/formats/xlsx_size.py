"""Measures an xlsx file before it is read, a piece at a time.

The library that reads workbooks lays out the whole rectangle around a sheet's cells, and copies a shared text into each
cell that uses it. So a small, valid file could exhaust the memory, and the library would then end the program.
"""

import re
from collections import Counter
from collections.abc import Iterator
from zipfile import ZipFile, ZipInfo

from popaccounts.reading.formats.limits import check_filled, check_shape, check_unpacked
from popaccounts.reading.formats.unpacking import check_members, member_pieces

CELL = re.compile(rb""" r=["']([A-Z]{1,3})([0-9]{1,10})["'][^<>]{0,200}+(?<!/)>(?!</)""")
"""The column and row of a cell with content. One that has only a format takes no room."""
SHARED = re.compile(rb""" t=["']s["'][^<>]{0,200}+>\s*<(?:\w+:)?v>([0-9]{1,10})<""")
TEXT_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
LONG_TEXT = 200


def check_workbook(archive: ZipFile, file: str) -> None:
    """Raise `InputError` if the workbook unpacks to too much, or has a sheet that would take too much memory."""
    entries = archive.infolist()
    check_members(entries, file)
    lengths: dict[int, int] = {}
    for entry in entries:
        if entry.filename.casefold().endswith("sharedstrings.xml"):
            lengths = _long_texts(archive, entry)
    for entry in entries:
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", entry.filename):
            _check_sheet(archive, entry, lengths, file)


def _check_sheet(archive: ZipFile, entry: ZipInfo, lengths: dict[int, int], file: str) -> None:
    letters, height, filled, copied = set[bytes](), 0, 0, 0
    for piece in _recut(member_pieces(archive, entry), b"c>"):
        if cells := CELL.findall(piece):
            letters |= {column for column, _ in cells}
            height, filled = max(height, *map(int, {row for _, row in cells})), filled + len(cells)
        uses = Counter(SHARED.findall(piece) if lengths else ())
        copied += sum(lengths.get(int(text), 0) * count for text, count in uses.items())
        check_shape(height, _width(letters), file, sheet=True)
    check_unpacked(copied, file, sum(member.compress_size for member in archive.infolist()))
    remedy = "Delete what lies far from the table: Ctrl+End goes to the last cell of a sheet."
    check_filled(height, _width(letters), filled, file, remedy)


def _width(letters: set[bytes]) -> int:
    """How many columns there are from the first to the last of those with these letters."""
    places = [sum((letter - 64) * 26**power for power, letter in enumerate(name[::-1])) for name in letters]
    return max(places) - min(places) + 1 if places else 0


def _long_texts(archive: ZipFile, entry: ZipInfo) -> dict[int, int]:
    """The length of each long shared text, by its position among them all."""
    lengths, position, begun = {}, 0, 0
    for piece in _recut(member_pieces(archive, entry), b">"):
        *ended, rest = map(len, TEXT_END.split(piece))
        for length in ended:
            if begun + length > LONG_TEXT:
                lengths[position] = begun + length
            position, begun = position + 1, 0
        begun += rest
    return lengths


def _recut(pieces: Iterator[bytes], mark: bytes) -> Iterator[bytes]:
    """The same bytes in pieces that end with `mark`, where they have one, so that what is sought is not cut in two."""
    rest = b""
    for piece in pieces:
        whole, found, rest = (rest + piece).rpartition(mark)
        if len(rest) > 1 << 16:
            whole, found, rest = whole + found + rest, b"", b""
        yield whole + found
    yield rest
