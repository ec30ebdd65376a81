"""Holds what SQL cannot recompute to the model: plans the stored study again, solves it, and compares the rows.

The events go through the same writer as in a run, but to steps that keep their rows instead of storing them. So any
table that a run comes to write is compared too. The rows of one period are held at a time.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.audit.ensemble_checks import stored_and_due, why_not_drawn_again
from popaccounts.audit.outcomes import MOST_FAILURES, Check
from popaccounts.audit.row_matching import Batch, disagreements
from popaccounts.errors import InputError, RunError
from popaccounts.model.ensemble.draw import Ensemble
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.events import EnsembleReady, Event
from popaccounts.model.findings import Finding
from popaccounts.model.series import series
from popaccounts.model.zones import Shape
from popaccounts.service.execution import EventWriter
from popaccounts.service.runs import plan_stored
from popaccounts.store import schema
from popaccounts.store.bulk import as_stored, fetch, fetch_rows
from popaccounts.store.hashing import ColumnValues, by_column
from popaccounts.store.recorder import Recorder
from popaccounts.store.runs import plan_rows
from popaccounts.store.steps import STORED_IN, Step
from popaccounts.store.studies import StoredStudy
from popaccounts.store.views import lookup_rows
from popaccounts.workers import Workers

LEFT_TO_SQL = {schema.iterations, schema.region_sums, schema.balance_margins}
OF_CELLS = {schema.cells, schema.cell_history, schema.operands}
"""These are most of a run. SQL recomputes them too, unless the method is `markov`."""

PLAN = "The plan: periods, accounts, options, shares and coefficients"
PREPARED = "Known values with their factors, weights, fits and rates"
MARKOV = "Markov cells and their exposures"
LIFE_TABLES = "Life tables, with their chances, radix and births"
VARIANCES = "The variances behind the intervals"
INTERVALS = "The intervals and their variances, drawn again"
TITLE_OF = dict.fromkeys(OF_CELLS, MARKOV) | dict.fromkeys(
    (schema.life_chances, schema.life_tables, schema.exact_age_births), LIFE_TABLES
)


class _Tally:
    """The outcomes so far, by the title of their check."""

    def __init__(self) -> None:
        self._checked, self._failed = Counter[str](), Counter[str]()
        self._failures = defaultdict[str, list[str]](list)

    def compare(self, title: str, table: sa.Table, stored: pa.Table, expected: ColumnValues, length: int) -> None:
        found = Batch(table, by_column(stored), len(stored))
        self.add(title, max(length, len(stored)), *disagreements(table, found, Batch(table, expected, length)))

    def add(self, title: str, checked: int, failed: int, failures: list[str]) -> None:
        self._checked[title] += checked
        self._failed[title] += failed
        self._failures[title] += failures

    def checks(self) -> list[Check]:
        return [
            Check(title, checked, self._failed[title], self._failures[title][:MOST_FAILURES], "model")
            for title, checked in self._checked.items()
        ]


def lookup_check(connection: sa.Connection, tables: Sequence[sa.Table] = ()) -> Check:
    """Hold the lookup tables, or only these, to the model's codes. They belong to no run, so have no checksum."""
    tally = _Tally()
    for table, rows in lookup_rows().items():
        if table in tables or not tables:
            stored, expected = fetch(connection, f"SELECT * FROM {table.name}"), pa.Table.from_pylist(rows)
            tally.compare("Labels and equations of the codes", table, stored, by_column(expected), len(rows))
    return tally.checks()[0]


def model_checks(connection: sa.Connection, run: dict[str, Any]) -> tuple[list[Check], list[str]]:
    """Plan and solve a run again, and compare. `run` is its row of `runs`, and this version must have made it.

    Returns the checks, and a sentence for anything that was not computed again.
    """
    limits: list[str] = []
    tally, run_id, study = _Tally(), run["run_id"], StoredStudy(connection, run["study_id"])
    try:
        plan = plan_stored(study, json.loads(run["overrides"]), run["scenario"])
        for table, rows in plan_rows(study, plan, []).items():
            if table not in (schema.notes, schema.findings):
                stored = fetch(connection, f"SELECT * FROM {table.name} WHERE run_id = :run", run=run_id)
                planned = {"run_id": run_id, **by_column(pa.Table.from_pylist(rows))}
                tally.compare(PLAN, table, stored, planned, len(rows))
        is_markov = any(move_rule(own).has_own_exposure for p in plan.periods for own in (p.existed, p.born))
        rerun = _Rerun(connection, run_id, LEFT_TO_SQL if is_markov else LEFT_TO_SQL | OF_CELLS, tally)
        writer = EventWriter(plan, rerun, lambda _: None, Workers(), with_cells=is_markov)
        ensembles: list[Ensemble] = []
        writer.write(writer.prepared(filter(partial(_is_central, ensembles), series(plan, study))))
        rerun.end()
        for ensemble in ensembles:
            if obstacle := why_not_drawn_again(connection, run_id, ensemble):
                limits.append(f"The draws behind the intervals are not made again, as {obstacle}.")
            for compared in stored_and_due(connection, run_id, ensemble, draws_again=not obstacle):
                tally.compare(VARIANCES if obstacle else INTERVALS, *compared)
    except (InputError, RunError) as error:
        tally.add(PLAN, 1, 1, [f"The stored study can no longer be solved: {error}"])
    return tally.checks(), limits


def _is_central(ensembles: list[Ensemble], event: Event) -> bool:
    """Whether an event is of the central run. Any ensemble is set aside in `ensembles`."""
    if isinstance(event, EnsembleReady):
        ensembles.append(event.ensemble)
    return not isinstance(event, EnsembleReady)


class _KeptStep(Step):
    """A step whose rows go into `kept`, by table."""

    def __init__(self, kept: dict[sa.Table, list[ColumnValues]], run_id: int, first: int, shape: Shape) -> None:
        self._kept, self._run_id, self._first, self._shape = kept, run_id, first, shape

    def findings(self, findings: Sequence[Finding]) -> None:
        """Their wording is left to the checksums."""

    def _insert(self, table: sa.Table, columns: dict[str, Any]) -> None:
        self._kept.setdefault(table, []).append(as_stored(columns))


class _Rerun(Recorder):
    """Takes the steps of a run, and compares each period's rows with those stored, except in the `skipped` tables."""

    def __init__(self, connection: sa.Connection, run_id: int, skipped: set[sa.Table], tally: _Tally) -> None:
        super().__init__(connection, run_id)
        self._skipped, self._tally = skipped, tally
        self._kept: dict[sa.Table, list[ColumnValues]] = {}
        self._accounts, self._read = range(0), Counter[sa.Table]()

    @contextmanager
    def step(self, start_year: int, first_account: int, shape: Shape) -> Iterator[Step]:
        if (accounts := range(first_account, first_account + shape[0])) != self._accounts:
            self._compare()
            self._accounts = accounts
        yield _KeptStep(self._kept, self.run_id, first_account, shape)

    def release_memory(self) -> None:
        """A connection that reads cannot."""

    def end(self, failure: str | None = None) -> None:
        """Compare the last period, and look for rows where the model gives none."""
        self._compare()
        for table in (table for table in STORED_IN.values() if table not in self._skipped):
            query = f"SELECT count(*) AS stored FROM {table.name} WHERE run_id = :run"
            if extra := fetch_rows(self._connection, query, run=self.run_id)[0]["stored"] - self._read[table]:
                fault = f"The table {table.name} has {extra:,} rows in accounts for which the model gives none."
                self._tally.add(TITLE_OF.get(table, PREPARED), extra, extra, [fault])

    def _compare(self) -> None:
        span = {"run": self.run_id, "first": self._accounts.start, "beyond": self._accounts.stop}
        for table in list(self._kept):
            parts = self._kept.pop(table)
            if table in self._skipped:
                continue
            where = "run_id = :run AND account_no >= :first AND account_no < :beyond"
            stored = fetch(self._connection, f"SELECT * FROM {table.name} WHERE {where}", **span)
            self._read[table] += len(stored)
            lengths = [len(part["account_no"]) for part in parts]
            joined = {
                name: np.concatenate([np.broadcast_to(part[name], n) for part, n in zip(parts, lengths, strict=True)])
                for name in parts[0]
            }
            self._tally.compare(TITLE_OF.get(table, PREPARED), table, stored, joined, sum(lengths))
