"""Solves the accounts of one period, from its known values.

Those who existed at its start come first. They are iterated until they converge, and then pass through any stages,
such as balancing. Their finished accounts give the births and the infant migrants, and the infants are solved likewise.
Where the tables state errors, the known values may first be reconciled, and the finished cells get standard errors.
"""

from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from popaccounts.errors import RunError, some
from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats
from popaccounts.model.barred import require_none_barred
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.contradictions import contradictions
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.events import Drawn, Event, GroupBegun, Iterated, PeriodSolved, Settled
from popaccounts.model.findings import Finding
from popaccounts.model.groups import Group
from popaccounts.model.infants import complete_infants
from popaccounts.model.inputs import Inputs
from popaccounts.model.knowns import Knowns
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.limits import within_limits
from popaccounts.model.reliability.draws import Scatter
from popaccounts.model.reliability.stated import Reliability
from popaccounts.model.remainders import with_remainders
from popaccounts.model.results import Accounts
from popaccounts.model.stages import Estimated

if TYPE_CHECKING:
    from popaccounts.model.reliability.reconciling import Reconciler


class _Converged(NamedTuple):
    knowns: Knowns
    given: Cells
    estimated: list[Cells]
    reconciler: "Reconciler | None"


def final_stocks_on_trial(plan: PeriodPlan, inputs: Inputs, knowns: Knowns) -> Floats:
    """The final stocks that these known values lead to, before any stage. Nothing is reported."""
    events = PeriodSolver(replace(plan, stages=(), reliability=None), inputs, [], []).solve(knowns)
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
        self._stages = [(stage, stage.read(inputs, plan.period)) for stage in plan.stages]
        self._accounts = plan.scheme.new_accounts(plan.existed, plan.born)

    def solve(self, knowns: Knowns) -> Generator[Event, None, Accounts]:
        """Yields the period's events, and returns its finished accounts."""
        plan = self.plan
        of_infants = plan.layout.is_born[knowns.account]
        existed, infants = knowns.take(~of_infants), knowns.take(of_infants)
        together = any(stage.takes_all_accounts or plan.scheme.stages_take_all_accounts for stage in plan.stages)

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
            has_hazards = self._accounts.has_hazards
            self._accounts = plan.scheme.new_accounts(plan.existed, plan.born)
            self._accounts.has_hazards = has_hazards
            yield from self._settle(group, estimates)

        accounts = self._accounts
        accounts.credit_births(estimates[-1].knowns.of(Component.BIRTHS))
        yield PeriodSolved(plan, accounts, self._findings + contradictions(accounts), [], self._records)
        return accounts

    def _estimate(self, group: Group, knowns: Knowns) -> Generator[Event, None, _Converged]:
        stated, reconciler = knowns, None
        if self.plan.reliability:
            from popaccounts.model.reliability import reconciling  # It needs scipy, which is slow to import.

            reconciler = reconciling.Reconciler(self.plan, group, knowns, self.plan.reliability, self._carried_variance)
            knowns, records, findings = reconciler.reconcile()
            self._records += records
            self._findings += findings
        # Where the closure has been solved beforehand, scaling any flow down would undo it.
        if self.plan.kind == "historical" or group.existed.closure != self.plan.existed.closure:
            knowns, iterations, findings = with_remainders(group, knowns, self.plan.totals_are_net)
        else:
            knowns, iterations, findings = within_limits(group, knowns)
        self._findings += findings
        yield GroupBegun(self.plan, knowns, stated)
        estimated = []
        for last in iterations:
            estimated += last.converged_cells()
            self._accounts.note(last, group.options)
            yield Iterated(self.plan, group, last)
        if not last.converged.all():
            raise RunError(self._not_converged(last, group))
        given = knowns.cells()
        return _Converged(knowns, given.take(given.people != 0), estimated, reconciler)

    def _settle(self, group: Group, estimates: list[_Converged]) -> Iterator[Event]:
        """Pass the estimates through the stages, and add the final cells to the accounts."""
        cells = [part for own in estimates for part in (own.given, *own.estimated)]
        results = []
        for stage, tables in self._stages:
            knowns = Knowns.concat([own.knowns for own in estimates]).placed(self.plan.layout.zones)
            result = stage.apply(Estimated(self.plan.period, group, knowns, cells), tables)
            results.append((stage, result))
            cells = [result.cells]
            self._findings += result.findings
            # A move rule's own exposure belongs to the cells that it made, and those are gone.
            self._accounts.own_exposure[:, result.accounts] = np.nan
        require_none_barred(cells, self.plan.layout, str(self.plan.period))
        yield Settled(self.plan, group, cells, [part for own in estimates for part in own.estimated], results)
        self._accounts.add(cells)
        for own in estimates:
            if own.reconciler and self.plan.reliability:
                final = Cells.concat(cells)
                if not own.knowns.among([Component.FINAL_POPULATION]).any():
                    self.final_variance += own.reconciler.final_variance(own.knowns, final)
                if self.plan.reliability.draws:
                    yield from self._draw(group, own.reconciler, self.plan.reliability, final)

    def _draw(self, group: Group, reconciler: "Reconciler", wanted: Reliability, final: Cells) -> Iterator[Event]:
        """Take each draw of the figures through the estimate and the stages, and record how the cells scatter."""
        scatter = Scatter(final)
        # A stream for each period and group, so that none depends on how many numbers the others took.
        random = np.random.default_rng([wanted.seed, self.plan.period.start, group.infants])
        for number in range(1, wanted.draws + 1):
            # A draw that fails is counted, and reported with the others.
            with suppress(RunError):
                if (trial := reconciler.drawn(random)) is not None:
                    cells = trial.cells
                    for stage, tables in self._stages:
                        cells = stage.apply(
                            Estimated(self.plan.period, group, trial.knowns.placed(group.layout.zones), [cells]), tables
                        ).cells
                    scatter.add(cells)
            yield Drawn(self.plan, group, number)
        self._records += scatter.errors()
        self._findings += scatter.findings(wanted.draws)

    def _not_converged(self, last: Iteration, group: Group) -> str:
        worst_first = np.argsort(-last.change)[: int((~last.converged).sum())]
        names = (f"({self.plan.layout.describe(account)})" for account in last.accounts[worst_first])
        return (
            f"These accounts of {self.plan.period} did not converge in {last.number} iterations: {some(names, 10)}. "
            f"The largest change was still {last.change.max():.2g}, against a tolerance of "
            f"{group.options.tolerance:g}. Raise method.max_iterations, or look for stocks and flows that "
            "contradict each other. v_iterations shows the course of each account."
        )
