"""A whole run, as one pure function from a plan and its inputs to a series of events.

Each period is estimated, or loaded finished, or has only rates for a life table. A period beyond history first takes
its stocks and rates from those solved before it. Nothing is stored or printed here: the caller decides what to keep.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import NamedTuple

from popaccounts.model.arrays import Floats
from popaccounts.model.contradictions import contradictions
from popaccounts.model.conversion import given_knowns
from popaccounts.model.doubts import ResultDoubts
from popaccounts.model.ensemble.preparing import EnsembleMaker
from popaccounts.model.events import Event, PeriodBegun, PeriodSolved
from popaccounts.model.fitting.matrix import with_fitted_matrix
from popaccounts.model.inputs import Inputs
from popaccounts.model.knowns import KnownParts
from popaccounts.model.layout import summed_into_successors
from popaccounts.model.life_tables.making import LifeTableMaker
from popaccounts.model.period import PeriodSolver, final_stocks_on_trial
from popaccounts.model.plan import PeriodPlan, Plan
from popaccounts.model.projection.projector import Projector
from popaccounts.model.results import Accounts
from popaccounts.model.unestimated import given_accounts, given_rates


def series(plan: Plan, inputs: Inputs) -> Iterator[Event]:
    """Solve the periods of a plan in order, yielding each event as it happens.

    Raises `RunError` if some accounts do not converge, or cannot be balanced.
    """
    events = _central(plan, inputs)
    return EnsembleMaker(plan, plan.ensemble).following(events) if plan.ensemble else events


def _central(plan: Plan, inputs: Inputs) -> Iterator[Event]:
    run = _Run(inputs, Projector(plan), LifeTableMaker(plan), {})
    solve = {"life_table": run.from_rates, "given": run.as_given}.get(plan.model, run.estimated)
    doubts = ResultDoubts(plan)
    for period in plan.periods:
        yield PeriodBegun(period)
        # Each period is a call of its own, so that its cells are freed before the next begins.
        yield from map(doubts.seen, solve(period))


def rehearsal(plan: Plan, inputs: Inputs, projector: Projector) -> Callable[[PeriodPlan], Accounts]:
    """A function that solves a period as the series does, but reports nothing, and may be asked again.

    The caller moves on by letting the `projector` remember a period's accounts.
    """
    run = _Run(inputs, projector, LifeTableMaker(plan), {})

    def accounts_of(period: PeriodPlan) -> Accounts:
        (last,) = deque(run.accounts(period), maxlen=1)
        assert isinstance(last, PeriodSolved)
        return last.accounts

    return accounts_of


class _Run(NamedTuple):
    inputs: Inputs
    projector: Projector
    life_tables: LifeTableMaker
    stock_variances: dict[int, Floats]
    """By year, what the stated errors give the survivors whom a period leaves to the next."""

    def estimated(self, plan: PeriodPlan) -> Iterator[Event]:
        accounts = yield from self.accounts(plan)
        self.projector.remember(plan, accounts)
        yield from self.life_tables.from_accounts(plan, accounts)

    def accounts(self, plan: PeriodPlan) -> Generator[Event, None, Accounts]:
        carried, cleared = self.projector.stocks(plan)
        knowns, spread, left_out = given_knowns(self.inputs, plan, carried)
        knowns, fits, misfits = with_fitted_matrix(knowns, self.inputs, plan.layout, plan.fitting)
        findings = [*plan.findings, *left_out, *cleared, *misfits]
        if plan.kind != "historical":
            knowns, more = self.projector.complete(plan, carried, knowns)
            findings += more
        else:
            knowns = KnownParts(carried, *knowns.parts)
        knowns, solved = plan.scheme.completed(knowns, plan.existed, partial(final_stocks_on_trial, plan, self.inputs))
        variance = self.stock_variances.pop(plan.period.start, None)
        if variance is not None:
            variance = summed_into_successors(variance, plan.layout) if plan.follows_on else None
        solver = PeriodSolver(
            plan, self.inputs, findings, [*spread, *solved, *fits, *self.projector.past.new_records()], variance
        )
        accounts = yield from solver.solve(knowns)
        if solver.final_variance.any():
            self.stock_variances[plan.period.end] = solver.final_variance
        return accounts

    def as_given(self, plan: PeriodPlan) -> Iterator[Event]:
        accounts = given_accounts(self.inputs, plan)
        yield PeriodSolved(plan, accounts, [*plan.findings, *contradictions(accounts)], accounts.parts)
        yield from self.life_tables.from_accounts(plan, accounts)

    def from_rates(self, plan: PeriodPlan) -> Iterator[Event]:
        yield from self.life_tables.from_experience(plan, given_rates(self.inputs, plan, self.life_tables.years_lived))
