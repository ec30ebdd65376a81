"""Takes the files of a table out of a zip file.

A workbook is a zip file too, and is told apart by what it holds. Members are unpacked in memory, so their names never
become paths on disk.
"""

import io
import lzma
import zlib
from collections.abc import Iterator
from functools import partial
from zipfile import BadZipFile, ZipFile

from popaccounts.errors import InputError
from popaccounts.reading.formats.limits import refusal
from popaccounts.reading.formats.unpacking import check_members, member_pieces, unpack

WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
DAMAGE = (BadZipFile, OSError, EOFError, ValueError, zlib.error, lzma.LZMAError)


def open_archive(content: bytes, file: str) -> ZipFile | None:
    """Open the content of `file` as a zip file. Returns None if it is something else, such as a workbook."""
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    try:
        archive = ZipFile(io.BytesIO(content))
    except (*DAMAGE, NotImplementedError):
        if file.casefold().endswith(".zip"):
            raise _damaged(file) from None
        return None
    return None if WORKBOOK_PARTS & set(archive.namelist()) else archive


def members(archive: ZipFile) -> list[str]:
    """The names of the files in a zip file, without the folder of extras that macOS adds."""
    return [name for name in dict.fromkeys(archive.namelist()) if not name.endswith("/") and "__MACOSX/" not in name]


def unpacked(archive: ZipFile, names: list[str], file: str) -> Iterator[bytes]:
    """Yield the content of each of these members of the zip file `file`. Together they must keep to the size limit."""
    entries = [archive.getinfo(name) for name in names]
    check_members(entries, file)
    for entry in entries:
        if entry.flag_bits & 1:
            message = f"{entry.filename} is protected by a password."
            raise refusal(file, None, message, "Unpack the zip file, and use the files that it holds.")
        try:
            content = unpack(partial(member_pieces, archive, entry), entry.compress_size, f"{file}/{entry.filename}")
        except NotImplementedError:
            message = f"{entry.filename} is packed by a method that cannot be read."
            raise refusal(file, None, message, "Unpack the zip file, and use the files that it holds.") from None
        except DAMAGE:
            raise _damaged(file) from None
        yield content


def _damaged(file: str) -> InputError:
    return refusal(file, None, "The zip file is damaged or cut short.", "Download or pack it again.")
