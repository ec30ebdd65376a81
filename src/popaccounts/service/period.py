"""Solves one period, committing each iteration as it goes."""

from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from popaccounts.errors import RunError, some
from popaccounts.model.accounts import Cells
from popaccounts.model.codes import Component
from popaccounts.model.estimation.groups import Group
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.findings import Finding, contradictions
from popaccounts.model.inputs import Inputs
from popaccounts.model.knowns import Knowns
from popaccounts.model.projection.limits import within_limits
from popaccounts.model.results import Accounts
from popaccounts.service.infants import children_by_age, complete_infants, final_births
from popaccounts.service.overlap import one_ahead
from popaccounts.store import schema
from popaccounts.store.checks import CheckedCells, checked
from popaccounts.store.recorder import Recorder
from popaccounts.store.steps import Step
from popaccounts.study.planning.plan import PeriodPlan

Progress = Callable[[str], None]


class Estimated(NamedTuple):
    knowns: Knowns
    cells: list[Cells]
    """The given ones come first."""


class Prepared(NamedTuple):
    """An iteration with its cells built, ready to be written."""

    iteration: Iteration
    history: CheckedCells | None
    converged: list[Cells]


class PeriodSolver:
    def __init__(
        self,
        inputs: Inputs,
        history: str,
        plan: PeriodPlan,
        recorder: Recorder,
        first_account: int,
        progress: Progress,
        worker: Executor,
    ) -> None:
        self.inputs, self.plan, self.progress, self._worker = inputs, plan, progress, worker
        self._keeps_cells, self._recorder, self._first_account = history == "cells", recorder, first_account
        self.accounts = Accounts(plan.layout, plan.existed, plan.born)
        self.findings: list[Finding] = []
        self._last = np.zeros(plan.layout.shape[0], np.int16)
        """Each account's last iteration."""

    def solve(self, knowns: Knowns, findings: list[Finding]) -> Accounts:
        plan, layout = self.plan, self.plan.layout
        self.findings += findings
        of_infants = layout.is_born[knowns.account]
        existed, infants = knowns.take(~of_infants), knowns.take(of_infants)
        group = Group(layout, plan.existed, plan.born, infants=False)
        # Age groups share their columns with those born, so they can be balanced only once all are estimated.
        together = layout.geometry is not None and plan.balance is not None
        estimates = [self._estimate(group, existed)]
        if together:
            self.accounts.add(estimates[0].cells)
        else:
            self._settle(group, estimates)
        if layout.is_born.any():
            group = Group(layout, plan.existed, plan.born, infants=True)
            infants = complete_infants(infants, estimates[0].knowns, self.accounts, plan)
            estimates.append(self._estimate(group, infants))
            if not together:
                self._settle(group, estimates[1:])
        if together:
            self.accounts = Accounts(layout, plan.existed, plan.born)
            self._settle(group, estimates)

        accounts, births = self.accounts, infants.of(Component.BIRTHS)
        accounts.births = final_births(accounts, births)
        with self._step() as step:
            if layout.geometry:
                accounts.children = children_by_age(accounts, births)
                step.add(schema.age_rates, accounts.age_rates())
            step.totals(accounts)
            step.add(schema.parent_births, accounts.parent_births())
            step.findings(self.findings + contradictions(accounts, self.inputs.zones))
        return accounts

    def _estimate(self, group: Group, knowns: Knowns) -> Estimated:
        if self.plan.kind == "historical":
            iterations = group.iterations(knowns)
        else:
            knowns, iterations, capped = within_limits(group, knowns)
            self.findings += capped
        rounds = one_ahead(map(self._prepare, iterations), self._worker)
        with self._step() as step:
            step.knowns(knowns)
            last = next(rounds)
            estimated = self._write(step, group, last)
        for last in rounds:
            with self._step() as step:
                estimated += self._write(step, group, last)
        if not last.iteration.converged.all():
            raise RunError(self._not_converged(last.iteration, group))
        given = knowns.cells()
        return Estimated(knowns, [given.take(given.people != 0), *estimated])

    def _settle(self, group: Group, estimates: list[Estimated]) -> None:
        """Store the final cells, balanced if the plan says so, and add them to the accounts."""
        cells, shape = [part for estimate in estimates for part in estimate.cells], self.plan.layout.shape
        if self.plan.balance is None:
            added = self._worker.submit(self.accounts.add, cells)
            with self._step() as step:
                step.final_cells(checked(cells, shape))
            added.result()
            return
        from popaccounts.service.balancing import balance_group  # Only balancing needs scipy, which is slow to import.

        self.progress(f"{self.plan.period}, {'infants, ' * group.infants}balancing")
        knowns = Knowns.concat([estimate.knowns for estimate in estimates])
        done = balance_group(self.inputs, self.plan, group, knowns, cells)
        with self._step() as step:
            if not self._keeps_cells:
                # The estimate is an operand of every balanced cell, so it is kept whatever the setting.
                parts = [part for estimate in estimates for part in estimate.cells[1:]]
                parts = [part.take(np.isin(part.account, done.accounts)) for part in parts]
                step.history(self._last, checked(parts, shape))
            passed = np.ones(len(done.accounts), bool)
            step.iteration(self._last[done.accounts] + 1, "balance", done.accounts, done.margin_error, passed)
            step.add(schema.balance_margins, done.margins)
            step.final_cells(checked([done.cells], shape))
        self.findings += done.findings
        self.accounts.markov_exposure[:, done.accounts] = np.nan
        self.accounts.add([done.cells])

    def _prepare(self, iteration: Iteration) -> Prepared:
        history = checked(iteration.cells, self.plan.layout.shape) if self._keeps_cells else None
        return Prepared(iteration, history, iteration.converged_cells())

    def _write(self, step: Step, group: Group, prepared: Prepared) -> list[Cells]:
        """Returns the estimated cells of the accounts that have now converged."""
        iteration = prepared.iteration
        self.progress(f"{self.plan.period}, {'infants, ' * group.infants}iteration {iteration.number}")
        step.iteration(iteration.number, "model", iteration.accounts, iteration.change, iteration.converged)
        step.add(schema.operands, iteration.operands, iteration=iteration.number)
        if prepared.history is not None:
            step.history(iteration.number, prepared.history)
        self._last[iteration.accounts] = iteration.number
        if group.options.moves == "markov" or group.layout.geometry:
            self.accounts.use_exposure(iteration.operands)
        return prepared.converged

    def _not_converged(self, last: Iteration, group: Group) -> str:
        worst_first = np.argsort(-last.change)[: int((~last.converged).sum())]
        names = (f"({self.plan.layout.describe(account)})" for account in last.accounts[worst_first])
        return (
            f"These accounts of {self.plan.period} did not converge in {last.number} iterations: {some(names, 10)}. "
            f"The largest change was still {last.change.max():.2g}, against a tolerance of "
            f"{group.options.tolerance:g}. Raise method.max_iterations, or look for stocks and flows that "
            "contradict each other. v_iterations shows the course of each account."
        )

    def _step(self) -> AbstractContextManager[Step]:
        return self._recorder.step(self.plan.period.start, self._first_account, self.plan.layout.shape)
