"""A scratch folder in which to build a file.

Files are built aside and then renamed into place, so that a failure never leaves half of one. A process holds a lock on
its scratch folder, which ends when it does. So a folder without a lock was left by a killed process, and can go.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from popaccounts.errors import DatabaseError, InputError

MARK = "popaccounts-"


@contextmanager
def folder_beside(path: Path) -> Iterator[Path]:
    """Yields a temporary folder next to `path`. Being on the same disk, it allows a rename in one step."""
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another place.")
    prefix = f".{path.name[:50]}."
    _remove_abandoned(path.parent, prefix)
    try:
        with ExitStack() as held:
            folder = None
            # Another process may take a new folder for abandoned in the moment before it is locked.
            while folder is None or not folder.exists():
                folder = Path(held.enter_context(TemporaryDirectory(".partial", prefix + MARK, path.parent)))
                with suppress(OSError):
                    held.enter_context(_locked(folder, wait=True))
            yield folder
    except OSError as error:
        raise DatabaseError(f"{path} could not be written: {error.strerror or error}.") from None


def _remove_abandoned(parent: Path, prefix: str) -> None:
    """Folders of earlier releases have no mark, and are known only by the `prefix` of the same target."""
    ours = re.compile(rf"(\..+\.{MARK}|{re.escape(prefix)})\w{{8}}\.partial")
    for folder in parent.glob(".*.partial"):
        if ours.fullmatch(folder.name):
            with suppress(OSError), _locked(folder, wait=False):
                shutil.rmtree(folder)


@contextmanager
def _locked(folder: Path, wait: bool) -> Iterator[None]:
    """Raises `OSError` if another process has the lock, or if the system cannot lock a folder."""
    if sys.platform == "win32":
        raise OSError("Windows cannot lock a folder")
    import fcntl

    handle = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        yield
    finally:
        os.close(handle)
