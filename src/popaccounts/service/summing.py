"""Gathers what a projected period keeps under `history = "totals"`: its sums by region, sex and cohort.

The period's events become one, which is written in one transaction. Its cells and operands are never asked for, so the
model need not list them. `audit.recomputing` gets them back when somebody wants them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.events import Event, GroupBegun, Iterated, PeriodBegun, PeriodSolved, Settled
from popaccounts.model.findings import Finding
from popaccounts.model.knowns import Knowns
from popaccounts.model.plan import PeriodPlan
from popaccounts.store.steps import Step
from popaccounts.study.planning.plan import RunPlan


@dataclass
class PeriodSummed:
    """All that is stored of a period that keeps no cells."""

    plan: PeriodPlan
    _iterations: dict[str, list[tuple[Ints, Ints, Floats, Flags]]] = field(default_factory=dict)
    """By stage: the iteration's number for each account, those accounts, their change, and whether they converged."""
    _published: list[Knowns] = field(default_factory=list)
    _hazards: list[tuple[int, Columns]] = field(default_factory=list)
    _tables: list[Columns] = field(default_factory=list)
    _findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._last = np.zeros(self.plan.layout.shape[0], np.int16)

    def take(self, event: GroupBegun | Iterated | Settled | PeriodSolved) -> None:
        """Keep what is to be stored of the period's next event."""
        match event:
            case GroupBegun() if any(feed.use.component == Component.FINAL_POPULATION for feed in self.plan.feeds):
                self._published.append(event.values.of(Component.FINAL_POPULATION))
            case Iterated(iteration=iteration):
                self._count("model", iteration.accounts, iteration.change, iteration.converged)
                done = iteration.accounts[iteration.converged]
                self._hazards += [(iteration.number, own.take(np.isin(own.account, done))) for own in iteration.hazards]
            case Settled():
                for stage, result in event.stages:
                    self._count(stage.name, result.accounts, result.error, np.ones(len(result.accounts), bool))
                    self._tables += result.records
            case PeriodSolved(accounts=accounts):
                self._tables += [*accounts.summaries(), *accounts.in_place_of_cells(), *event.records]
                self._findings = event.findings

    def _count(self, stage: str, accounts: Ints, change: Floats, converged: Flags) -> None:
        self._last[accounts] += 1
        self._iterations.setdefault(stage, []).append((self._last[accounts], accounts, change, converged))

    def write(self, step: Step) -> None:
        """Write it all. The published final populations stay as known values, for the gaps to them."""
        for stage, rounds in self._iterations.items():
            numbers, accounts, change, converged = map(np.concatenate, zip(*rounds, strict=True))
            step.iteration(numbers, stage, accounts, change, converged)
        for knowns in self._published:
            step.add(knowns, is_cell=False)
        for number, hazards in self._hazards:
            step.add(hazards, iteration=number)
        step.add(*self._tables)
        step.findings(self._findings)


def with_periods_summed(plan: RunPlan, events: Iterator[Event]) -> Iterator[Event | PeriodSummed]:
    """The same events, but that one stands for all the solving of each period that keeps no cells."""
    summed = None
    try:
        for event in events:
            if plan.keeps_cells(event.plan):
                yield event
            elif isinstance(event, GroupBegun | Iterated | Settled | PeriodSolved):
                summed = summed or PeriodSummed(event.plan)
                summed.take(event)
                if isinstance(event, PeriodSolved):
                    yield summed
                    summed = None
            # A period that reads nothing is not announced, so it can be solved while the last one is being written.
            elif not isinstance(event, PeriodBegun) or event.plan.reads_inputs:
                yield event
    except RunError:
        # The iterations of a period that could not be solved show why.
        if summed:
            yield summed
        raise
