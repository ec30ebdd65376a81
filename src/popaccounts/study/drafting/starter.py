"""Starts a study, for `popaccounts init`.

An empty folder gets a small working study to edit. A folder that holds tables already gets only a draft of their
settings.
"""

from pathlib import Path

from popaccounts.errors import InputError
from popaccounts.resources import bundled
from popaccounts.study.assembly import read_tables
from popaccounts.study.drafting.candidates import table_files
from popaccounts.study.drafting.draft import draft_settings
from popaccounts.study.drafting.recommended import recommended
from popaccounts.study.settings_file import FILE, SettingsFile


def write_starter(folder: Path) -> list[Path]:
    """Start a study in `folder`, which is made if need be, and return the files written. None is ever replaced."""
    try:
        if (folder / FILE).exists():
            raise InputError(f"{folder} is a study already. Edit its {FILE}, or choose a new name.")
        if folder.is_dir() and (files := table_files(folder)):
            _write_all(folder, {FILE: draft_settings(folder, files).encode()})
            return [folder / FILE]
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is neither an empty folder nor a folder of tables. Choose a new name.")
        folder.mkdir(parents=True, exist_ok=True)
        _write_all(folder, _starter())
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None
    return sorted(folder.iterdir())


def _starter() -> dict[str, bytes]:
    """The files of the bundled study to edit, with the recommended settings after its title."""
    seed = bundled("seed_data") / "starter"
    files = {file.name: file.read_bytes() for file in seed.iterdir()}
    title, _, tables = (seed / FILE).read_text(encoding="utf-8").partition("\n\n")
    study, _ = read_tables(seed, sorted(files.keys() - {FILE}), SettingsFile(tables, "starter"), None)
    return files | {FILE: f"{title}\n\n{recommended(study)}{tables}".encode()}


def _write_all(folder: Path, contents: dict[str, bytes]) -> None:
    """Write these new files, or none of them: what a full disk had cut short would pass for a study."""
    try:
        for name, content in contents.items():
            (folder / name).write_bytes(content)
    except BaseException:
        for name in contents:
            (folder / name).unlink(missing_ok=True)
        raise
