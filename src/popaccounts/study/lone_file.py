"""Reads one components file as a whole study, and words its remedies for a user who has no study.toml."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from popaccounts.errors import InputError
from popaccounts.reading.doubts import doubts_among
from popaccounts.study.assembly import read_soundly
from popaccounts.study.contents import Study
from popaccounts.study.drafting.alone import settings_for_file
from popaccounts.study.settings_file import SettingsFile

VALUE = r'\{(?:[^{}]|\{[^{}]*\})*\}|\[[^\]]*\]|"[^"]*"'
ADVISED = re.compile(rf"components (\w+) = ({VALUE})(?: or \1 = ({VALUE}))?")
"""A setting that a remedy advises, with its value, or with two to choose from."""


def read_lone_file(path: Path, overrides: Mapping[str, Any], frames: Mapping[str, object] | None) -> Study:
    """Read the file under the settings that its own stocks settle. Raises `InputError`."""
    tried: dict[str, Study] = {}

    def read(settings_file: SettingsFile) -> Study:
        if settings_file.text not in tried:
            tried[settings_file.text] = read_soundly(path.parent, settings_file, frames)
        return tried[settings_file.text]

    try:
        settings_file, notes = settings_for_file(path, overrides, read)
        study = read(settings_file)
    except InputError as error:
        if not error.problems:
            raise
        raise InputError([replace(own, remedy=_as_flag(own.remedy)) for own in error.problems]) from None
    study.notes = [*notes, *(_as_flag(note) if doubts_among([note]) else note for note in study.notes)]
    return study


def _as_flag(remedy: str) -> str:
    """Add how the first setting that a remedy advises is written on the command line."""
    if not (found := ADVISED.search(remedy)):
        return remedy
    setting, *values = filter(None, found.groups())
    flags = " or ".join("--set " + shlex.quote(f"tables.components.{setting}={value}") for value in values)
    advice, stop, rest = remedy.partition(" If not: ")
    return f"{advice} With no study.toml, a setting goes in the command, as in {flags}.{stop}{rest}"
