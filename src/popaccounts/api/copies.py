"""The functions that copy results to where other programs can read them.

`publish` makes a database for dashboards, which they can keep open without blocking the next run. `export` writes
files. Both copy the public views, and leave out the large ones that trace each iteration unless asked for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError, some, suggest
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.database import Database
from popaccounts.store.public_views import HISTORY, PublicViews
from popaccounts.store.publishing import publish_to_file, publish_to_server
from popaccounts.store.runs import find_run, summed_periods
from popaccounts.store.versions import reading

FORMATS = ("parquet", "csv", "xlsx")

Runs = int | str | Sequence[int | str] | None


@dataclass(frozen=True)
class Copy:
    """What was written: where, for which runs, and how many rows."""

    place: str
    run_ids: list[int]
    rows: dict[str, int]
    """The number of rows in each table or sheet."""
    left_out: tuple[str, ...] = ()
    """The views that `history` would add."""
    neutralised: int = 0
    """How many CSV values got an apostrophe in front, because they looked like formulas."""
    whole_people: bool = False
    """Whether the cells were rounded to whole people."""
    omissions: tuple[str, ...] = ()
    """Sentences on what a workbook leaves out, or on the periods whose cells a run did not keep."""


def publish(to: Place, *, db: Place | None = None, run: Runs = None, history: bool = False) -> Copy:
    """Copy the views, as tables, `to` a DuckDB file or a PostgreSQL database, in place of the last copy there.

    `run` is the id or name of one run in `db`, or a list of them. The default is every complete run. `history` adds
    the large audit views. Returns what was written.
    """
    if not str(to).strip():
        raise InputError("Give --to a file like dashboard.duckdb, or a URL like postgresql://user@host/database.")
    database = Database(db)
    try:
        target = Database(to)
    except InputError as error:
        raise InputError(str(error).replace("--db", "--to")) from None
    with reading(database) as connection:
        if _same_file(database, target):
            raise InputError(f"{target} is the database of the accounts itself. Give --to another place.")
        run_ids = [found["run_id"] for found in _chosen(connection, run)]
        if not _listed(run):
            complete = fetch_rows(connection, "SELECT run_id FROM runs WHERE status = 'complete' ORDER BY run_id")
            run_ids = [found["run_id"] for found in complete]
        write = publish_to_server if target.is_postgres else publish_to_file
        rows = write(PublicViews(connection, run_ids, history), target)
        omissions = _without_cells(connection, run_ids)
    return Copy(str(target), run_ids, rows, () if history else HISTORY, omissions=omissions)


def export(
    out: Place,
    *,
    format: str | None = None,
    db: Place | None = None,
    run: Runs = None,
    history: bool = False,
    whole_people: bool = False,
) -> Copy:
    """Write results to `out`, in the `format` "parquet" or "csv" (a folder of files), or "xlsx" (a workbook).

    A name that ends in .xlsx needs no `format`. `run` is the id or name of one run in `db`, or a list of them. The
    default is the latest complete run. `history` adds the large audit views. A workbook holds one run, without
    history, and sets the study's other scenarios beside it. `whole_people` rounds the cells so that their sums are
    kept, and sums the other tables from them. Returns what was written.
    """
    # Imported here, so that publishing does not wait for them.
    from popaccounts.report.export import folders, parquet, scenario_sheet, text, whole_runs, workbook

    if not str(out).strip() or "://" in str(out):
        raise InputError("Give --out a folder or a file on this computer. 'popaccounts publish' writes to databases.")
    path = Path(out).expanduser().resolve()
    format = _format(format, Path(out))
    with reading(Database(db)) as connection:
        runs = _chosen(connection, run)
        run_ids = [found["run_id"] for found in runs]
        if format == "xlsx":
            if len(runs) > 1 or history:
                raise InputError("A workbook holds one run, without its history. Use --format parquet or --format csv.")
            if runs[0]["model"] == "life_table":
                raise InputError(f"Run {run_ids[0]} is a life table from rates, with no accounts. Use --format csv.")
        if whole_people:
            beside = scenario_sheet.comparable_runs(connection, run_ids[0])[0] if format == "xlsx" else []
            whole_runs.use_whole_people(connection, sorted({*run_ids, *(found["run_id"] for found in beside)}))
        if format == "xlsx":
            rows, omissions = workbook.write_workbook(connection, run_ids[0], path)
            return Copy(str(out), run_ids, rows, whole_people=whole_people, omissions=tuple(omissions))
        source = PublicViews(connection, run_ids, history)
        with folders.replacing_folder(path) as folder:
            rows, changed = (
                text.write_csv(source, folder) if format == "csv" else (parquet.write_parquet(source, folder), 0)
            )
        absent = _without_cells(connection, run_ids)
    return Copy(str(out), run_ids, rows, () if history else HISTORY, changed, whole_people, absent)


def _without_cells(connection: sa.Connection, run_ids: Sequence[int]) -> tuple[str, ...]:
    return tuple(
        f'Run {run_id} has history = "totals", so the tables of cells and of flows between regions have no rows for '
        f'{some(periods, 3)}. To have them, run the study with history = "regions".'
        for run_id in run_ids
        if (periods := summed_periods(connection, run_id))
    )


def _format(format: str | None, path: Path) -> str:
    is_workbook = path.suffix.lower() == ".xlsx"
    if format is None and not is_workbook:
        raise InputError(f"Give --format, one of {', '.join(FORMATS)}.")
    format = (format or "xlsx").lower()
    if format not in FORMATS:
        raise InputError(f"There is no format '{format}'. {suggest(format, FORMATS)}Choose from {', '.join(FORMATS)}.")
    if format == "xlsx" and not is_workbook:
        raise InputError("Spreadsheet programs need a workbook's name to end in .xlsx. Give --out such a name.")
    if format != "xlsx" and path.suffix.lower() in (".xlsx", ".csv"):
        raise InputError(f"--format {format} writes a folder with files for each view. Give --out a folder's name.")
    return format


def _listed(run: Runs) -> list[int | str]:
    return [run] if isinstance(run, int | str) else list(run or ())


def _chosen(connection: sa.Connection, run: Runs) -> list[dict[str, Any]]:
    found = [find_run(connection, name) for name in _listed(run)] or [find_run(connection, None)]
    return sorted({row["run_id"]: row for row in found}.values(), key=lambda row: row["run_id"])


def _same_file(database: Database, target: Database) -> bool:
    """A server's address does not tell which schema it leads to, so there publishing looks for the accounts itself."""
    if database.is_postgres or target.is_postgres:
        return False
    return target.exists() and target.path.samefile(database.path)
