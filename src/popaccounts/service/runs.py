"""Loads studies, and carries out and resumes runs."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from popaccounts.errors import InputError
from popaccounts.service.execution import Progress, execute
from popaccounts.store.database import Database
from popaccounts.store.loads import load_by_name
from popaccounts.store.recorder import Recorder
from popaccounts.store.replay import cannot_resume
from popaccounts.store.runs import create_run, find_run, settings_json
from popaccounts.store.studies import Loaded, StoredStudy, save_study
from popaccounts.store.versions import creating, writing
from popaccounts.study.folder import read_study, study_folder
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.planner import plan_run
from popaccounts.study.settings_file import FILE, SettingsFile
from popaccounts.workers import Workers


class Completed(NamedTuple):
    """A run that has just ended, with the connection that wrote it. Reading it there spares opening the file again."""

    connection: sa.Connection
    run_id: int


def load_study(database: Database, folder: Path, overrides: Mapping[str, Any], frames: Mapping[str, object]) -> Loaded:
    """Read and check a folder, and store its inputs without running it. `frames` stand in for files, by table."""
    with creating(database):
        study, _ = read_study(folder, overrides, frames=frames)
    with writing(database, create=True) as connection:
        return save_study(connection, study)


@contextmanager
def start_run(
    database: Database,
    study: str | Path,
    overrides: Mapping[str, Any],
    scenario: str | None,
    name: str | None,
    progress: Progress,
    frames: Mapping[str, object],
    workers: Workers,
) -> Iterator[Completed]:
    """Run a folder or a components file, which is loaded first, or a stored study. Yields the complete run."""
    folder, read, plan, is_new = study_folder(study), None, None, not database.exists()
    is_study = folder.is_file() or (folder / FILE).exists()
    if frames or is_study or (folder.is_dir() and is_new) or len(folder.parts) != 1:
        progress("reading the tables")
        with creating(database):
            read, plan = read_study(folder, overrides, scenario, frames)
    elif is_new:
        raise InputError(
            f"'{study}' is not a study's folder or a file, and there is no database at {database} to look in."
        )

    with writing(database, create=True, is_new=is_new) as connection:
        progress("storing the inputs")
        if read and plan:
            stored, notes = StoredStudy(connection, save_study(connection, read, for_one_run=True).study_id), read.notes
        else:
            load, on_choice = load_by_name(connection, str(study))
            stored, notes = StoredStudy(connection, load.study_id), on_choice + load.notes
            overrides = {**load.overrides, **overrides}
            _refuse_reading_overrides(stored, load.overrides, overrides)
            plan = plan_stored(stored, overrides, scenario)
        del read
        name = name or "/".join(filter(None, (plan.settings.name, scenario)))
        run_id = create_run(connection, stored, plan, name, overrides, notes)
        execute(stored, plan, Recorder(connection, run_id), progress, workers)
        yield Completed(connection, run_id)


@contextmanager
def resume_run(database: Database, run: int | str | None, progress: Progress, workers: Workers) -> Iterator[Completed]:
    """Finish an interrupted run, from what is stored. If its writer is alive, one of the two stops."""
    with writing(database) as connection:
        with connection.begin():
            found = find_run(connection, run, "running")
        run_id: int = found["run_id"]
        if found["version"] != (installed := version("popaccounts")):
            raise cannot_resume(
                run_id, f"only popaccounts {found['version']}, which started it, can finish it, and this is {installed}"
            )
        stored = StoredStudy(connection, found["study_id"])
        plan = plan_stored(stored, json.loads(found["overrides"]), found["scenario"])
        if json.loads(settings_json(plan)) != json.loads(found["settings"]):
            raise cannot_resume(run_id, "its study no longer gives the settings that it started with")
        execute(stored, plan, Recorder(connection, run_id, found["steps"]), progress, workers)
        yield Completed(connection, run_id)


def plan_stored(stored: StoredStudy, overrides: Mapping[str, Any], scenario: str | None) -> RunPlan:
    """Plan a run of a stored study, under its own settings with these overrides."""
    settings_file = SettingsFile(stored.settings_text, stored.name, overrides)
    return plan_run(stored, settings_file.read().with_components(stored.within_components), settings_file, scenario)


def _refuse_reading_overrides(stored: StoredStudy, as_read: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    before, after = (SettingsFile(stored.settings_text, stored.name, own).salvage()[0] for own in (as_read, wanted))
    if after.map != before.map:
        raise InputError("--set: a stored study's map has been read already. Run its folder instead.")
    for table in after.tables:
        if after.table(table).reading != before.table(table).reading:
            raise InputError(f"--set: a stored study's {table} has been read already. Run its folder instead.")
