"""Verifies the periods that keep only their totals.

Their cells are computed again onto a workbench. The checks in SQL hold those cells to the inputs and the equations, as
they would stored ones, and the stored sums are held to them. A few periods are there at a time, with those that they
draw on, so neither memory nor disk grows with the length of the projection.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from popaccounts.audit.outcomes import MOST_FAILURES, Check
from popaccounts.audit.recomputing import hold_sums, plan_with_cells, write_again
from popaccounts.audit.sql_checks import Scope, sql_checks
from popaccounts.errors import InputError, RunError
from popaccounts.store import schema
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.runs import first_accounts
from popaccounts.store.studies import StoredStudy
from popaccounts.store.workbench import INPUTS, Workbench, among, workbench
from popaccounts.study.planning.plan import RunPlan

SUMS = "The sums of projected periods, against their cells computed again"
COMPUTED_AGAIN = (
    "The projected periods keep only their totals. Their cells were computed again for the checks in SQL, and the "
    "stored sums are held to those."
)
ONLY_CHECKSUMS = "The projected periods keep only their totals, so they too are held to nothing but their checksums."
CELLS_AT_A_TIME = 1_000_000
"""Small periods are checked together, as most of their cost is in preparing the queries."""


class SummedChecks:
    """The checks of a `run`'s periods that keep only totals. `summed` has their accounts, by start year."""

    def __init__(self, stored: sa.Connection, run: dict[str, Any], summed: dict[int, range]) -> None:
        self._stored, self._run, self._summed = stored, run, summed
        self.cells = 0
        """How many have been computed again."""

    def __iter__(self) -> Iterator[Check]:
        """Several checks come with the same title, each for some periods."""
        yield self._no_cells()
        study = StoredStudy(self._stored, self._run["study_id"])
        try:
            plan = plan_with_cells(study, self._run)
            with workbench(self._stored, self._run) as bench:
                bench.copy(self._stored, *INPUTS)
                for accounts in self._in_turns(plan, study, bench):
                    yield Check(SUMS, *hold_sums(self._stored, bench, accounts), "model")
                    yield from sql_checks(bench.connection, bench.run_id, Scope.computed_again(accounts))
        except (InputError, RunError) as error:
            yield Check(SUMS, 1, 1, [f"The stored study can no longer be solved: {error}"], "model")

    def _in_turns(self, plan: RunPlan, study: StoredStudy, bench: Workbench) -> Iterator[range]:
        """Yields some accounts, each time that the workbench has them and all that they draw on."""
        firsts, drawn_on = first_accounts(plan), _drawn_on(plan)
        accounts = {
            own.period.start: range(first := firsts[own.period.start], first + own.layout.shape[0])
            for own in plan.periods
        }
        ahead, present, turn, cells = list(self._summed), set[int](), list[int](), 0
        for year in write_again(plan, study, bench, set(ahead).union(*drawn_on.values())):
            present.add(year)
            if year not in self._summed:
                continue
            turn.append(ahead.pop(0))
            query = f"SELECT count(*) AS cells FROM cells WHERE {among(accounts[year])}"
            cells += fetch_rows(bench.connection, query)[0]["cells"]
            if cells >= CELLS_AT_A_TIME or not ahead:
                yield range(accounts[turn[0]].start, accounts[year].stop)
                self.cells, turn, cells = self.cells + cells, [], 0
                for done in present.difference(*(drawn_on[later] for later in ahead)) if ahead else ():
                    bench.remove(accounts[done])
                    present.remove(done)

    def _no_cells(self) -> Check:
        """The views would show any cell that had been put into these periods."""
        first, failures = min(accounts.start for accounts in self._summed.values()), []
        for table in (schema.cells, schema.cell_history, schema.operands):
            query = f"SELECT count(*) AS stored FROM {table.name} WHERE run_id = :run AND account_no >= {first:d}"
            if rows := fetch_rows(self._stored, query, run=self._run["run_id"])[0]["stored"]:
                failures.append(f"The table {table.name} has {rows:,} rows in periods that keep only their totals.")
        return Check(SUMS, len(failures), len(failures), failures, "model")


def _drawn_on(plan: RunPlan) -> dict[int, set[int]]:
    """For each projected period, the periods from which it takes its stocks, rates, trend or priors. All are years."""
    ending = {own.period.end: own.period.start for own in plan.periods}
    return {
        own.period.start: {ending[own.period.start]}
        | {past.start for held in own.held for past in (*held.base, *held.trend_over, *(held.smoothed_with or ()))}
        for own in plan.periods
        if own.kind == "projected"
    }


def merged(checks: Iterable[Check]) -> list[Check]:
    """One check for each title, in the order of their first appearance."""
    by_title: dict[str, Check] = {}
    for check in checks:
        first = by_title.get(check.title, replace(check, checked=0, failed=0, failures=[]))
        failures = (first.failures + check.failures)[:MOST_FAILURES]
        by_title[check.title] = replace(
            check, checked=first.checked + check.checked, failed=first.failed + check.failed, failures=failures
        )
    return list(by_title.values())
