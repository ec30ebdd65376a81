"""The functions that read results from a database. None of them changes it, and tables come back as Arrow tables.

`db` is a DuckDB file or a SQLAlchemy URL. A run is given by its id or its name.
"""

from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.api.arguments import Place
from popaccounts.audit.comparison import Comparison, compare
from popaccounts.errors import InputError, suggest
from popaccounts.report import tables
from popaccounts.report.places import find_region, region_names, with_names
from popaccounts.report.wording import wording_of
from popaccounts.store.bulk import fetch
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run, summed_periods
from popaccounts.store.versions import reading


def runs(*, db: Place | None = None) -> pa.Table:
    """List every run, oldest first, with its id, name, study, scenario, model, status and time of starting."""
    columns = "run_id, name, study, study_version, scenario, model, status, started_at"
    with reading(Database(db), views_suffice=True) as connection:
        return fetch(connection, f"SELECT {columns} FROM v_runs ORDER BY run_id")


def show(
    what: str,
    *,
    db: Place | None = None,
    run: int | str | None = None,
    period: str | None = None,
    sex: str | None = None,
    cohort: str | None = None,
    region: str | None = None,
) -> pa.Table:
    """Return a standard table of a run, by default the latest complete one.

    `what` is "accounts", "growth", "populations", "rates", "indicators", "intervals", "life-table", "findings",
    "adjustments" or "assumptions". `period`, `sex` and `cohort` are labels like "1996-2001", "female" and "20-24".
    Counts are summed over any of them that is not given. `region`, a code or a name, keeps one region's rows. The
    regions' names are in the last columns.
    """
    if what not in tables.SHOWN:
        raise InputError(
            f"'{what}' cannot be shown. {suggest(what, tables.SHOWN)}Choose from {', '.join(tables.SHOWN)}."
        )
    with reading(Database(db)) as connection:
        status = None if what == "findings" and run is not None else "complete"
        found = find_run(connection, run, status)
        run_id = found["run_id"]
        code = None if region is None else find_region(connection, run_id, region)
        chosen = tables.Selection(run_id, period, sex, cohort, code)
        chosen.check(connection)
        shown = _accounts(connection, found, chosen) if what == "accounts" else tables.SHOWN[what](connection, chosen)
        shown = with_names(shown, region_names(connection, run_id, outside=True))
        return wording_of(connection, run_id).attached_to(shown)


def _accounts(connection: sa.Connection, run: dict[str, Any], chosen: tables.Selection) -> pa.Table:
    """A period that keeps only totals is computed again."""
    summed = summed_periods(connection, run["run_id"])
    if summed and chosen.period is None:
        raise InputError(
            f'Run {run["run_id"]} has history = "totals", so the cells of its projected periods are not stored, and '
            "cannot be summed over all periods. Choose one with --period, which is computed again if need be. "
            'Or run the study with history = "regions".'
        )
    if chosen.period not in summed:
        return tables.accounts(connection, chosen)
    from popaccounts.audit.recomputing import Recomputed  # It imports the whole model, which other tables do not need.

    with Recomputed(run) as recomputed:
        return tables.accounts(recomputed.with_rows(connection, "v_cells", summed[chosen.period]), chosen)


def diff(before: int | str, after: int | str, *, db: Place | None = None, limit: int = 10) -> Comparison:
    """Compare two complete runs, and return what changed in `settings`, `inputs`, `populations` and `cells`.

    Each of the last three counts all its changes, and lists the `limit` largest.
    """
    if not 1 <= limit < 2**62:
        raise InputError("The limit must be a number of rows, at least 1.")
    with reading(Database(db)) as connection:
        return compare(connection, find_run(connection, before), find_run(connection, after), limit)
