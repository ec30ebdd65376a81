"""The settings that `init` writes into a new study, where the default is kept only for the sake of older ones."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from popaccounts.errors import InputError, some
from popaccounts.model.ages import ALL
from popaccounts.study.contents import Study
from popaccounts.study.drafting.entries import commented
from popaccounts.study.planning.planner import plan_run
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.tables import FLOW_TABLES


class Advice(NamedTuple):
    """A line for study.toml, with the reason for it."""

    line: str
    reason: str


def recommended(study: Study) -> str:
    """The settings to add, with their comments, above those of a study that has only a `[tables]` section.

    A line under which the study could not run is left out.
    """
    taken: list[Advice] = []
    for advice in _advice(study):
        settings_file = SettingsFile(_written([*taken, advice]) + study.settings_file.text, "draft")
        within = [table for table in study.tables if study.settings.entry_of(table) != table]
        with suppress(InputError):
            plan_run(study, settings_file.read().with_components(within), settings_file)
            taken.append(advice)
    return _written(taken)


def _written(taken: list[Advice]) -> str:
    """Each section gets a heading, which shows where the user's own settings of it belong: TOML allows only one."""
    sections: dict[str, list[str]] = {"": []}
    for advice in taken:
        name, _, value = advice.line.partition(" = ")
        section, _, key = name.rpartition(".")
        lines = sections.setdefault(section, [f"[{section}]"])
        lines += [*commented(advice.reason), f"{key} = {value}"]
    return "".join("\n".join(lines) + "\n\n" for lines in sections.values() if lines)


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
    reason = "In a projection, death rates go on changing as they did in history. To project, add periods = 10 here."
    yield Advice('projection.mortality_trend = "fitted"', reason)
    reason = "Steadies the small numbers that a projection starts from, by each region's last five periods."
    yield Advice('projection.smoothing = "own_past"', reason)
