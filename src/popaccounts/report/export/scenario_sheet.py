"""Sets a run's projection beside those of its study's other scenarios, in a workbook."""

import json
from typing import Any

import sqlalchemy as sa

from popaccounts.errors import some
from popaccounts.report.export.book import Book
from popaccounts.report.export.population_sheets import whole_stocks
from popaccounts.store.bulk import fetch_rows

NAME = "Scenarios"
MAY_DIFFER = ("scenarios", "title", "history", "uncertainty", "map")
"""Settings that leave the baseline as it is."""
ScenarioRun = dict[str, Any]


def comparable_runs(connection: sa.Connection, run_id: int) -> tuple[list[ScenarioRun], list[ScenarioRun]]:
    """The runs to set side by side, with any baseline first; and the latest of each scenario that has no such run.

    The first are this run, and the latest projection of each other scenario of its study that has the same settings,
    apart from its horizon. Otherwise a difference would not be the scenario's doing.
    """
    query = """
        SELECT v.run_id, v.scenario, v.settings, v.study_version, l.run_label
        FROM v_runs v JOIN run_labels l ON l.run_id = v.run_id
        WHERE v.status = 'complete' AND v.study = (SELECT study FROM v_runs WHERE run_id = :id)
          AND v.run_id IN (SELECT run_id FROM periods WHERE kind = 'projected') ORDER BY v.run_id"""
    runs = fetch_rows(connection, query, id=run_id)
    own = next((run for run in runs if run["run_id"] == run_id), None)
    if own is None:
        return [], []
    # Of two runs of a scenario, one on the same version of the study is the better match.
    runs.sort(key=lambda run: run["study_version"] == own["study_version"])
    alike = {run["scenario"]: run for run in (*runs, own) if _assumptions(run) == _assumptions(own)}
    unlike = {run["scenario"]: run for run in runs if run["scenario"] not in alike}
    return sorted(alike.values(), key=lambda run: (run["scenario"] is not None, run["run_id"])), list(unlike.values())


def _assumptions(run: ScenarioRun) -> dict[str, Any]:
    settings = json.loads(run["settings"])
    projection = {name: value for name, value in settings.get("projection", {}).items() if name != "periods"}
    return settings | dict.fromkeys(MAY_DIFFER) | {"projection": projection}


def add_scenarios(book: Book) -> None:
    """Add each scenario's population by region and year, and its difference from the first, if there are several."""
    runs, unlike = comparable_runs(book.connection, book.run_id)
    if unlike:
        labels = some(run["run_label"] for run in unlike)
        book.leave_out(f"Not compared as scenarios, since other settings differ too: {labels}.")
    if len(runs) < 2:
        return
    stocks = [whole_stocks(book, run["run_id"]) for run in runs]
    titles = [run["run_label"] for run in runs]
    about = f"The population in each scenario, and its difference from {titles[0]}. Each region's years come together."
    figures = [*titles, *(f"Difference: {run['scenario']}" for run in runs[1:])]
    sheet = book.sheet(NAME, about, {"Region": 10, "Name": 24, "Year": 7}, figures)
    book.notes += [(f"Run {run['run_label']}", _supposes(run, book.run["study_version"])) for run in runs]

    start = min(period["start_year"] for period in book.periods if period["kind"] == "projected")
    years = sorted({year for own in stocks for year in own if year >= start})

    def add(region: str | None, year: int) -> None:
        own = [by_year.get(year, {}) for by_year in stocks]
        first, *others = (by_region.get(region) if region else sum(by_region.values()) or None for by_region in own)
        differences = [None if first is None or other is None else other - first for other in others]
        place = (region, book.names[region]) if region else ("total", "")
        sheet.add(enumerate([*place, str(year), first, *others, *differences]), total=region is None)

    for region in (None, *stocks[[run["run_id"] for run in runs].index(book.run_id)][start]):
        for year in years:
            add(region, year)


def _supposes(run: ScenarioRun, version: int) -> str:
    words = "The projection with no scenario."
    if run["scenario"] is not None:
        scenario = json.loads(run["settings"])["scenarios"][run["scenario"]]
        changes = (
            ", ".join(f"{name} = {value}" for name, value in change.items() if value is not None)
            for change in scenario.get("changes", ())
        )
        words = f"{scenario.get('description') or run['scenario']} ({'; '.join(changes) or 'no changes'})."
    if run["study_version"] != version:
        words += f" It is of version {run['study_version']} of the study, whose tables may differ."
    return words
