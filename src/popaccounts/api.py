"""The verbs of the command line, for Python. Tables come back as Arrow tables.

`db` is a DuckDB file or a SQLAlchemy URL; the default is $POPACCOUNTS_DB, else accounts.duckdb.
`run` is a run's id or name; the default is the latest complete run. `settings` override those of
study.toml, by dotted key: {"method.tolerance": 1e-6}.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from popaccounts.errors import InputError, RunError, suggest
from popaccounts.report import tables
from popaccounts.report.summary import RunSummary, summarize
from popaccounts.resources import bundled
from popaccounts.service.runs import load_study, start_run, study_folder
from popaccounts.store import versions
from popaccounts.store.bulk import fetch
from popaccounts.store.database import Database
from popaccounts.store.queries import run_query
from popaccounts.store.runs import find_run
from popaccounts.store.studies import Loaded
from popaccounts.store.versions import SchemaStatus, reading
from popaccounts.study.folder import read_study
from popaccounts.study.starter import write_starter

Place = str | Path
Overrides = Mapping[str, Any] | None
Progress = Callable[[str], None] | None

DEMO_STUDIES = ("east_anglia", "west_riding", "synthetic")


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


def init(folder: Place) -> list[Path]:
    """Write a small working study to edit. Returns its files."""
    return write_starter(Path(folder).expanduser())


def check(study: Place, *, settings: Overrides = None) -> Checked:
    """Check a study's folder and write nothing. Raises `InputError` with every problem."""
    read, plan = read_study(study_folder(study), settings or {})
    rows = {read.files[name]: len(table) for name, table in read.tables.items()}
    periods = [str(period) for period in sorted(planned.period for planned in plan.periods)]
    return Checked(plan.settings.name, plan.model, plan.zones[1:], periods, rows, read.notes + plan.notes)


def load(study: Place, *, db: Place | None = None, settings: Overrides = None) -> Loaded:
    """Store a study's inputs. Edited files make a new version of the study."""
    return load_study(Database(db), study_folder(study), settings or {})


def run(
    study: Place,
    *,
    db: Place | None = None,
    settings: Overrides = None,
    name: str | None = None,
    strict: bool = False,
    progress: Progress = None,
) -> RunSummary:
    """Estimate the accounts of a folder, or of a stored study by name.

    With `strict`, findings raise `RunError`. The run is kept, so that they can be looked at.
    """
    database = Database(db)
    run_id = start_run(database, study, settings or {}, name, progress or _quiet)
    with reading(database) as connection:
        summary = summarize(connection, run_id)
    if strict:
        refuse_findings(summary)
    return summary


def refuse_findings(summary: RunSummary) -> None:
    if count := summary.findings.num_rows:
        raise RunError(f"Run {summary.run_id} is complete, but has {count:,} finding{'s' * (count > 1)}.")


def demo(*, db: Place | None = None, progress: Progress = None) -> list[RunSummary]:
    """Run the bundled studies."""
    return [run(bundled("seed_data") / name, db=db, progress=progress) for name in DEMO_STUDIES]


def runs(*, db: Place | None = None) -> pa.Table:
    """Every run, oldest first."""
    columns = "run_id, name, study, study_version, scenario, model, status, started_at"
    with reading(Database(db)) as connection:
        return fetch(connection, f"SELECT {columns} FROM v_runs ORDER BY run_id")


def show(
    what: str,
    *,
    db: Place | None = None,
    run: int | str | None = None,
    period: str | None = None,
    sex: str | None = None,
    cohort: str | None = None,
) -> pa.Table:
    """One of the standard tables. What `period`, `sex` and `cohort` leave open is summed."""
    if what not in tables.TABLES:
        raise InputError(
            f"'{what}' cannot be shown. {suggest(what, tables.TABLES)}Choose from {', '.join(tables.TABLES)}."
        )
    with reading(Database(db)) as connection:
        status = None if what == "findings" and run is not None else "complete"
        chosen = tables.Selection(find_run(connection, run, status)["run_id"], period, sex, cohort)
        chosen.check(connection)
        return tables.TABLES[what](connection, chosen)


def sql(query: str, *, db: Place | None = None) -> pa.Table:
    """Run one query. It cannot write, or touch other files."""
    with reading(Database(db)) as connection:
        return run_query(connection, query)


def db_status(*, db: Place | None = None) -> SchemaStatus:
    """Whether the database has the schema that this version needs."""
    return versions.status(Database(db))


def db_upgrade(*, db: Place | None = None) -> Path | None:
    """Create the schema, or migrate it. Returns the backup of a file that was migrated."""
    return versions.upgrade(Database(db))


def _quiet(message: str) -> None:
    pass
