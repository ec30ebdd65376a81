"""Carries out a run: takes the model's events in order, and commits each as one transaction.

The model works on a second thread, one event ahead of the writing. That thread also lists and checks the cells of the
event, so that the database never waits for them.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from itertools import chain
from typing import NamedTuple

import numpy as np

from popaccounts.errors import InputError, RunError
from popaccounts.model.events import (
    Drawn,
    EnsembleReady,
    Event,
    GroupBegun,
    Iterated,
    LifeTablesMade,
    PeriodBegun,
    PeriodSolved,
    Settled,
)
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.series import series
from popaccounts.service.drawing import drawn_intervals
from popaccounts.service.interruption import watching_for_ctrl_c
from popaccounts.service.overlap import one_ahead
from popaccounts.service.summing import PeriodSummed, with_periods_summed
from popaccounts.store.checks import CheckedCells, checked
from popaccounts.store.database import is_outage
from popaccounts.store.recorder import Recorder
from popaccounts.store.runs import first_accounts
from popaccounts.store.steps import Step
from popaccounts.store.studies import StoredStudy
from popaccounts.study.planning.plan import RunPlan
from popaccounts.workers import Workers

Progress = Callable[[str], None]


class Ready(NamedTuple):
    """An event, with the cells that will be stored for it joined and checked."""

    event: Event | PeriodSummed
    cells: CheckedCells | None = None


def execute(stored: StoredStudy, plan: RunPlan, recorder: Recorder, progress: Progress, workers: Workers) -> None:
    """Solve a stored study, with any draws on the `workers`, and mark its run complete.

    A run that cannot be solved, or that meets a bug, is marked failed, and raises. One that is stopped from outside, by
    Ctrl-C or by its database, stays `running`, so that it can be resumed.
    """
    writer = EventWriter(plan, recorder, progress, workers)
    # One thread for the whole run: the memory that a thread has freed is not reused by the next.
    with watching_for_ctrl_c() as interrupted, ThreadPoolExecutor(1) as worker:
        prepared = writer.prepared(series(plan, stored))
        try:
            writer.write(one_ahead(prepared, worker, lambda ready: isinstance(ready.event, PeriodBegun)))
        except (RunError, InputError) as error:
            recorder.end(failure=str(error))
            raise RunError(f"Run {recorder.run_id} failed. {error}") from None
        except Exception as error:
            if not interrupted.is_set() and not is_outage(error):
                recorder.abandon(f"A fault in popaccounts: {type(error).__name__}: {error}")
            raise
    recorder.end()


class EventWriter:
    """Writes the events of one run."""

    def __init__(
        self, plan: RunPlan, recorder: Recorder, progress: Progress, workers: Workers, with_cells: bool = True
    ) -> None:
        """A recorder that has no use for the cells saves the time of listing them, by `with_cells`."""
        self._plan, self._recorder, self._progress, self._with_cells = plan, recorder, progress, with_cells
        self._workers = workers
        self._firsts, self._keeps_cells = first_accounts(plan), plan.settings.history == "cells"
        self._last = np.zeros(0, np.int16)
        """The number of the last iteration of each account of the period."""

    def prepared(self, events: Iterator[Event]) -> Iterator[Ready]:
        """The events as they are stored, each with its cells listed. This uses no SQL, so any thread can do it."""
        return map(self._prepare, with_periods_summed(self._plan, events))

    def _prepare(self, event: Event | PeriodSummed) -> Ready:
        match event:
            case _ if not self._with_cells:
                pass
            case Iterated() if self._keeps_cells:
                return Ready(event, checked(event.iteration.cells, event.plan.layout.shape))
            case Settled(cells=parts) | PeriodSolved(given=parts) if parts:
                return Ready(event, checked(parts, event.plan.layout.shape))
        return Ready(event)

    def write(self, events: Iterator[Ready]) -> None:
        """Commit every event. A group's known values go in with its first iteration."""
        for ready in events:
            plan = ready.event.plan
            if isinstance(ready.event, PeriodBegun):
                self._last = np.zeros(plan.layout.shape[0], np.int16)
                if len(self._plan.periods) > 1:
                    self._recorder.release_memory()
                continue
            if isinstance(ready.event, Drawn):
                self._announce(ready.event, f"draw {ready.event.number}")
                continue
            if isinstance(ready.event, EnsembleReady):
                self._write_intervals(ready.event)
                continue
            if isinstance(ready.event, PeriodSummed):
                self._recorder.release_memory()
            with self._step(plan) as step:
                if isinstance(ready.event, GroupBegun):
                    is_unadjusted = plan.kind == "historical" and not plan.stages and not plan.reliability
                    for knowns in ready.event.values.compacted().parts:
                        step.knowns(knowns, stay_as_they_are=is_unadjusted)
                    ready = next(events)
                self._write(step, *ready)

    def _step(self, plan: PeriodPlan) -> AbstractContextManager[Step]:
        return self._recorder.step(plan.period.start, self._firsts[plan.period.start], plan.layout.shape)

    def _write_intervals(self, event: EnsembleReady) -> None:
        """The draws may take long, so they are all made before the transaction begins."""
        self._progress(f"making {event.ensemble.draws:,} draws")
        self._recorder.release_memory()
        with drawn_intervals(event.ensemble, self._workers) as intervals, self._step(event.plan) as step:
            self._progress("storing the intervals")
            step.ensemble(chain([event.ensemble.variances], chain.from_iterable(intervals)))

    def _write(self, step: Step, event: Event | PeriodSummed, cells: CheckedCells | None) -> None:
        match event:
            case Iterated(iteration=iteration):
                self._announce(event, f"iteration {iteration.number}")
                step.iteration(iteration.number, "model", iteration.accounts, iteration.change, iteration.converged)
                step.add(iteration.operands, *iteration.hazards, iteration=iteration.number)
                if cells is not None:
                    step.history(iteration.number, cells)
                self._last[iteration.accounts] = iteration.number
                return
            case Settled():
                self._write_stages(step, event)
            case PeriodSolved():
                step.add(*event.accounts.summaries(), *event.records)
                step.findings(event.findings)
            case PeriodSummed():
                self._progress(f"{event.plan.period}")
                event.write(step)
            case LifeTablesMade():
                step.add(*event.tables)
                step.findings(event.findings)
        if cells is not None:
            step.final_cells(cells)

    def _write_stages(self, step: Step, event: Settled) -> None:
        # A stage's cells are worked out from those before it, so those are kept whatever the setting `history` says.
        unstored = [] if self._keeps_cells or not event.stages else event.estimate
        for stage, result in event.stages:
            self._announce(event, stage.activity)
            if unstored and self._with_cells:
                changed = [part.take(np.isin(part.account, result.accounts)) for part in unstored]
                step.history(self._last, checked(changed, event.plan.layout.shape))
            self._last[result.accounts] += 1
            passed = np.ones(len(result.accounts), bool)
            step.iteration(self._last[result.accounts], stage.name, result.accounts, result.error, passed)
            step.add(*result.records)
            unstored = [result.cells]

    def _announce(self, event: Iterated | Settled | Drawn, activity: str) -> None:
        self._progress(f"{event.plan.period}, {'infants, ' * event.group.infants}{activity}")
