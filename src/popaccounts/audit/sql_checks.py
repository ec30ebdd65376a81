"""Checks a stored run by working it out again in SQL, with none of the model's code.

Each file in `sql/verify/checks/` is a query that sets stored figures beside what they should be. This module runs
those queries, counts the rows that disagree, and puts the first few into words.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import sqlalchemy as sa

from popaccounts.audit.outcomes import MOST_FAILURES, Check
from popaccounts.model.keys import run_starts
from popaccounts.resources import bundled
from popaccounts.store.bulk import fetch_columns, fetch_rows
from popaccounts.store.database import allows_temporary_tables, on_postgres
from popaccounts.store.sql_files import read_sql

CELLS_IN_A_BATCH = 400_000
IN_BATCHES = "\n-- In batches of accounts.\n"
ONLY_WITH = re.compile(r"^-- Only for a run with rows in (\w+)\.$", re.MULTILINE)
EVERYTHING = "TRUE"
FAILS = "NOT coalesce(abs(stored - expected) <= slack, FALSE)"
READS_NO_CELLS = "\n-- Reads no cells.\n"


class Scope(NamedTuple):
    """Which rows `t` of the checks count. A run that keeps only the totals of some periods is checked in parts."""

    with_cells: str = EVERYTHING
    """A SQL condition, for the checks that read cells or known values."""
    without_cells: bool = True
    """Whether the other checks are run. They then cover the whole run."""

    @classmethod
    def stored_before(cls, account: int) -> "Scope":
        """The stored run, whose accounts from this one on have no cells."""
        return cls(f"(t.account_no < {account:d} OR t.account_no IS NULL)")

    @classmethod
    def computed_again(cls, accounts: range) -> "Scope":
        """Some of those accounts, on a workbench. Any others there are only what these draw on."""
        return cls(f"t.account_no >= {accounts.start:d} AND t.account_no < {accounts.stop:d}", False)


WHOLE_RUN = Scope()


def sql_checks(connection: sa.Connection, run_id: int, scope: Scope = WHOLE_RUN) -> Iterator[Check]:
    """Run each file of checks on the run with this id, and yield its outcome."""
    folder = bundled("sql") / "verify"
    prelude, batches = _prepare(connection, folder / "prepare", run_id), _batches(connection, run_id)
    for path in sorted((folder / "checks").glob("*.sql")):
        yield _check(connection, path, run_id, batches, prelude, scope)


def sql_limits(connection: sa.Connection, run_id: int, held_to_model: bool) -> list[str]:
    """Returns a sentence for each thing that SQL cannot recompute in this run."""
    rows = fetch_rows(connection, read_sql(bundled("sql") / "verify" / "limits.sql"), run=run_id)
    return [row["sentence"] + " They are held to the model." * (held_to_model and row["in_model"]) for row in rows]


def _prepare(connection: sa.Connection, folder: Path, run_id: int) -> str:
    """Make the tables that several checks read. Returns the text with which each query must then begin.

    Where temporary tables are not allowed, that is a WITH clause, and each check works out those that it reads.
    """
    queries = {path.stem.partition("_")[2]: read_sql(path) for path in sorted(folder.glob("*.sql"))}
    if not allows_temporary_tables(connection):
        return "WITH " + ", ".join(f"{name} AS MATERIALIZED (\n{query}\n)" for name, query in queries.items())
    for name, query in queries.items():
        fetch_rows(connection, f"CREATE TEMPORARY TABLE {name} AS\n{query}", run=run_id)
    return ""


def _batches(connection: sa.Connection, run_id: int) -> list[str]:
    """Returns SQL conditions that split the account numbers into ranges, to be checked one at a time.

    DuckDB would otherwise hold every cell of every iteration in memory. PostgreSQL uses the disk, and gets one range.
    The first and last ranges are open, so that a cell with a wrong account number is still checked.
    """
    if on_postgres(connection):
        return [EVERYTHING]
    query = "SELECT account_no, count(*) AS cells FROM cells WHERE run_id = :run GROUP BY 1 ORDER BY 1"
    accounts, cells = fetch_columns(connection, query, run=run_id).values()
    batch = (cells.cumsum() - cells) // CELLS_IN_A_BATCH
    firsts = accounts[run_starts(batch)[1:]].tolist()
    starts = [EVERYTHING, *(f"t.account_no >= {first}" for first in firsts)]
    ends = [*(f" AND t.account_no < {first}" for first in firsts), ""]
    return [start + end for start, end in zip(starts, ends, strict=True)]


def _check(connection: sa.Connection, path: Path, run_id: int, batches: list[str], prelude: str, scope: Scope) -> Check:
    text = read_sql(path)
    checked, failed, failures = 0, 0, list[dict[str, Any]]()
    batches = batches if IN_BATCHES in text else [EVERYTHING]
    if READS_NO_CELLS not in text:
        batches = [f"{batch} AND {scope.with_cells}" for batch in batches]
    elif not scope.without_cells:
        batches = []
    for table in ONLY_WITH.findall(text):
        if not fetch_rows(connection, f"SELECT 1 FROM {table} WHERE run_id = :run LIMIT 1", run=run_id):
            batches = []
    for batch in batches:
        totals = f"SELECT count(*) AS checked, count(*) FILTER (WHERE {FAILS}) AS failed FROM ({text}) t WHERE {batch}"
        (counts,) = fetch_rows(connection, f"{prelude} {totals}", run=run_id)
        checked, failed = checked + counts["checked"], failed + counts["failed"]
        if counts["failed"] and len(failures) < MOST_FAILURES:
            failures += fetch_rows(connection, prelude + _FAILURES.format(check=text, batch=batch), run=run_id)
    title = text.splitlines()[0].removeprefix("-- ")
    return Check(title, checked, failed, [_in_words(row) for row in failures[:MOST_FAILURES]], "SQL")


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
    WHERE {{batch}} AND {FAILS}
    ORDER BY t.account_no, t.iteration, t.origin_no = CAST(t.destination_no AS INTEGER),
             t.origin_no, t.destination_no, t.what
    LIMIT {MOST_FAILURES}"""
