"""Solves the accounts of one period, from its known values.

Those who existed at its start come first. They are iterated until they converge, and then pass through any stages,
such as balancing. Their finished accounts give the births and the infant migrants, and the infants are solved likewise.
Where the tables state errors, the known values may first be reconciled, and the finished cells get standard errors.
"""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from popaccounts.errors import RunError, some
from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats
from popaccounts.model.barred import require_none_barred
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.contradictions import contradictions
from popaccounts.model.converged import Converged
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.events import Event, GroupBegun, Iterated, PeriodSolved, Settled
from popaccounts.model.findings import Finding
from popaccounts.model.groups import Group
from popaccounts.model.infants import complete_infants
from popaccounts.model.inputs import Inputs
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.limits import within_limits
from popaccounts.model.reliability.draws import cell_errors
from popaccounts.model.remainders import with_remainders
from popaccounts.model.results import Accounts
from popaccounts.model.stages import Stages

if TYPE_CHECKING:
    from popaccounts.model.reliability.reconciling import Reconciler


def final_stocks_on_trial(plan: PeriodPlan, inputs: Inputs, knowns: Knowns) -> Floats:
    """The final stocks that these known values lead to, before any stage. Nothing is reported."""
    events = PeriodSolver(replace(plan, stages=(), reliability=None), inputs, [], []).solve(KnownParts(knowns))
    return next(event for event in events if isinstance(event, PeriodSolved)).accounts.final_stocks()


class PeriodSolver:
    """Solves one period. It adds to the findings that it is given, and passes on the `records` of its inputs.

    `carried_variance`, (accounts, zones), is that of an opening stock which the period before has left.
    """

    def __init__(
        self,
        plan: PeriodPlan,
        inputs: Inputs,
        findings: list[Finding],
        records: Sequence[Columns],
        carried_variance: Floats | None = None,
    ) -> None:
        self.plan, self._findings, self._records = plan, findings, list(records)
        self._carried_variance = carried_variance
        self.final_variance = np.zeros(plan.layout.shape)
        """What the stated errors give the final populations, once a period with no published ones is solved."""
        self._stages = Stages(plan.stages, inputs, plan.period)
        self._accounts = plan.scheme.new_accounts(plan.existed, plan.born)
        self._reconcilers: dict[Converged, Reconciler] = {}

    def solve(self, knowns: KnownParts) -> Generator[Event, None, Accounts]:
        """Yields the period's events, and returns its finished accounts."""
        plan = self.plan
        together = any(stage.takes_all_accounts or plan.scheme.stages_take_all_accounts for stage in plan.stages)

        group = plan.group(infants=False)
        parents = yield from self._estimate(group, group.own(knowns))
        estimates = [parents]
        if together:
            self._accounts.add_estimate(parents)
        else:
            yield from self._settle(group, estimates)
        if plan.layout.is_born.any():
            group = plan.group(infants=True)
            infants = complete_infants(group.own(knowns), parents.knowns, self._accounts, plan)
            estimates.append((yield from self._estimate(group, infants)))
            if not together:
                yield from self._settle(group, estimates[1:])
        if together:
            has_hazards = self._accounts.has_hazards
            self._accounts = plan.scheme.new_accounts(plan.existed, plan.born)
            self._accounts.has_hazards = has_hazards
            yield from self._settle(group, estimates)

        accounts = self._accounts
        accounts.credit_births(estimates[-1].knowns.of(Component.BIRTHS))
        yield PeriodSolved(plan, accounts, self._findings + contradictions(accounts), [], self._records)
        return accounts

    def _estimate(self, group: Group, knowns: KnownParts) -> Generator[Event, None, Converged]:
        stated, reconciler = knowns, None
        if self.plan.reliability:
            from popaccounts.model.reliability import reconciling  # It needs scipy, which is slow to import.

            reliability, variance = self.plan.reliability, self._carried_variance
            reconciler = reconciling.Reconciler(self.plan, group, knowns.joined(), reliability, variance)
            reconciled, records, findings = reconciler.reconcile()
            knowns = KnownParts(reconciled)
            self._records += records
            self._findings += findings
        # Where the closure has been solved beforehand, scaling any flow down would undo it.
        if self.plan.kind == "historical" or group.existed.closure != self.plan.existed.closure:
            knowns, iterations, findings = with_remainders(group, knowns, self.plan.totals_are_net)
        else:
            knowns, iterations, findings = within_limits(group, knowns)
        self._findings += findings
        yield GroupBegun(self.plan, knowns, stated)
        estimate = Converged(knowns)
        for last in iterations:
            estimate.add(last)
            self._accounts.note(last, group.options)
            yield Iterated(self.plan, group, last)
        if not last.converged.all():
            raise RunError(self._not_converged(last, group))
        if reconciler:
            self._reconcilers[estimate] = reconciler
        return estimate

    def _settle(self, group: Group, estimates: list[Converged]) -> Iterator[Event]:
        """Pass the estimates through the stages, and add the final cells to the accounts."""
        plan, accounts = self.plan, self._accounts
        settled = Settled(plan, group, tuple(estimates), [])
        if plan.stages:
            knowns = Knowns.concat([own.knowns.joined() for own in estimates])
            settled = settled._replace(stages=self._stages.apply(group, knowns, settled.cells))
            for _, result in settled.stages:
                self._findings += result.findings
                # A move rule's own exposure belongs to the cells that it made, and those are gone.
                accounts.own_exposure[:, result.accounts] = np.nan
            accounts.add(settled.cells)
        else:
            for own in estimates:
                accounts.add_estimate(own)
        require_none_barred(lambda: settled.cells, plan.layout, str(plan.period))
        yield settled
        for own in estimates:
            if reconciler := self._reconcilers.get(own):
                knowns, final = own.knowns.joined(), Cells.concat(settled.cells)
                if Component.FINAL_POPULATION not in knowns.components:
                    self.final_variance += reconciler.final_variance(knowns, final)
                errors, findings = yield from cell_errors(plan, group, reconciler, self._stages, final)
                self._records += errors
                self._findings += findings

    def _not_converged(self, last: Iteration, group: Group) -> str:
        worst_first = np.argsort(-last.change)[: int((~last.converged).sum())]
        names = (f"({self.plan.layout.describe(account)})" for account in last.accounts[worst_first])
        return (
            f"These accounts of {self.plan.period} did not converge in {last.number} iterations: {some(names, 10)}. "
            f"The largest change was still {last.change.max():.2g}, against a tolerance of "
            f"{group.options.tolerance:g}. Raise method.max_iterations, or look for stocks and flows that "
            "contradict each other. v_iterations shows the course of each account."
        )
