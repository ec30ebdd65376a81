"""Builds a new DuckDB file under another name and then links it in, so that a stop never leaves half of one."""

import os
import re
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from popaccounts.errors import InputError
from popaccounts.store.database import Database, DiskFull


@contextmanager
def built_aside(database: Database, build: Callable[[Path], None]) -> Iterator[None]:
    """Has `build` write the file on another thread while the caller works, and keeps it only if both succeed."""
    path = database.path
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or give --db another place.")
    draft = path.with_name(f"{path.name}.{os.getpid()}.new")
    # In a container, a process that was killed may have had this one's id.
    _remove_draft(draft)
    try:
        with ThreadPoolExecutor(1) as builder:
            built = builder.submit(build, draft)
            yield
            built.result()
        try:
            # Unlike a rename, a link cannot replace what another process has just created.
            path.hardlink_to(draft)
        except OSError:
            if not path.exists():
                draft.rename(path)
    except DiskFull:
        remedy = "Free some space, or give --db another place, and repeat the command."
        raise DiskFull(f"The disk that holds {database} is full, so it was not created. {remedy}") from None
    finally:
        _remove_draft(draft)


def _remove_draft(draft: Path) -> None:
    draft.with_name(f"{draft.name}.wal").unlink(missing_ok=True)
    draft.unlink(missing_ok=True)


def remove_dead_drafts(path: Path) -> None:
    """Tidy up after processes that were killed while they created this database."""
    if os.name != "posix":
        return  # On Windows, os.kill cannot ask after a process without ending it.
    pattern = re.compile(rf"{re.escape(path.name)}\.([1-9]\d{{0,8}})\.new")
    with suppress(OSError):
        for draft in path.parent.iterdir():
            if (named := pattern.fullmatch(draft.name)) and _has_ended(int(named[1])):
                _remove_draft(draft)


def _has_ended(process: int) -> bool:
    try:
        os.kill(process, 0)
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False
