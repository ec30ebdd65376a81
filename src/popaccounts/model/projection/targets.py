"""Turns targets, such as a total fertility of 1.4 by 2040, into a factor for each period.

An indicator moves in a straight line from its base value to its target. Each period is solved on trial until the
factors give those values. That happens before the run, so that a target which cannot be reached is refused with nothing
stored, and the run itself has only factors to apply.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.inputs import Inputs, Period
from popaccounts.model.plan import PeriodPlan, Plan
from popaccounts.model.projection.control import Controlling
from popaccounts.model.projection.factor_search import CLOSE_ENOUGH, LARGEST_FACTOR, FactorSearch
from popaccounts.model.projection.indicators import PeriodIndicators
from popaccounts.model.projection.projector import Projector
from popaccounts.model.projection.scenarios import Change, TargetStep
from popaccounts.model.results import Accounts
from popaccounts.model.series import rehearsal


@dataclass
class OutOfReach(Exception):
    """No factor gives a change's indicator the value that is `wanted` in a period."""

    change: Change
    plan: PeriodPlan
    wanted: float
    """NaN if the indicator has no base value to start from."""
    lowest: float = np.nan
    highest: float = np.nan
    """The values that its factor can give, while the other factors stay as they are."""


def meet_targets(plan: Plan, inputs: Inputs, years_lived: Mapping[Age, float]) -> list[Change]:
    """The plan's changes, with the steps of each that has a target. Raises `OutOfReach` if one cannot be met."""
    periods = [
        replace(own, reliability=own.reliability and replace(own.reliability, draws=0))
        for own in plan.periods
        if own.kind != "backcast"
    ]
    return _TargetSolver(replace(plan, periods=periods), inputs, years_lived).solve()


class _TargetSolver:
    """Changes go by their positions in the plan's list."""

    def __init__(self, plan: Plan, inputs: Inputs, years_lived: Mapping[Age, float]) -> None:
        self._plan, self._years_lived, self._changes = plan, years_lived, list(plan.changes)
        self._projector = Projector(plan)
        self._accounts_of = rehearsal(plan, inputs, self._projector)
        self._targets = {at: change.target for at, change in enumerate(plan.changes) if change.target}
        self._base_values: dict[int, list[float]] = {at: [] for at in self._targets}
        self._moves = _moves(plan.changes)
        self._searches: dict[tuple[int, ...], FactorSearch] = {}

    def solve(self) -> list[Change]:
        for period in self._plan.periods:
            in_force = self._in_force(period.period)
            accounts = self._meet(period, in_force) if in_force else self._accounts_of(period)
            indicators = PeriodIndicators(accounts, self._years_lived)
            for at, target in self._targets.items():
                if target.base.start <= period.period.start < target.base.end:
                    self._base_values[at].append(indicators.of(self._changes[at]))
            self._projector.remember(period, accounts)
        return self._changes

    def _in_force(self, period: Period) -> list[int]:
        """Of several targets for one figure, a scenario's takes over from the study's, and else the latest to begin."""
        begun = [at for at, target in self._targets.items() if target.line.start <= period.start]
        begun.sort(key=lambda at: (self._changes[at].scenario is not None, self._targets[at].line.start))
        inside = self._plan.periods[0].layout.zones.inside

        def figure(change: Change) -> tuple[object, ...]:
            counted = change.counted, change.regions[inside], change.destinations[inside]
            return change.component, *(flags.tobytes() for flags in counted)

        return sorted({figure(self._changes[at]): at for at in begun}.values())

    def _meet(self, plan: PeriodPlan, in_force: list[int]) -> Accounts:
        """Record the period's step for each target `in_force`, and return the accounts that they lead to."""
        period, changes = plan.period, self._changes
        bases = {at: float(np.mean(self._base_values[at])) for at in in_force}
        wanted = {at: self._targets[at].on_the_way(bases[at], period) for at in in_force}
        for at in in_force:
            if np.isnan(wanted[at]):
                raise OutOfReach(changes[at], plan, np.nan)
        before = {at: changes[at].factor(period.shifted(-1)) or 1.0 for at in in_force}

        # A scenario that halves immigration is to halve the study's target, and not to be undone by it.
        of_study = [at for at, change in enumerate(changes) if change.scenario is None]
        scaling = [at for at, own in enumerate(changes) if own.scenario and not own.target and own.acts_in(period)]
        scaled = [at for at in in_force if at in of_study and self._moves[at, scaling].any()]
        fixed: dict[int, float] = {}
        if scaled:
            alone = self._search(plan, of_study, {at: wanted[at] for at in in_force if at in of_study}, before)[0]
            fixed = {at: alone[at] for at in scaled}
        while True:
            to_meet = {at: value for at, value in wanted.items() if at not in fixed}
            try:
                factors, accounts = self._search(plan, range(len(changes)), to_meet, before | fixed)
                break
            except OutOfReach as miss:
                if all(isinstance(stage, Controlling) for stage in plan.stages):
                    raise
                # A given population outranks an assumption. A target that it rules out is met before the balancing.
                (blocked,) = (at for at in to_meet if changes[at] is miss.change)
                unbalanced = self._search(replace(plan, stages=()), range(len(changes)), to_meet, before | fixed)[0]
                fixed[blocked] = unbalanced[blocked]

        indicators = PeriodIndicators(accounts, self._years_lived)
        for at in in_force:
            step = TargetStep(factors[at], bases[at], wanted[at], indicators.of(changes[at]), at in fixed)
            changes[at] = changes[at].with_step(period, step)
        return accounts

    def _search(
        self, plan: PeriodPlan, applied: Sequence[int], wanted: dict[int, float], start: dict[int, float]
    ) -> tuple[dict[int, float], Accounts]:
        """The factors that give the `wanted` values under the `applied` changes, and the accounts that result."""
        latest: dict[tuple[float, ...], Accounts] = {}

        def solved(factors: dict[int, float]) -> Accounts:
            if (key := tuple(factors.values())) not in latest:
                latest.clear()
                tried = {at: self._changes[at].with_step(plan.period, TargetStep(own)) for at, own in factors.items()}
                self._projector.changes = [tried.get(at, self._changes[at]) for at in applied]
                latest[key] = self._accounts_of(plan)
            return latest[key]

        def measured(factors: dict[int, float], which: Sequence[int]) -> Floats:
            try:
                indicators = PeriodIndicators(solved(factors), self._years_lived)
            except RunError:
                return np.full(len(which), np.nan)
            return np.array([indicators.of(self._changes[at]) for at in which])

        factors = start | {at: 0.0 for at, value in wanted.items() if value == 0}
        if free := tuple(at for at, value in wanted.items() if value > 0):
            search = self._searches.setdefault(free, FactorSearch(self._moves[np.ix_(free, free)]))
            found = search.find(
                lambda tried: measured(factors | dict(zip(free, tried.tolist(), strict=True)), free),
                np.array([wanted[at] for at in free]),
                np.array([start[at] for at in free]),
            )
            factors |= zip(free, found.tolist(), strict=True)
        accounts, values = solved(factors), np.array(list(wanted.values()))
        missed = np.nan_to_num(np.abs(measured(factors, list(wanted)) - values) / np.maximum(values, 1), nan=np.inf)
        if (missed > max(CLOSE_ENOUGH, plan.existed.tolerance, plan.born.tolerance)).any():
            worst = list(wanted)[int(missed.argmax())]
            reach = _reach(lambda factor: measured(factors | {worst: factor}, [worst])[0], factors[worst])
            raise OutOfReach(self._changes[worst], plan, wanted[worst], *reach)
        return factors, accounts


def _reach(indicator: Callable[[float], float], nearest: float) -> tuple[float, float]:
    """The least and the most that a factor gives. Some in between are tried too, as an extreme may have no solution."""
    values = np.array([indicator(factor) for factor in (0, 1e-6, 0.01, 1, nearest, 30, LARGEST_FACTOR)])
    return float(np.fmin.reduce(values)), float(np.fmax.reduce(values))


def _moves(changes: Sequence[Change]) -> Flags:
    """(changes, changes): whether the indicator of the first counts any events that the second multiplies."""

    def share_any(first: str, second: str) -> Flags:
        ours, theirs = (np.array([getattr(change, name) for change in changes], np.float32) for name in (first, second))
        return ours @ theirs.T > 0

    components = np.array([change.component for change in changes])
    in_place = share_any("regions", "regions") & share_any("destinations", "destinations")
    return np.equal.outer(components, components) & share_any("counted", "accounts") & in_place
