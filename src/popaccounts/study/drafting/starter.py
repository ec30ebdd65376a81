"""Starts a study, for `popaccounts init`.

An empty folder gets a small working study to edit. A folder that holds tables already gets only a draft of their
settings.
"""

from pathlib import Path

from popaccounts.errors import InputError
from popaccounts.resources import bundled
from popaccounts.study.drafting.candidates import table_files
from popaccounts.study.drafting.draft import draft_settings
from popaccounts.study.settings_file import FILE


def write_starter(folder: Path) -> list[Path]:
    """Start a study in `folder`, which is made if need be, and return the files written. None is ever replaced."""
    try:
        if (folder / FILE).exists():
            raise InputError(f"{folder} is a study already. Edit its {FILE}, or choose a new name.")
        if folder.is_dir() and (files := table_files(folder)):
            (folder / FILE).write_text(draft_settings(folder, files), encoding="utf-8")
            return [folder / FILE]
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is neither an empty folder nor a folder of tables. Choose a new name.")
        folder.mkdir(parents=True, exist_ok=True)
        for source in (bundled("seed_data") / "starter").iterdir():
            (folder / source.name).write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return sorted(folder.iterdir())
