"""Writes the accounts into a workbook: as a matrix for each period or, with many zones, as a list of flows."""

from collections import defaultdict
from itertools import groupby
from operator import itemgetter

import numpy as np
import pyarrow as pa

from popaccounts.errors import some
from popaccounts.model.zones import CORRECTIONS
from popaccounts.report import tables
from popaccounts.report.export import sheets
from popaccounts.report.export.book import Book
from popaccounts.report.whole_tables import whole_accounts
from popaccounts.store.runs import summed_periods

NAME = "Accounts"
WIDEST_MATRIX = 60
"""With more zones than this, most of a matrix is empty, and nobody reads it across."""
MOST_FLOWS = 80_000
"""The rows that a list may fill with periods after its first. They take about 3 MB."""
ORIGINS = {"Period": 11, "Initial state": 10, "Origin": 10, "Name": 24}


def add_accounts(book: Book) -> None:
    """Add the sheet, and note any periods that it leaves out."""
    written = _matrices(book) if len(book.names) <= WIDEST_MATRIX else _flows(book)
    if summed := summed_periods(book.connection, book.run_id):
        book.leave_out(
            f'{NAME} leaves out the projected periods, as the run has history = "totals". '
            "'popaccounts show accounts --period' computes one again."
        )
    if left_out := [period["label"] for period in book.periods if period["label"] not in (*written, *summed)]:
        book.leave_out(
            f"{NAME} leaves out {len(left_out):,} of {len(book.periods):,} periods: {some(left_out, 30)}. "
            "--format csv or parquet has every cell that the run kept."
        )


def _accounts(book: Book, period: str) -> pa.Table:
    return tables.accounts(book.connection, tables.Selection(book.run_id, period))


def _whole_cells(table: pa.Table) -> pa.Table:
    """Those that are not zero."""
    if not table.num_rows:
        return table
    rounded = whole_accounts(table)
    return rounded.filter(rounded["people"].to_numpy() != 0)


def _matrices(book: Book) -> list[str]:
    # Other change adds and removes the living only.
    ends = [(state, zone) for state in ("survived", "died") for zone in book.names]
    ends = [end for end in ends if end != ("died", CORRECTIONS.code) or _has_deaths_in_adjustment(book)]
    places = {end: column for column, end in enumerate(ends, len(ORIGINS))}
    last, written = len(ORIGINS) + len(ends), []
    sheet = book.sheet(
        NAME,
        "People by where they were at the start of the period or were born (rows), and where they survived or died "
        "(columns). Sexes and cohorts are summed. An empty cell is zero. Each period ends with a total row.",
        ORIGINS,
        [*(f"{state.capitalize()} in\n{zone}" for state, zone in ends), "Total"],
    )
    for period in (period["label"] for period in book.periods):
        if not (accounts := _accounts(book, period)).num_rows:
            continue
        cells = whole_accounts(accounts).to_pylist()
        totals: dict[int, float] = defaultdict(float)
        for (state, origin), row in groupby(cells, itemgetter("initial_state", "origin")):
            people = {
                places[cell["final_state"], cell["destination"]]: cell["people"] for cell in row if cell["people"]
            }
            people = dict(sorted(people.items()))
            people[last] = sum(people.values())
            sheet.add([*enumerate((period, state, origin, book.names[origin])), *people.items()])
            for column, value in people.items():
                totals[column] += value
        figures = [(column, totals[column]) for column in range(len(ORIGINS), last + 1)]
        sheet.add([*enumerate((period, "total", "", "")), *figures], total=True)
        written.append(period)
    return written


def _has_deaths_in_adjustment(book: Book) -> bool:
    """Only accounts that were given could have any."""
    query = f"""SELECT 1 FROM v_cells
                WHERE run_id = :run_id AND final_state = 'died' AND destination = '{CORRECTIONS.code}' LIMIT 1"""
    return book.run["model"] == "given" and bool(book.rows(query))


def _flows(book: Book) -> list[str]:
    """History comes before a projection, and its latest periods first."""
    history = [period["label"] for period in book.periods if period["kind"] == "historical"]
    kept: dict[str, pa.Table] = {}
    for period in dict.fromkeys([*reversed(history), *(period["label"] for period in book.periods)]):
        room = (MOST_FLOWS if kept else sheets.MOST_ROWS - 2) - sum(map(len, kept.values()))
        accounts = _accounts(book, period)
        # Rounding is slow, and never empties a cell that has a whole person.
        if np.sum(np.abs(accounts["people"].to_numpy()) >= 1) > room or len(cells := _whole_cells(accounts)) > room:
            break
        if len(cells):
            kept[period] = cells
    sheet = book.sheet(
        NAME,
        "People by where they were at the start of the period or were born, and where they survived or died. The "
        "matrix is large, so its cells are listed, without those that are zero. Sexes and cohorts are summed. Each "
        "period ends with a total row.",
        ORIGINS | {"Final state": 10, "Destination": 12, "Destination name": 24},
        ["People"],
    )
    for period in (period["label"] for period in book.periods if period["label"] in kept):
        columns = kept[period].to_pydict()
        for state, origin, end, destination, people in zip(*columns.values(), strict=True):
            sheet.add(
                enumerate(
                    (period, state, origin, book.names[origin], end, destination, book.names[destination], people)
                )
            )
        sheet.add(enumerate((period, "total", *[""] * 5, sum(columns["people"]))), total=True)
    return list(kept)
