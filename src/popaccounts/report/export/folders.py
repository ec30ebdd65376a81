"""Puts a folder of exported files in place whole, and replaces nothing but an earlier export.

Each export holds a manifest of its files and their checksums. A folder with any file that the manifest does not match
may hold somebody's work, and is left alone.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from popaccounts.errors import InputError, some
from popaccounts.store.scratch import folder_beside

# Spark, Hive and Arrow skip names that start with an underscore.
MANIFEST = "_popaccounts_export.json"


@contextmanager
def replacing_folder(path: Path) -> Iterator[Path]:
    """Yield an empty folder to fill. If the block ends without an error, that folder takes the place of `path`.

    Raises `InputError` unless `path` is new, an empty folder, or an unchanged earlier export.
    """
    _require_replaceable(path)
    with folder_beside(path) as scratch:
        draft, last = scratch / "draft", scratch / "last"
        draft.mkdir()
        yield draft
        checksums = {name: _checksum(file) for name, file in _files(draft).items()}
        (draft / MANIFEST).write_text(json.dumps(checksums, indent=1), encoding="utf-8")
        # Again, as writing may have taken minutes.
        _require_replaceable(path)
        try:
            if path.exists():
                draft.chmod(path.stat().st_mode)
                path.rename(last)
            draft.rename(path)
        finally:
            if last.exists() and not path.exists():
                last.rename(path)


def _require_replaceable(path: Path) -> None:
    if not path.exists():
        return
    if not path.is_dir():
        raise InputError(f"{path} is a file, and this format needs a folder. Give --out a new folder.")
    if path == Path.cwd():
        raise InputError("An export replaces its folder, so it cannot be the current one. Give --out a new folder.")
    try:
        written = dict(json.loads((path / MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        written = {}
    if others := [name for name, file in _files(path).items() if not _is_as_written(file, written.get(name))]:
        raise InputError(
            f"{path} holds files that an export did not write, or that have changed since: {some(others, 3)}. "
            "It is left alone. Give --out a new folder."
        )


def _is_as_written(file: Path, listed: object) -> bool:
    if listed is None or file.is_symlink() or not file.is_file():
        return False
    # The manifests of earlier releases have sizes.
    return listed == (file.stat().st_size if isinstance(listed, int) else _checksum(file))


def _checksum(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _files(folder: Path) -> dict[str, Path]:
    """Each file under a folder, by its relative path, leaving out the manifest."""
    paths = sorted(path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    return {path.relative_to(folder).as_posix(): path for path in paths if path != folder / MANIFEST}
