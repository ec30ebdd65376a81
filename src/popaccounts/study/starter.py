"""Writes a small working study for a new user to edit."""

from pathlib import Path

from popaccounts.errors import InputError
from popaccounts.resources import bundled


def write_starter(folder: Path) -> list[Path]:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists and is not an empty folder. Choose a new name.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in (bundled("seed_data") / "starter").iterdir():
            (folder / source.name).write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return sorted(folder.iterdir())
