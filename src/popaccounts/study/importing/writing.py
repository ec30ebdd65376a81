"""Writes an imported study's folder, whole or not at all.

The files are drafted in a temporary folder and checked there, and only then moved into place. The notes on what was
assumed go at the top of study.toml, as comments.
"""

import csv
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

from popaccounts.errors import InputError
from popaccounts.reading.abm.deck import Deck
from popaccounts.reading.abm.tidy import TidyRow
from popaccounts.study.importing.agreement import check_agreement
from popaccounts.study.importing.translation import Translation
from popaccounts.study.settings_file import FILE
from popaccounts.study.toml_text import as_toml


def write_study(deck: Deck, study: Translation, folder: Path) -> list[Path]:
    """Write the `study` made from a `deck` into a new or empty folder, and return the paths of its files."""
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} already exists and is not an empty folder. Choose a new name.")
        # A rename cannot cross file systems.
        nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
        with TemporaryDirectory(dir=nearest, prefix=".import-") as scratch:
            draft = Path(scratch) / "study"
            draft.mkdir()
            (draft / FILE).write_text(_settings_text(study), encoding="utf-8")
            for name, rows in study.tables.items():
                _write_table(draft / f"{name}.csv", rows)
            check_agreement(deck, draft)
            if nearest == folder:
                # It may be somebody's working directory, so it is filled and not replaced.
                for file in list(draft.iterdir()):
                    file.rename(folder / file.name)
            else:
                folder.parent.mkdir(parents=True, exist_ok=True)
                draft.rename(folder)
        return sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}.") from None


def _write_table(path: Path, rows: list[TidyRow]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n")
        writer.writeheader()
        writer.writerows(
            {name: cell if isinstance(cell, str) else f"{cell:.15g}" for name, cell in row.items()} for row in rows
        )


def _settings_text(study: Translation) -> str:
    lines = ["# Imported from a data file of the 1981 ABM program."]
    for note in study.notes:
        lines += textwrap.wrap(note, 110, initial_indent="# - ", subsequent_indent="#   ")
    for name, section in study.settings.items():
        if section:
            lines += ["", f"[{name}]"] if name else [""]
            lines += [f"{key} = {as_toml(value)}" for key, value in section.items()]
    return "\n".join(lines) + "\n"
