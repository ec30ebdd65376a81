"""Checks a stored run by working it out again in SQL, with none of the model's code.

Each file in `sql/verify/checks/` is a query that sets stored figures beside what they should be. This module runs
those queries, counts the rows that disagree, and puts the first few into words.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import sqlalchemy as sa

from popaccounts.audit.outcomes import MOST_FAILURES, Check
from popaccounts.audit.prepared import EVERYTHING, IN_BATCH, AccountRange, Prepared, SqlFile
from popaccounts.model.keys import run_starts
from popaccounts.resources import bundled
from popaccounts.store.bulk import fetch_columns, fetch_rows
from popaccounts.store.database import on_postgres
from popaccounts.store.sql_files import read_sql

CELLS_IN_A_BATCH = 500_000
FAILS = "NOT coalesce(abs(stored - expected) <= slack, FALSE)"


class Scope(NamedTuple):
    """Which rows of the checks count. A run that keeps only the totals of some periods is checked in parts."""

    with_cells: AccountRange = EVERYTHING
    """The accounts, for the checks that read cells or known values."""
    without_cells: bool = True
    """Whether the other checks are run, and rows of no account count. Those then cover the whole run."""

    @classmethod
    def stored_before(cls, account: int) -> "Scope":
        """The stored run, whose accounts from this one on have no cells."""
        return cls(AccountRange(last=account - 1))

    @classmethod
    def computed_again(cls, accounts: range) -> "Scope":
        """Some of those accounts, on a workbench. Any others there are only what these draw on."""
        return cls(AccountRange(accounts.start, accounts.stop - 1), False)


WHOLE_RUN = Scope()


def sql_checks(connection: sa.Connection, run_id: int, scope: Scope = WHOLE_RUN) -> Iterator[Check]:
    """Run each file of checks on the run with this id, and yield its outcome."""
    folder = bundled("sql") / "verify"
    prepared = Prepared(connection, run_id, folder / "prepare")
    files = [SqlFile(read_sql(path)) for path in sorted((folder / "checks").glob("*.sql"))]
    found = {file: _Progress(prepared, file) for file in files}
    due = [file for file in files if (file.reads_cells or scope.without_cells) and file.applies(connection, run_id)]
    for batch in _batches(connection, run_id, scope.with_cells):
        for file in due:
            if file.in_batches and scope.with_cells.first <= batch.first <= scope.with_cells.last:
                found[file].add(batch, IN_BATCH)
        prepared.gather(batch)
    counted = f"({IN_BATCH} OR t.account_no IS NULL)" if scope.without_cells else IN_BATCH
    for file, progress in found.items():
        if file in due and not file.in_batches:
            progress.add(scope.with_cells if file.reads_cells else EVERYTHING, counted)
        yield progress.outcome()
    prepared.drop()


def sql_limits(connection: sa.Connection, run_id: int, held_to_model: bool) -> list[str]:
    """Returns a sentence for each thing that SQL cannot recompute in this run."""
    rows = fetch_rows(connection, read_sql(bundled("sql") / "verify" / "limits.sql"), run=run_id)
    return [row["sentence"] + " They are held to the model." * (held_to_model and row["in_model"]) for row in rows]


def _batches(connection: sa.Connection, run_id: int, checked: AccountRange) -> list[AccountRange]:
    """Splits the account numbers into ranges, each of which is wholly within those that are `checked`, or outside.

    DuckDB would otherwise hold every cell of every iteration in memory. PostgreSQL uses the disk.
    The first and last ranges are open, so that a cell with a wrong account number is still checked.
    """
    starts = {EVERYTHING.first, checked.first, checked.last + 1, EVERYTHING.last + 1}
    if not on_postgres(connection):
        query = "SELECT account_no, count(*) AS cells FROM cells WHERE run_id = :run GROUP BY 1 ORDER BY 1"
        accounts, cells = fetch_columns(connection, query, run=run_id).values()
        starts.update(accounts[run_starts((cells.cumsum() - cells) // CELLS_IN_A_BATCH)[1:]].tolist())
    return [AccountRange(first, beyond - 1) for first, beyond in pairwise(sorted(starts))]


class _Progress:
    """What one check has found so far."""

    def __init__(self, prepared: Prepared, file: SqlFile) -> None:
        self._prepared, self._file = prepared, file
        self._checked, self._failed, self._failures = 0, 0, list[str]()

    def add(self, batch: AccountRange, counted: str) -> None:
        """Check the rows `t` that meet the condition `counted`. They are given their labels only if any fail."""
        rows = {"check": self._file.text, "counted": counted}
        (counts,) = self._prepared.rows(_COUNTS.format(**rows), batch)
        self._checked += counts["checked"]
        self._failed += counts["failed"]
        if counts["failed"] and len(self._failures) < MOST_FAILURES:
            self._failures += map(_in_words, self._prepared.rows(_FAILURES.format(**rows), batch))

    def outcome(self) -> Check:
        title = self._file.text.splitlines()[0].removeprefix("-- ")
        return Check(title, self._checked, self._failed, self._failures[:MOST_FAILURES], "SQL")


def _in_words(row: dict[str, Any]) -> str:
    # A life table is filed under an account, but belongs to no cohort.
    cohort = None if row["what"].startswith("in the life table") else row["cohort"]
    account = None if row["account_no"] is None else f"account {row['account_no']}"
    place = [
        row["period"] or account,
        row["sex"],
        cohort and f"cohort {cohort}",
    ]
    origin, destination = row["origin"] or row["origin_no"], row["destination"] or row["destination_no"]
    if row["final_state_id"] is None:
        place.append(None if origin is None else f"region {origin}")
    else:
        start, end = "born" if row["initial_state_id"] else "existed", "died" if row["final_state_id"] else "survived"
        place.append(f"{start} in {origin}, {end} in {destination}")
    place += [row["final_age"] and f"at {row['final_age']}", row["iteration"] and f"iteration {row['iteration']}"]
    stored, expected = ("nothing" if row[key] is None else f"{row[key]:.12g}" for key in ("stored", "expected"))
    where, fault = ", ".join(filter(None, place)), f"{row['what']} is {stored}, and should be {expected}."
    return f"{where}: {fault}" if where else fault[0].upper() + fault[1:]


_COUNTS = f"SELECT count(*) AS checked, count(*) FILTER (WHERE {FAILS}) AS failed FROM ({{check}}) t WHERE {{counted}}"
# Cells off the diagonal come first: when one is wrong, the stayers that depend on it fail with it.
# PostgreSQL takes a column that a check leaves NULL for text, hence the casts.
_FAILURES = f"""
    SELECT t.*, a.period, a.sex, a.cohort, o.code AS origin, d.code AS destination, g.label AS final_age
    FROM ({{check}}) t
    JOIN runs u ON u.run_id = :run
    LEFT JOIN labelled_accounts a ON a.run_id = u.run_id AND a.account_no = t.account_no
    LEFT JOIN regions o ON o.study_id = u.study_id AND o.region_no = CAST(t.origin_no AS INTEGER)
    LEFT JOIN regions d ON d.study_id = u.study_id AND d.region_no = CAST(t.destination_no AS INTEGER)
    LEFT JOIN cohorts g ON g.run_id = u.run_id AND g.age_id = CAST(t.final_age_id AS INTEGER)
    WHERE {{counted}} AND {FAILS}
    ORDER BY t.account_no, t.iteration, t.origin_no = CAST(t.destination_no AS INTEGER),
             t.origin_no, t.destination_no, t.initial_state_id, t.final_state_id, t.final_age_id, t.what
    LIMIT {MOST_FAILURES}"""
