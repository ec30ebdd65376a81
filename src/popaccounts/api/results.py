"""Verbs that read results."""

import pyarrow as pa

from popaccounts.api.arguments import Place
from popaccounts.audit.comparison import Comparison, compare
from popaccounts.errors import InputError, suggest
from popaccounts.report import tables
from popaccounts.store.bulk import fetch
from popaccounts.store.database import Database
from popaccounts.store.queries import run_query
from popaccounts.store.runs import find_run
from popaccounts.store.versions import reading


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
    if what not in tables.SHOWN:
        raise InputError(
            f"'{what}' cannot be shown. {suggest(what, tables.SHOWN)}Choose from {', '.join(tables.SHOWN)}."
        )
    with reading(Database(db)) as connection:
        status = None if what == "findings" and run is not None else "complete"
        chosen = tables.Selection(find_run(connection, run, status)["run_id"], period, sex, cohort)
        chosen.check(connection)
        return tables.SHOWN[what](connection, chosen)


def sql(query: str, *, db: Place | None = None) -> pa.Table:
    """Run one query. It cannot write, or touch other files."""
    with reading(Database(db)) as connection:
        return run_query(connection, query)


def diff(before: int | str, after: int | str, *, db: Place | None = None, limit: int = 10) -> Comparison:
    """What changed between two complete runs. Each list of inputs or results has its `limit` largest changes."""
    if not 1 <= limit < 2**62:
        raise InputError("The limit must be a number of rows, at least 1.")
    with reading(Database(db)) as connection:
        return compare(connection, find_run(connection, before), find_run(connection, after), limit)
