"""Writes one run as an Excel workbook: population, indicators, scenarios, components of growth, accounts and notes.

It is meant for reading, so figures are whole people, and the largest tables are cut down, with a note. The CSV and
Parquet exports keep the full detail.
"""

from pathlib import Path

import pyarrow.compute as pc
import sqlalchemy as sa
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from popaccounts.errors import InputError
from popaccounts.report import tables
from popaccounts.report.export.accounts_sheet import add_accounts
from popaccounts.report.export.book import Book
from popaccounts.report.export.population_sheets import (
    add_ages,
    add_indicators,
    add_intervals,
    add_population,
    whole_stocks,
)
from popaccounts.report.export.rows import write_rows
from popaccounts.report.export.scenario_sheet import add_scenarios
from popaccounts.report.export.seal import PROPERTIES, is_unchanged_export, seal
from popaccounts.report.whole_tables import whole_growth
from popaccounts.store.scratch import folder_beside

GROWTH, NOTES = "Components of growth", "Notes"
CLOSING = ("final_population", "published_final_population")
ROUNDING = (
    "Figures are whole people, rounded up or down so that each sheet adds up across and down. Unless the export asked "
    "for whole people, each sheet is rounded by itself, and two may differ by one. CSV and Parquet exports can give "
    "the unrounded figures."
)


def write_workbook(connection: sa.Connection, run_id: int, path: Path) -> tuple[dict[str, int], list[str]]:
    """Write a run's workbook to `path`. Returns the number of rows of each sheet, and sentences on what is left out.

    A file that is there already is replaced only if it is an export that nobody has edited.
    """
    _require_replaceable(path)
    with folder_beside(path) as folder:
        frame, draft = folder / "frame.xlsx", folder / "draft.xlsx"
        try:
            with Workbook(frame, {"in_memory": True}) as file:
                file.set_properties(PROPERTIES)
                book = Book(file, connection, run_id)
                _fill(book)
        except FileCreateError as error:
            raise error.args[0] from None  # The OSError that it wraps.
        write_rows(frame, list(book.sheets.values()), draft)
        seal(draft)
        _require_replaceable(path)
        draft.replace(path)
    return {name: sheet.rows for name, sheet in book.sheets.items()}, book.omissions


def _require_replaceable(path: Path) -> None:
    if path.exists() and not is_unchanged_export(path):
        raise InputError(f"{path} is not an export, or was edited since, and is left alone. Give --out another name.")


def _fill(book: Book) -> None:
    # These two stay first, for programs that take a sheet by its position.
    add_accounts(book)
    _add_growth(book)
    stocks = whole_stocks(book, book.run_id)
    add_population(book, stocks)
    add_ages(book, stocks)
    add_indicators(book, stocks)
    add_intervals(book)
    add_scenarios(book)
    for sheet in book.sheets.values():
        sheet.add_filter()
    _add_notes(book)
    for sheet in book.sheets.values():
        sheet.write_samples()


def _add_growth(book: Book) -> None:
    about = (
        "Final population = initial population + births - deaths + net migration + other change. Migration counts "
        "migrants who later die as well as those who survive. Sexes and cohorts are summed."
    )
    names = sorted(tables.GROWTH, key=lambda name: name in CLOSING)
    labels = {"Period": 11, "Kind": 11, "Region": 10, "Name": 24}
    sheet = book.sheet(GROWTH, about, labels, [name.replace("_", " ").capitalize() for name in names])
    every_period = tables.growth_by_period(book.connection, book.run_id)
    for period in book.periods:
        table = every_period.filter(pc.equal(every_period["period"], period["label"]))
        for row in whole_growth(table).to_pylist():
            place = period["label"], period["kind"], row["region"], book.names[row["region"]]
            sheet.add(enumerate([*place, *(row[name] for name in names)]))


def _add_notes(book: Book) -> None:
    run, run_id = book.run, book.run_id
    notes = book.rows("SELECT message FROM v_notes WHERE run_id = :run_id ORDER BY note_no")
    query = "SELECT kind, count(*) AS found FROM v_findings WHERE run_id = :run_id GROUP BY kind ORDER BY kind"
    findings = book.rows(query)
    lines = [
        ("Title", run["title"]),
        ("Study", f"{run['study']}, version {run['study_version']}"),
        ("Run", f"{run_id}, {run['name']}"),
        ("Scenario", run["scenario"]),
        ("Model", run["model"]),
        ("Finished", f"{run['finished_at']} UTC, with popaccounts {run['version']}"),
        *book.notes,
        ("Rounding", ROUNDING),
        *(("Assumption", book.worded(note["message"])) for note in notes),
        *(
            ("Findings", f"{row['found']:,} of kind {row['kind']}: see 'popaccounts show findings --run {run_id}'.")
            for row in findings
        ),
    ]
    sheet = book.sheet(NOTES, "", {"Subject": 24, "Note": 110})
    for line in lines:
        if line[1]:
            sheet.add(enumerate(line))
