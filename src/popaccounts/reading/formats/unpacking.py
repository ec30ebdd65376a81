"""Unpacks compressed bytes, without ever holding more of them than the limits allow.

A packed file may say nothing of its true size, or something false. So one that proves large is unpacked twice: first
piece by piece, only to be measured, and then to be kept.
"""

import gzip
import io
import zlib
from collections.abc import Callable, Iterator
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from popaccounts.reading.formats import limits
from popaccounts.reading.formats.delimited import count_newlines
from popaccounts.reading.formats.limits import SMALLER, check_unpacked, refusal

PIECE_BYTES = 1 << 22
KEPT_BYTES = 1 << 27
"""Up to this size, the pieces of the first pass are kept, and no second is needed."""


def unpack(pieces: Callable[[], Iterator[bytes]], packed: int, file: str) -> bytes:
    """Join what `pieces` yields, unless that is too much for a table, or to have come from `packed` bytes."""
    kept, size, lines = io.BytesIO(), 0, 0
    for piece in pieces():
        check_unpacked(size := size + len(piece), file, packed)
        if (lines := lines + count_newlines(piece)) > limits.ROWS:
            raise refusal(file, None, f"The file unpacks to more than the limit of {limits.ROWS:,} rows.", SMALLER)
        if size <= KEPT_BYTES:
            kept.write(piece)
    if size > KEPT_BYTES:
        kept = io.BytesIO()
        kept.writelines(pieces())
    return kept.getvalue()


def gunzip(content: bytes, file: str) -> bytes:
    """Unpack a gzip file. One that is damaged, or unpacks to more than the limit, is refused under the name `file`."""

    def pieces() -> Iterator[bytes]:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as stream:
            while piece := stream.read(PIECE_BYTES):
                yield piece

    try:
        return unpack(pieces, len(content), file)
    except (OSError, EOFError, zlib.error):
        raise refusal(file, None, "The gzip file is damaged or cut short.", "Download or pack it again.") from None


def check_members(entries: list[ZipInfo], file: str) -> None:
    """Raise `InputError` if these members of a zip file say that they unpack to too much, taken together."""
    check_unpacked(sum(entry.file_size for entry in entries), file, sum(entry.compress_size for entry in entries))


def member_pieces(archive: ZipFile, entry: ZipInfo) -> Iterator[bytes]:
    """Yield a member of a zip file in pieces, so that one that is larger than it claims to be is never held whole."""
    with archive.open(entry) as stream:
        size = PIECE_BYTES
        if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            # With bzip2 and LZMA the library bounds only the packed bytes that it takes, and a few may give 45 MB.
            size = stream.MIN_READ_SIZE = 64  # type: ignore[attr-defined]
        while piece := stream.read1(size):  # type: ignore[attr-defined]
            yield piece
