"""Solves the accounts of one period, from its known values.

Those who existed at its start come first. They are iterated until they converge, and then pass through any stages,
such as balancing. Their finished accounts give the births and the infant migrants, and the infants are solved likewise.
"""

from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.errors import RunError, some
from popaccounts.model.accounts import Cells
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.contradictions import contradictions
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.events import Event, GroupBegun, Iterated, PeriodSolved, Settled
from popaccounts.model.findings import Finding
from popaccounts.model.groups import Group
from popaccounts.model.infants import complete_infants
from popaccounts.model.inputs import Inputs
from popaccounts.model.knowns import Knowns
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.limits import within_limits
from popaccounts.model.remainders import with_remainders
from popaccounts.model.results import Accounts
from popaccounts.model.stages import Estimated


class _Converged(NamedTuple):
    knowns: Knowns
    given: Cells
    estimated: list[Cells]


class PeriodSolver:
    """Solves one period. It adds to the findings that it is given, and passes on the `records` of its inputs."""

    def __init__(self, plan: PeriodPlan, inputs: Inputs, findings: list[Finding], records: Sequence[Columns]) -> None:
        self.plan, self._findings, self._records = plan, findings, records
        self._stages = [(stage, stage.read(inputs, plan.period)) for stage in plan.stages]
        self._accounts = plan.scheme.new_accounts(plan.existed, plan.born)

    def solve(self, knowns: Knowns) -> Generator[Event, None, Accounts]:
        """Yields the period's events, and returns its finished accounts."""
        plan = self.plan
        of_infants = plan.layout.is_born[knowns.account]
        existed, infants = knowns.take(~of_infants), knowns.take(of_infants)
        together = bool(plan.stages) and plan.scheme.stages_take_all_accounts

        group = plan.group(infants=False)
        parents = yield from self._estimate(group, existed)
        estimates = [parents]
        if together:
            self._accounts.add([parents.given, *parents.estimated])
        else:
            yield from self._settle(group, estimates)
        if plan.layout.is_born.any():
            group = plan.group(infants=True)
            infants = complete_infants(infants, parents.knowns, self._accounts, plan)
            estimates.append((yield from self._estimate(group, infants)))
            if not together:
                yield from self._settle(group, estimates[1:])
        if together:
            self._accounts = plan.scheme.new_accounts(plan.existed, plan.born)
            yield from self._settle(group, estimates)

        accounts = self._accounts
        accounts.credit_births(infants.of(Component.BIRTHS))
        yield PeriodSolved(plan, accounts, self._findings + contradictions(accounts), [], self._records)
        return accounts

    def _estimate(self, group: Group, knowns: Knowns) -> Generator[Event, None, _Converged]:
        if self.plan.kind == "historical":
            totals_are_net = any(feed.use.includes_matrix and feed.use.net_sign for feed in self.plan.feeds)
            knowns, iterations, findings = with_remainders(group, knowns, totals_are_net)
        else:
            knowns, iterations, findings = within_limits(group, knowns)
        self._findings += findings
        yield GroupBegun(self.plan, knowns)
        estimated = []
        for last in iterations:
            estimated += last.converged_cells()
            self._accounts.note(last, group.options)
            yield Iterated(self.plan, group, last)
        if not last.converged.all():
            raise RunError(self._not_converged(last, group))
        given = knowns.cells()
        return _Converged(knowns, given.take(given.people != 0), estimated)

    def _settle(self, group: Group, estimates: list[_Converged]) -> Iterator[Event]:
        """Pass the estimates through the stages, and add the final cells to the accounts."""
        cells = [part for own in estimates for part in (own.given, *own.estimated)]
        results = []
        for stage, tables in self._stages:
            knowns = Knowns.concat([own.knowns for own in estimates])
            result = stage.apply(Estimated(self.plan.period, group, knowns, cells), tables)
            results.append((stage, result))
            cells = [result.cells]
            self._findings += result.findings
            # A move rule's own exposure belongs to the cells that it made, and those are gone.
            self._accounts.own_exposure[:, result.accounts] = np.nan
        yield Settled(self.plan, group, cells, [part for own in estimates for part in own.estimated], results)
        self._accounts.add(cells)

    def _not_converged(self, last: Iteration, group: Group) -> str:
        worst_first = np.argsort(-last.change)[: int((~last.converged).sum())]
        names = (f"({self.plan.layout.describe(account)})" for account in last.accounts[worst_first])
        return (
            f"These accounts of {self.plan.period} did not converge in {last.number} iterations: {some(names, 10)}. "
            f"The largest change was still {last.change.max():.2g}, against a tolerance of "
            f"{group.options.tolerance:g}. Raise method.max_iterations, or look for stocks and flows that "
            "contradict each other. v_iterations shows the course of each account."
        )
