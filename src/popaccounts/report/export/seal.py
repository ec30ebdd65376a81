"""Tells a workbook that is just as it was exported from one that somebody has worked on.

A workbook is a zip file. An export puts a checksum of all its parts into the zip's comment, which spreadsheet programs
ignore. Whatever saves the workbook again drops that comment, or changes the parts.
"""

import hashlib
import zlib
from pathlib import Path
from zipfile import BadZipFile, ZipFile

AUTHOR = "popaccounts"
PROPERTIES = {"author": AUTHOR, "comments": "Exported by popaccounts"}


def seal(path: Path) -> None:
    """Record the checksum in a workbook that has just been written."""
    with ZipFile(path, "a") as archive:
        archive.comment = _checksum(archive)


def is_unchanged_export(path: Path) -> bool:
    """Whether the file is a workbook that an export wrote, and that nothing has changed since."""
    try:
        with ZipFile(path) as archive:
            return archive.comment == _checksum(archive) if archive.comment else _is_of_earlier_release(archive)
    except (OSError, BadZipFile, KeyError, RuntimeError, EOFError, zlib.error):
        return False


def _checksum(archive: ZipFile) -> bytes:
    digest = hashlib.sha256()
    for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
        digest.update(repr((entry.filename, entry.file_size)).encode())
        with archive.open(entry) as part:
            while block := part.read(1 << 20):
                digest.update(block)
    return f"{AUTHOR} {digest.hexdigest()}".encode()


def _is_of_earlier_release(archive: ZipFile) -> bool:
    """Those have no checksum. Their parts are dated 1980, which a script changes, as a spreadsheet does the author."""
    properties = archive.read("docProps/core.xml")
    return (
        f"lastModifiedBy>{AUTHOR}<".encode() in properties
        and PROPERTIES["comments"].encode() not in properties
        and all(part.date_time[0] == 1980 for part in archive.infolist())
    )
