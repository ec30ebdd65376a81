"""Makes a study of one components file, which has no study.toml to say what its years and ages mean.

It goes ahead only where the file's own stocks settle that. A wrong guess would put every flow in the wrong year.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from popaccounts.errors import InputError, Problem
from popaccounts.reading.doubts import doubts_among
from popaccounts.study.contents import Study
from popaccounts.study.drafting.entries import Entry, tables_section
from popaccounts.study.drafting.settling import Verdict, settle
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.tables import COMPONENTS

CHOICES = {
    "year": "ending if its flows of 2019 end at the stock of 2019, or starting if they start from it",
    "age": "event if the ages of its flows were taken at the event, or start or end if at that date of the period",
}


def settings_for_file(
    path: Path, overrides: Mapping[str, Any], read: Callable[[SettingsFile], Study]
) -> tuple[SettingsFile, list[str]]:
    """The study.toml that makes a whole study of the file at `path`, and notes that give the evidence for it.

    `read` reads the tables under some settings. Raises `InputError` with the setting to add, where the stocks do not
    settle one that `overrides` leave open.
    """

    def with_entries(entries: list[Entry]) -> SettingsFile:
        return SettingsFile(tables_section(entries), path.name.split(".")[0] or path.name, overrides)

    entries = [Entry(COMPONENTS.name, {"file": path.name})]
    given = with_entries(entries).read().table(COMPONENTS.name).model_fields_set
    settled = settle(entries, lambda own: read(with_entries(own)), frozenset(given))
    if doubtful := [verdict for verdict in settled.verdicts if not verdict.is_clear]:
        # Figures that were not understood are the likeliest reason why nothing closes.
        doubts = [found.message for found in doubts_among(read(with_entries(settled.entries)).notes)]
        problem = _unsettled(path.name, doubtful[0])
        if doubts:
            problem = replace(problem, remedy=f"The likely cause is in {' '.join(doubts)} If not: {problem.remedy}")
        raise InputError([problem])
    notes = [f'{path.name} is read with {own.setting} = "{own.value}". {own.evidence}' for own in settled.verdicts]
    return with_entries(settled.entries), notes


def _unsettled(file: str, verdict: Verdict) -> Problem:
    remedy = (
        f"Look it up in the office's notes, and add --set tables.components.{verdict.setting}={verdict.value} to the "
        f'command, or the line {verdict.setting} = "{verdict.value}" under [tables.components] in a study.toml. '
        f"Write {CHOICES[verdict.setting]}."
    )
    return Problem(file, None, f"Its stocks do not settle the setting {verdict.setting}. {verdict.evidence}", remedy)
