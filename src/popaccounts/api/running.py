"""Verbs that make accounts."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from popaccounts.api import page
from popaccounts.api.arguments import Frames, Overrides, Place, checked_workers
from popaccounts.errors import RunError
from popaccounts.model.findings import DOUBTS, Finding
from popaccounts.reading.doubts import assumptions, doubts_among
from popaccounts.report.summary import RunSummary, summarize
from popaccounts.resources import bundled
from popaccounts.service.execution import Progress
from popaccounts.service.runs import Completed, load_study, resume_run, start_run
from popaccounts.store.database import Database
from popaccounts.store.studies import Loaded
from popaccounts.study.drafting.starter import write_starter
from popaccounts.study.folder import read_study, study_folder
from popaccounts.study.inspection import Reading, read_alone, readings

DEMO_STUDIES = ("east_anglia", "west_riding", "middle_earth", "synthetic")


@dataclass(frozen=True)
class Checked:
    """A study that can run."""

    name: str
    model: str
    regions: list[str]
    periods: list[str]
    rows: dict[str, int]
    """By file."""
    notes: list[str]
    readings: list[Reading]
    """How each table was read, with its dimensions and totals."""
    findings: list[Finding]
    """Doubts about the inputs, each with its `kind` and `message`. A run would record them."""


def init(folder: Place) -> list[Path]:
    """Write a small working study to edit, or in a folder of tables only their settings. Returns the files."""
    return write_starter(Path(folder).expanduser())


def check(study: Place, *, settings: Overrides = None, tables: Frames = None, strict: bool = False) -> Checked:
    """Check a study's folder, or a components file, and write nothing. Raises `InputError` with every problem.

    With `strict`, findings raise `RunError`.
    """
    read, plan = read_study(study_folder(study), settings or {}, frames=tables)
    rows = dict.fromkeys(read.files.values(), 0)
    for name, table in read.tables.items():
        rows[read.files[name]] += len(table)
    periods = [str(period) for period in sorted(planned.period for planned in plan.periods)]
    findings = doubts_among(read.notes) + [
        finding if finding.kind in DOUBTS else finding._replace(message=f"{own.period}: {finding.message}")
        for own in plan.periods
        for finding in own.findings
    ]
    if strict:
        refuse_doubts(plan.settings.name, findings)
    notes = assumptions(read.notes) + plan.notes
    return Checked(plan.settings.name, plan.model, read.zones[1:], periods, rows, notes, readings(read), findings)


def read_table(source: object, table: str, **declaration: Any) -> pa.Table:
    """Read one file or data frame as a study would, to try a declaration. The result is tidy, with each line."""
    return read_alone(source, table, declaration)


def load(study: Place, *, db: Place | None = None, settings: Overrides = None, tables: Frames = None) -> Loaded:
    """Store a study's inputs. Edited files make a new version of the study."""
    return load_study(Database(db), study_folder(study), settings or {}, tables or {})


def run(
    study: Place,
    *,
    db: Place | None = None,
    settings: Overrides = None,
    tables: Frames = None,
    scenario: str | None = None,
    name: str | None = None,
    strict: bool = False,
    progress: Progress | None = None,
    cluster: str | None = None,
    workers: int | None = None,
) -> RunSummary:
    """Estimate the accounts of a folder or a components file, or of a stored study by name.

    With `strict`, findings raise `RunError`. The run is kept, so that they can be looked at. The draws of a projection
    are made on the Dask `cluster` at this address, or else by so many `workers`, by default one for each core.
    """
    database, drawing = Database(db), checked_workers(cluster, workers, progress)
    running = start_run(database, study, settings or {}, scenario, name, progress or _quiet, tables or {}, drawing)
    return _summary(running, strict)


def resume(
    *,
    db: Place | None = None,
    run: int | str | None = None,
    strict: bool = False,
    progress: Progress | None = None,
    cluster: str | None = None,
    workers: int | None = None,
) -> RunSummary:
    """Finish an interrupted run, by default the latest, with the results of an unbroken one."""
    database, drawing = Database(db), checked_workers(cluster, workers, progress)
    return _summary(resume_run(database, run, progress or _quiet, drawing), strict)


def _quiet(message: str) -> None:
    """Progress that nobody asked for."""


def _summary(running: AbstractContextManager[Completed], strict: bool) -> RunSummary:
    with running as completed:
        summary = summarize(*completed)
    if strict:
        refuse_findings(summary)
    return summary


def refuse_findings(summary: RunSummary) -> None:
    """Raise `RunError` if a complete run has any findings, as `strict` asks."""
    if count := summary.findings.num_rows:
        raise RunError(f"Run {summary.run_id} is complete, but has {count:,} finding{'s' * (count > 1)}.")


def refuse_doubts(name: str, findings: list[Finding]) -> None:
    """Raise `RunError` if a study that was checked has any findings, as `strict` asks."""
    if count := len(findings):
        kinds = ", ".join(dict.fromkeys(finding.kind for finding in findings))
        raise RunError(f"{name} can run, but has {count:,} finding{'s' * (count > 1)}: {kinds}.")


def demo(*, db: Place | None = None, report: Place | None = None, progress: Progress | None = None) -> list[RunSummary]:
    """Run the bundled studies. `report` names an HTML file to write for the last, the synthetic one."""
    summaries = [run(bundled("seed_data") / name, db=db, progress=progress) for name in DEMO_STUDIES]
    if report is not None:
        page.report(report, db=db, run=summaries[-1].run_id)
    return summaries
