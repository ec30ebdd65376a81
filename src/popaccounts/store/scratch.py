"""A scratch folder in which to build a file.

Files are built aside and then renamed into place, so that a failure never leaves half of one.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from popaccounts.errors import DatabaseError, InputError


@contextmanager
def folder_beside(path: Path) -> Iterator[Path]:
    """Yields a temporary folder next to `path`. Being on the same disk, it allows a rename in one step."""
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist. Create it, or choose another place.")
    try:
        with TemporaryDirectory(prefix=f".{path.name[:50]}.", suffix=".partial", dir=path.parent) as folder:
            yield Path(folder)
    except OSError as error:
        raise DatabaseError(f"{path} could not be written: {error.strerror or error}.") from None
