"""Loads studies, and carries out and resumes runs."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from popaccounts.errors import InputError, RunError
from popaccounts.service.conversion import given_knowns
from popaccounts.service.life_tables import LifeTables
from popaccounts.service.period import PeriodSolver, Progress
from popaccounts.service.projection import Projector
from popaccounts.service.unestimated import given_rates, load_accounts
from popaccounts.store.database import Database
from popaccounts.store.recorder import Recorder
from popaccounts.store.replay import cannot_resume
from popaccounts.store.runs import create_run, find_run, first_accounts, settings_json
from popaccounts.store.studies import Loaded, StoredStudy, latest_version, save_study
from popaccounts.store.versions import creating, writing
from popaccounts.study.folder import read_study
from popaccounts.study.planning.plan import Plan
from popaccounts.study.planning.planner import plan_run
from popaccounts.study.settings_file import FILE, SettingsFile


def study_folder(study: str | Path) -> Path:
    path = Path(study).expanduser()
    return path.parent if path.name == FILE else path


def load_study(database: Database, folder: Path, overrides: Mapping[str, Any], frames: Mapping[str, object]) -> Loaded:
    with creating(database):
        study, _ = read_study(folder, overrides, frames=frames)
    with writing(database, create=True) as connection:
        return save_study(connection, study)


def start_run(
    database: Database,
    study: str | Path,
    overrides: Mapping[str, Any],
    scenario: str | None,
    name: str | None,
    progress: Progress,
    frames: Mapping[str, object],
) -> int:
    """Run a folder, which is loaded first, or a stored study. Returns the id of the complete run."""
    folder, read, plan = study_folder(study), None, None
    if frames or (folder / FILE).exists() or (folder.is_dir() and not database.exists()) or len(folder.parts) != 1:
        progress("reading the tables")
        with creating(database):
            read, plan = read_study(folder, overrides, scenario, frames)
    elif not database.exists():
        raise InputError(f"'{study}' is not a study's folder, and there is no database at {database} to look in.")

    with writing(database, create=True) as connection:
        progress("storing the inputs")
        study_id = save_study(connection, read).study_id if read else latest_version(connection, str(study))
        del read
        stored = StoredStudy(connection, study_id)
        if plan is None:
            _refuse_reading_overrides(stored, overrides)
            plan = plan_stored(stored, overrides, scenario)
        run_id = create_run(
            connection, stored, plan, name or "/".join(filter(None, (plan.settings.name, scenario))), overrides
        )
        execute(stored, plan, Recorder(connection, run_id), progress)
    return run_id


def resume_run(database: Database, run: int | str | None, progress: Progress) -> int:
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
        execute(stored, plan, Recorder(connection, run_id, found["steps"]), progress)
    return run_id


def plan_stored(stored: StoredStudy, overrides: Mapping[str, Any], scenario: str | None) -> Plan:
    settings_file = SettingsFile(stored.settings_text, stored.name, overrides)
    return plan_run(stored, settings_file.read(), settings_file, scenario)


def execute(stored: StoredStudy, plan: Plan, recorder: Recorder, progress: Progress) -> None:
    firsts, projector = first_accounts(plan), Projector(plan)
    life_tables = LifeTables(plan, recorder, firsts)
    try:
        for period in plan.periods:
            if plan.model == "life_table":
                life_tables.add(period, given_rates(stored, period, plan.settings))
                continue
            if plan.model == "given":
                life_tables.add_accounts(period, load_accounts(stored, period, recorder, firsts[period.period.start]))
                continue
            solver = PeriodSolver(
                stored, plan.settings.history, period, recorder, firsts[period.period.start], progress
            )
            knowns, findings = given_knowns(stored, period, plan.settings)
            if period.kind != "historical":
                knowns, more = projector.complete(period, knowns)
                findings += more
            projector.remember(period, solver.solve(knowns, findings))
            life_tables.add_accounts(period, solver.accounts)
    except RunError as error:
        recorder.end(failure=str(error))
        raise RunError(f"Run {recorder.run_id} failed. {error}") from None
    recorder.end()


def _refuse_reading_overrides(stored: StoredStudy, overrides: Mapping[str, Any]) -> None:
    before, after = (SettingsFile(stored.settings_text, stored.name, own).salvage()[0] for own in ({}, overrides))
    for table in after.tables:
        if after.table(table).reading != before.table(table).reading:
            raise InputError(f"--set: a stored study's {table} has been read already. Run its folder instead.")
