"""Writes one run as an Excel workbook with three sheets: the accounts matrix, components of growth, and notes.

It is meant for reading, so sexes and cohorts are summed. The CSV and Parquet exports keep the full detail.
"""

from collections import defaultdict
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from popaccounts.errors import InputError
from popaccounts.report import tables
from popaccounts.report.export.seal import PROPERTIES, is_unchanged_export, seal
from popaccounts.report.export.sheets import Sheet, require_room
from popaccounts.report.whole_tables import whole_accounts, whole_growth
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.scratch import folder_beside

ACCOUNTS, GROWTH, NOTES = "Accounts", "Components of growth", "Notes"
READING = {
    ACCOUNTS: "People by where they were at the start of the period or were born (rows), and where they survived or "
    "died (columns). Sexes and cohorts are summed. An empty cell is zero. Each period ends with a total row.",
    GROWTH: "Final population = initial population + births - deaths + net migration + other change. Migration counts "
    "migrants who later die as well as those who survive. Sexes and cohorts are summed.",
    "Rounding": "Figures are whole people, rounded up or down so that each sheet adds up across and down. Unless the "
    "export asked for whole people, each sheet is rounded by itself, and the two may differ by one. CSV and Parquet "
    "exports can give the unrounded figures.",
}

Periods = list[dict[str, Any]]


def write_workbook(connection: sa.Connection, run_id: int, path: Path) -> dict[str, int]:
    """Write a run's workbook to `path`, and return the number of rows of each sheet.

    A file that is there already is replaced only if it is an export that nobody has edited.
    """
    _require_replaceable(path)
    query = "SELECT label, kind FROM periods WHERE run_id = :id ORDER BY start_year"
    periods = fetch_rows(connection, query, id=run_id)
    query = """SELECT region AS code, region_name AS name FROM v_regions
               WHERE run_id = :id ORDER BY is_external, abs(region_order)"""
    names = {row["code"]: row["name"] for row in fetch_rows(connection, query, id=run_id)}
    with folder_beside(path) as folder:
        draft = folder / "draft.xlsx"
        try:
            with Workbook(draft, {"constant_memory": True, "tmpdir": folder, "use_zip64": True}) as book:
                book.set_properties(PROPERTIES)
                rows = {
                    ACCOUNTS: _accounts(book, connection, run_id, periods, names),
                    GROWTH: _growth(book, connection, run_id, periods, names),
                    NOTES: _notes(book, connection, run_id),
                }
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError that it wraps.
        seal(draft)
        _require_replaceable(path)
        draft.replace(path)
    return rows


def _require_replaceable(path: Path) -> None:
    if path.exists() and not is_unchanged_export(path):
        raise InputError(f"{path} is not an export, or was edited since, and is left alone. Give --out another name.")


def _accounts(book: Workbook, connection: sa.Connection, run_id: int, periods: Periods, names: dict[str, str]) -> int:
    labels = {"Period": 11, "Initial state": 10, "Origin": 10, "Name": 24}
    ends = [(state, zone) for state in ("survived", "died") for zone in names]
    places = {end: column for column, end in enumerate(ends, len(labels))}
    last = len(labels) + len(ends)
    require_room(ACCOUNTS, 1, last + 1)
    sheet = Sheet(book, ACCOUNTS, labels, [*(f"{state.capitalize()} in\n{zone}" for state, zone in ends), "Total"])
    for period in periods:
        table = whole_accounts(tables.accounts(connection, tables.Selection(run_id, period["label"])))
        cells = (cell for batch in table.to_batches(65536) for cell in batch.to_pylist())
        totals: dict[int, float] = defaultdict(float)
        for (state, origin), row in groupby(cells, itemgetter("initial_state", "origin")):
            people = {
                places[cell["final_state"], cell["destination"]]: cell["people"] for cell in row if cell["people"]
            }
            people[last] = sum(people.values())
            sheet.add([*enumerate((period["label"], state, origin, names[origin])), *people.items()])
            for column, value in people.items():
                totals[column] += value
        figures = [(column, totals[column]) for column in range(len(labels), last + 1)]
        sheet.add([*enumerate((period["label"], "total", "", "")), *figures], total=True)
    sheet.add_filter(len(labels))
    return sheet.rows


def _growth(book: Workbook, connection: sa.Connection, run_id: int, periods: Periods, names: dict[str, str]) -> int:
    labels = {"Period": 11, "Kind": 11, "Region": 10, "Name": 24}
    sheet = Sheet(book, GROWTH, labels, [name.replace("_", " ").capitalize() for name in tables.GROWTH])
    for period in periods:
        for row in whole_growth(tables.growth(connection, tables.Selection(run_id, period["label"]))).to_pylist():
            figures = [row[name] for name in tables.GROWTH]
            sheet.add(enumerate([period["label"], period["kind"], row["region"], names[row["region"]], *figures]))
    sheet.add_filter(len(labels))
    return sheet.rows


def _notes(book: Workbook, connection: sa.Connection, run_id: int) -> int:
    (run,) = fetch_rows(connection, "SELECT * FROM v_runs WHERE run_id = :id", id=run_id)
    notes = fetch_rows(connection, "SELECT message FROM v_notes WHERE run_id = :id ORDER BY note_no", id=run_id)
    query = "SELECT kind, count(*) AS found FROM v_findings WHERE run_id = :id GROUP BY kind ORDER BY kind"
    findings = fetch_rows(connection, query, id=run_id)
    lines = [
        ("Title", run["title"]),
        ("Study", f"{run['study']}, version {run['study_version']}"),
        ("Run", f"{run_id}, {run['name']}"),
        ("Scenario", run["scenario"]),
        ("Model", run["model"]),
        ("Finished", f"{run['finished_at']} UTC, with popaccounts {run['version']}"),
        *READING.items(),
        *(("Assumption", note["message"]) for note in notes),
        *(
            ("Findings", f"{row['found']:,} of kind {row['kind']}: see 'popaccounts show findings --run {run_id}'.")
            for row in findings
        ),
    ]
    sheet = Sheet(book, NOTES, {"Subject": 24, "Note": 110})
    for line in lines:
        if line[1]:
            sheet.add(enumerate(line))
    return sheet.rows
