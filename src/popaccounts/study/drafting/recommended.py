"""The settings that `init` writes into a new study, where the default is kept only for the sake of older ones."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from popaccounts.errors import InputError, some
from popaccounts.model.ages import ALL
from popaccounts.study.assembly import read_soundly
from popaccounts.study.contents import Study
from popaccounts.study.drafting.entries import commented, tables_section
from popaccounts.study.drafting.settling import BestReading
from popaccounts.study.planning.planner import plan_run
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.tables import FLOW_TABLES


class Advice(NamedTuple):
    """A line for study.toml, with the reason for it."""

    line: str
    reason: str


def recommended(folder: Path, reading: BestReading) -> list[str]:
    """The lines to go above `[tables]`, with their comments. One under which the study could not run is left out."""
    study = read_soundly(folder, SettingsFile(tables_section(reading.entries), "draft"))
    taken: list[Advice] = []
    for advice in _advice(study):
        text = "".join(f"{own.line}\n" for own in (*taken, advice)) + study.settings_file.text
        settings_file = SettingsFile(text, "draft")
        within = [table for table in study.tables if study.settings.entry_of(table) != table]
        with suppress(InputError):
            plan_run(study, settings_file.read().with_components(within), settings_file)
            taken.append(advice)
    return [line for advice in taken for line in (*commented(advice.reason), advice.line, "")]


def _advice(study: Study) -> Iterator[Advice]:
    ageless = [
        table
        for table in FLOW_TABLES
        if table != "births" and (pieces := study.slices(table)) and all(piece.age == ALL for piece in pieces)
    ]
    if ageless and any(piece.age != ALL for piece in study.slices("population")):
        yield Advice(
            'model = "cohort"', f"Keeps the ages of the stocks, and spreads {some(ageless)} over them by a schedule."
        )
    if any(piece.age != ALL for piece in study.slices("population")):
        reason = "Estimates the migrants who die from fitted hazards, which is more accurate at the oldest ages."
        yield Advice('method.migrant_deaths = "hazards"', reason)
        reason = "Shares deaths by age at the event between cohorts by a curve of mortality, and not in even halves."
        yield Advice('method.lexis = "graduated"', reason)
