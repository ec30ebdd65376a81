"""Reads a database for the server, one request at a time, and remembers what is common to all places of a run."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from threading import Lock
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.audit.recomputing import Recomputed
from popaccounts.report.page.contents import common_to_places
from popaccounts.report.page.detail import tables_at_hand
from popaccounts.report.page.extracts import Taken
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run
from popaccounts.store.versions import reading

REMEMBERED_RUNS = 4


@dataclass(frozen=True)
class Served:
    """A complete run: its row of `runs`, the `data` of its page, and the tables there that lack some places' rows."""

    run: dict[str, Any]
    data: dict[str, Any]
    abridged: dict[str, Taken]
    at_hand: dict[str, pa.Table]
    """Every row of those of them that are not read again for each place."""
    recomputed: Recomputed
    """The periods that keep only totals, as far as they have been asked for."""
    margins: dict[str, tuple[tuple[Any, ...], pa.Table]] = field(default_factory=dict)
    """By view: the period, sex and cohort of the latest matrix, and every region's totals for them."""

    @property
    def stamp(self) -> str:
        """Tells the run from one of the same id in a database that has since taken this one's place."""
        return str(self.run["started_at"])


class Reader:
    """The server's way to a database. It holds no connection between requests."""

    def __init__(self, database: Database) -> None:
        self.database = database
        # Requests take turns at a DuckDB file, as a program can have it open only once.
        self._turn: AbstractContextManager[Any] = nullcontext() if database.is_postgres else Lock()
        self._remembering = Lock()
        self._remembered: dict[tuple[Any, ...], Served] = {}

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """Yield a connection that can only read."""
        with self._turn, reading(self.database) as connection:
            yield connection

    def served(self, connection: sa.Connection, run_id: int) -> Served:
        """Return a complete run, and read its common tables unless they are remembered."""
        run = find_run(connection, run_id)
        # A complete run never changes, but its page also draws the study's other scenarios, which come and go.
        query = """
            SELECT run_id, started_at FROM v_runs
            WHERE status = 'complete' AND study = (SELECT study FROM v_runs WHERE run_id = :run_id) ORDER BY run_id"""
        key = (run["run_id"], *(tuple(row.values()) for row in fetch_rows(connection, query, run_id=run["run_id"])))
        with self._remembering:
            found = self._remembered.pop(key, None) or _read(connection, run)
            self._remembered[key] = found
            if len(self._remembered) > REMEMBERED_RUNS:
                del self._remembered[next(iter(self._remembered))]
        return found


def _read(connection: sa.Connection, run: dict[str, Any]) -> Served:
    data, abridged = common_to_places(connection, run["run_id"], is_served=True)
    return Served(run, data, abridged, tables_at_hand(connection, abridged), Recomputed(run))


def list_runs(connection: sa.Connection) -> list[dict[str, Any]]:
    """Every run of the database, the latest first."""
    return fetch_rows(connection, "SELECT run_id, name, scenario, status FROM v_runs ORDER BY run_id DESC")
