"""Keeps a copy of a newly migrated, empty DuckDB file, so that the next new database is a copy of it.

Migrating an empty file and creating its views takes longer than a small study's whole run. The copy is kept in the
user's cache folder, under a name that changes with everything that goes into it. It holds no figures of any study, and
may be deleted at any time. Where there is no cache, each file is migrated.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import duckdb

from popaccounts.store import schema
from popaccounts.store.comments import comments
from popaccounts.store.database import WRITING
from popaccounts.store.views import definitions, lookup_rows

KEPT = 4
"""Files, so that a few installed versions can share the folder."""


def write_blank(path: Path, migrations: Path, migrate: Callable[[Path], None]) -> None:
    """Make an empty database at `path`: a copy of the kept one, or else by `migrate`, which runs the `migrations`."""
    folder = cache_folder()
    if folder is None:
        migrate(path)
        return
    recipe = _recipe(migrations)
    if (content := _kept(folder, recipe)) is not None:
        # If this fails, as on a full disk, migrating fails too and says why.
        with suppress(OSError), path.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
            return
        with suppress(OSError):
            path.unlink()
    migrate(path)
    with suppress(OSError):
        _keep(folder, recipe, path.read_bytes())


def cache_folder() -> Path | None:
    """The folder that `POPACCOUNTS_CACHE` names, or else the system's usual one. None if the variable is `none`."""
    if named := os.environ.get("POPACCOUNTS_CACHE"):
        return None if named == "none" else Path(named)
    usual = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    try:
        return Path(usual or Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")) / "popaccounts"
    except RuntimeError:  # A user with no home.
        return None


def _recipe(migrations: Path) -> str:
    scripts = [path.read_bytes() for path in sorted(migrations.rglob("*.py"))]
    parts = schema.REVISION, scripts, definitions(), comments(), [*lookup_rows().values()], duckdb.__version__, WRITING
    return _digest(repr(parts).encode())


def _kept(folder: Path, recipe: str) -> bytes | None:
    """A file's name ends in the checksum of its content, so one that is damaged or half written is passed over."""
    with suppress(OSError):
        for path in folder.glob(f"blank-{recipe}-*.duckdb"):
            if path.stem.endswith(_digest(content := path.read_bytes())):
                return content
    return None


def _keep(folder: Path, recipe: str, content: bytes) -> None:
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    (folder / f"blank-{recipe}-{_digest(content)}.duckdb").write_bytes(content)
    for path in sorted(folder.glob("blank-*-*.duckdb"), key=lambda path: path.stat().st_mtime)[:-KEPT]:
        path.unlink()


def _digest(content: bytes) -> str:
    return sha256(content).hexdigest()[:24]
