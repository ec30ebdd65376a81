"""Solves one period, committing each iteration as it goes."""

from collections.abc import Callable
from contextlib import AbstractContextManager

import numpy as np

from popaccounts.errors import RunError, some
from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Ints
from popaccounts.model.codes import Component
from popaccounts.model.findings import Finding, contradictions
from popaccounts.model.groups import Group
from popaccounts.model.iteration import Iteration
from popaccounts.model.knowns import Knowns
from popaccounts.model.projection.limits import within_limits
from popaccounts.model.results import Accounts
from popaccounts.service.infants import complete_infants, final_births
from popaccounts.store import schema
from popaccounts.store.recorder import Recorder, Step
from popaccounts.study.plan import PeriodPlan
from popaccounts.study.tables import Inputs

Progress = Callable[[str], None]


class PeriodSolver:
    def __init__(
        self, inputs: Inputs, history: str, plan: PeriodPlan, recorder: Recorder, first_account: int, progress: Progress
    ) -> None:
        self.inputs, self.plan, self.progress = inputs, plan, progress
        self._keeps_cells, self._recorder, self._first_account = history == "cells", recorder, first_account
        self.accounts = Accounts(plan.layout, plan.existed, plan.born)
        self.findings: list[Finding] = []

    def solve(self, knowns: Knowns, findings: list[Finding]) -> Accounts:
        plan, layout = self.plan, self.plan.layout
        self.findings += findings
        of_infants = layout.is_born[knowns.account]
        existed, infants = knowns.take(~of_infants), knowns.take(of_infants)
        del knowns
        self._solve_group(Group(layout, plan.existed, plan.born, infants=False), existed)
        if layout.is_born.any():
            infants = complete_infants(infants, existed, self.accounts, plan)
            self._solve_group(Group(layout, plan.existed, plan.born, infants=True), infants)
        self.accounts.births = final_births(self.accounts, infants.of(Component.BIRTHS))
        with self._step() as step:
            step.add(schema.vital_rates, self.accounts.vital_rates())
            step.add(schema.parent_births, self.accounts.parent_births())
            step.findings(self.findings + contradictions(self.accounts, self.inputs.zones))
        return self.accounts

    def _solve_group(self, group: Group, knowns: Knowns) -> None:
        if self.plan.kind == "historical":
            iterations = group.iterations(knowns)
        else:
            knowns, iterations, capped = within_limits(group, knowns)
            self.findings += capped
        given = knowns.cells()
        cells: list[Cells] = [given.take(given.people != 0)]
        last = np.zeros(self.plan.layout.shape[0], np.int16)
        for iteration in iterations:
            last[iteration.accounts] = iteration.number
            self.progress(f"{self.plan.period}, {'infants, ' * group.infants}iteration {iteration.number}")
            self._commit(iteration, knowns)
            cells += iteration.converged_cells()
            if group.options.moves == "markov":
                self.accounts.use_exposure(iteration.operands())
        if not iteration.converged.all():
            raise RunError(self._not_converged(iteration, group))
        if self.plan.balance is not None:
            cells = self._balance(group, knowns, cells, last)
        else:
            with self._step() as step:
                step.final_cells(cells)
        self.accounts.add(cells)

    def _balance(self, group: Group, knowns: Knowns, cells: list[Cells], last: Ints) -> list[Cells]:
        """`cells` starts with the given ones, and `last` is each account's last iteration."""
        from popaccounts.service.balancing import balance_group  # Only balancing needs scipy, which is slow to import.

        self.progress(f"{self.plan.period}, {'infants, ' * group.infants}balancing")
        done = balance_group(self.inputs, self.plan, group, knowns, cells)
        with self._step() as step:
            if not self._keeps_cells:
                # The estimate is an operand of every balanced cell, so it is kept whatever the setting.
                step.history(last, [part.take(np.isin(part.account, done.accounts)) for part in cells[1:]])
            passed = np.ones(len(done.accounts), bool)
            step.iteration(last[done.accounts] + 1, "balance", done.accounts, done.margin_error, passed)
            step.add(schema.balance_margins, done.margins)
            step.final_cells([done.cells])
        self.findings += done.findings
        self.accounts.markov_exposure[:, done.accounts] = np.nan
        return [done.cells]

    def _commit(self, iteration: Iteration, knowns: Knowns) -> None:
        with self._step() as step:
            if iteration.number == 1:
                step.knowns(knowns)
            step.iteration(iteration.number, "model", iteration.accounts, iteration.change, iteration.converged)
            step.add(schema.operands, iteration.operands(), iteration=iteration.number)
            if self._keeps_cells:
                step.history(iteration.number, iteration.cells)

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
