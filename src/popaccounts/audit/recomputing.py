"""Gets back the cells of the periods that keep only their totals, by solving the stored study again.

A run is deterministic. So the periods that are asked for are written onto a workbench, just as `history = "regions"`
would have stored them, and their sums are held to the stored ones. Whatever reads cells then reads them there.
"""

import json
import weakref
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import replace
from importlib.metadata import version
from itertools import groupby, takewhile
from threading import Lock
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from popaccounts.audit.row_matching import Batch, disagreements
from popaccounts.errors import DatabaseError, InputError, RunError
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.series import series
from popaccounts.service.execution import EventWriter
from popaccounts.service.runs import plan_stored
from popaccounts.store import schema
from popaccounts.store.bulk import fetch
from popaccounts.store.hashing import by_column
from popaccounts.store.runs import summed_accounts
from popaccounts.store.studies import StoredStudy
from popaccounts.store.workbench import INPUTS, Workbench, among, tables_behind, workbench
from popaccounts.study.planning.plan import RunPlan
from popaccounts.workers import Workers

NOT_KEPT = {schema.cells, schema.cell_history, schema.knowns, schema.operands, schema.hazards}
"""The tables of which a period that keeps only totals has no rows, or only a few."""
SUMS = {
    table: table.name
    for table in (
        schema.region_sums,
        schema.vital_rates,
        schema.parent_births,
        schema.age_rates,
        schema.balance_margins,
        schema.iterations,
    )
} | {
    schema.cohort_outcomes: f"""(
        SELECT run_id, account_no, e.region_no, final_age_id, sum(e.survivors) AS survivors,
               sum(e.starters) AS starters, sum(e.starters * final_state_id) AS starter_deaths
        FROM cells JOIN runs USING (run_id), LATERAL (
            VALUES (origin_no, 0, people), (destination_no, people * (1 - final_state_id), 0)
        ) e (region_no, survivors, starters)
        WHERE model = 'age_group' AND e.region_no > {EXTERNAL} GROUP BY ALL) outcomes"""
}
"""The tables that such a period keeps, each with where a workbench has the same figures."""


def plan_with_cells(study: StoredStudy, run: dict[str, Any]) -> RunPlan:
    """The plan of a run's accounts as it would be with their final cells kept. Nothing else is computed."""
    plan = plan_stored(study, json.loads(run["overrides"]), run["scenario"])
    settings = plan.settings.model_copy(update={"history": "regions"})
    return replace(plan, settings=settings, life_table=None, ensemble=None)


def write_again(plan: RunPlan, study: StoredStudy, bench: Workbench, wanted: Collection[int]) -> Iterator[int]:
    """Solve the plan as far as the periods that start in the `wanted` years. Each is written, and then yielded."""
    writer, left = EventWriter(plan, bench, lambda _: None, Workers()), set(wanted)
    for start, events in groupby(series(plan, study), lambda event: event.plan.period.start):
        if start in left:
            writer.write(writer.prepared(events))
            left.remove(start)
            yield start
        if not left:
            return


class Agreement(NamedTuple):
    """How many stored rows were held to those computed again, how many faults there were, and the first in words."""

    checked: int
    failed: int
    failures: list[str]


def hold_sums(stored: sa.Connection, bench: Workbench, accounts: range) -> Agreement:
    """Compare all the sums that are stored for these accounts with those on the workbench."""
    checked, failed, failures = 0, 0, list[str]()
    for table, on_the_bench in SUMS.items():
        sides = [
            fetch(connection, f"SELECT * FROM {source} WHERE run_id = {bench.run_id:d} AND {among(accounts)}")
            for connection, source in ((stored, table.name), (bench.connection, on_the_bench))
        ]
        faults, words = disagreements(table, *(Batch(table, by_column(rows), len(rows)) for rows in sides))
        checked, failed, failures = checked + max(map(len, sides)), failed + faults, failures + words
    return Agreement(checked, failed, failures)


class Recomputed:
    """Finds the cells of any period of a `run`, a row of `runs`: where they are stored, or else on a workbench.

    A period is computed when it is first asked for, and is kept until this is closed. Each method takes a connection
    to the `stored` run, which need not be the same one every time.
    """

    def __init__(self, run: dict[str, Any]) -> None:
        self._run, self._closing = run, ExitStack()
        self._summed: dict[int, range] | None = None if run["history"] == "totals" else {}
        self._plan: RunPlan | None = None
        self._bench: Workbench | None = None
        self._written: set[int] = set()
        self.turn: AbstractContextManager[Any] = Lock() if self._summed is None else nullcontext()
        """Threads that share this must hold it while they ask and read."""
        weakref.finalize(self, self._closing.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._bench, self._written = None, set()
        # An error of the workbench's database is put into words as it closes.
        self._closing.__exit__(*error)

    def with_rows(self, stored: sa.Connection, name: str, start_year: int) -> sa.Connection:
        """The connection at which the table or view `name` has all its rows for the period that starts in this year."""
        if self._summed is None:
            self._summed = summed_accounts(stored, self._run["run_id"])
        if start_year not in self._summed or not NOT_KEPT & (tables := tables_behind(name)):
            return stored
        bench = self._bench = self._bench or self._closing.enter_context(workbench(stored, self._run))
        if start_year not in self._written:
            self._compute(stored, bench, self._summed, start_year)
        bench.copy(stored, *tables.intersection(INPUTS))
        return bench.connection

    def _compute(self, stored: sa.Connection, bench: Workbench, summed: dict[int, range], start_year: int) -> None:
        # An explanation walks back through the periods, and each pass starts from history. So passes double in reach.
        walked = list(takewhile(self._written.__contains__, (year for year in summed if year > start_year)))
        wanted = [year for year in summed if year <= start_year and year not in self._written][-max(len(walked), 1) :]
        study = StoredStudy(stored, self._run["study_id"])
        try:
            self._plan = self._plan or plan_with_cells(study, self._run)
            for year in write_again(self._plan, study, bench, wanted):
                if (held := hold_sums(stored, bench, summed[year])).failed:
                    raise self._cannot(f"That gives other sums than were stored. {held.failures[0]}")
                self._written.add(year)
        except (InputError, RunError) as error:
            raise self._cannot(f"That failed. {error}") from None
        finally:
            if not self._written.issuperset(wanted):
                # Half a period must not be left for the next question.
                self.__exit__(None, None, None)

    def _cannot(self, reason: str) -> DatabaseError:
        made_by, installed = self._run["version"], version("popaccounts")
        remedy = (
            f"popaccounts {made_by} made the run, and this is {installed}. Use that version, or run the study again."
            if made_by != installed
            else "'popaccounts verify' shows whether the run was altered. Otherwise run the study again."
        )
        return DatabaseError(
            f'Run {self._run["run_id"]} has history = "totals", so the cells of a projected period have to be computed '
            f"again. {reason} {remedy}"
        )
