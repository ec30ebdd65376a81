"""Gives each period beyond history its known values, from the periods solved before it.

A projected period starts with the survivors of the one before, and keeps the counts or rates of its base periods unless
a table or a scenario changes them. A backcast does likewise from the period after.
"""

from collections.abc import Sequence

import numpy as np

from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.codes import Component
from popaccounts.model.findings import Finding
from popaccounts.model.inputs import Period
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.plan import Held, PeriodPlan, Plan
from popaccounts.model.projection.base import Observed, hold, observe
from popaccounts.model.projection.chaining import carried_forward
from popaccounts.model.projection.past import Past
from popaccounts.model.projection.pool import pool_shares, summing_to_one
from popaccounts.model.projection.scenarios import scenario_factors
from popaccounts.model.results import Accounts

Need = tuple[Period, Component, str, str, str, str]


class Projector:
    """Keeps of each solved period only what later ones will ask for, so memory does not grow with their number."""

    def __init__(self, plan: Plan) -> None:
        self.changes = plan.changes
        """The search for a target's factors puts those that it tries here."""
        self._ahead = list(plan.periods)
        self._observed: dict[Need, Observed] = {}
        self._held: dict[Component, tuple[object, Knowns]] = {}
        self.past = Past(plan)
        self._final: Floats | None = None
        self._earliest: tuple[Floats, Floats] | None = None

    def remember(self, solved: PeriodPlan, accounts: Accounts) -> None:
        """Keep what later periods need of these finished accounts. Call it for every period, in the plan's order."""
        self._ahead.pop(0)
        self.past.remember(solved, accounts)
        wanted = {need: (held, later) for later in self._ahead for held in later.held for need in _needs(held, later)}
        self._observed = {need: observed for need, observed in self._observed.items() if need in wanted}
        for need, (held, later) in wanted.items():
            if need[0] == solved.period:
                self._observed[need] = observe(accounts, held.component, held.form == "rates", later.existed)
        if self._ahead and self._ahead[0].follows_on:
            self._final = accounts.next_stocks()
        if self._earliest is None or solved.kind == "backcast":
            self._earliest = accounts.existed.initial, self._earliest[1] if self._earliest else accounts.margins.final

    def stocks(self, plan: PeriodPlan) -> tuple[Knowns, list[Finding]]:
        """The stock that a period takes from the adjoining one. A period with a stock of its own takes none."""
        if plan.follows_on:
            assert self._final is not None
            return carried_forward(self._final, plan.layout)
        if plan.kind == "backcast":
            assert self._earliest is not None
            return plan.scheme.carried_back(*self._earliest)
        return Knowns.none(), []

    def complete(self, plan: PeriodPlan, stocks: Knowns, given: KnownParts) -> tuple[KnownParts, list[Finding]]:
        """Add to the `stocks` and the `given` values the base's counts or rates, under any scenario."""
        findings: list[Finding] = []
        parts = [stocks, *(self._under_scenario(part, plan, ()) for part in given.parts)]
        for held in plan.held:
            if held.is_replaced and held.component not in (Component.DEATHS, Component.BIRTHS):
                continue
            values = self._values(held, plan, findings)
            if held.is_replaced:
                values = _for_regions_left_out(values, given.of(held.component), findings)
            changed = self._under_scenario(values, plan, held.base)
            is_tilted = held.form == "shares" and changed is not values and (changed.scenario_factor != 1).any()
            parts.append(summing_to_one(values, changed, plan.layout.shape) if is_tilted else changed)
        return KnownParts(*parts), findings

    def _values(self, held: Held, plan: PeriodPlan, findings: list[Finding]) -> Knowns:
        """What is borrowed is reported once, in the first period that holds it."""
        needs = _needs(held, plan)
        if self._held.get(held.component, (None,))[0] != (needs, held.smoothed_with):
            base, smoother = [self._observed[need] for need in needs], self.past.smoother(held, plan)
            if held.form == "shares":
                values = pool_shares(base, plan.scheme, smoother)
            else:
                values, found = hold(base, held.component, held.form, plan.scheme, plan.existed, smoother)
                findings += found
            findings += smoother.findings if smoother else []
            self._held[held.component] = (needs, held.smoothed_with), values
        return self.past.with_trend(self._held[held.component][1], held, plan)

    def _under_scenario(self, knowns: Knowns, plan: PeriodPlan, base: Sequence[Period]) -> Knowns:
        if plan.kind != "projected":
            return knowns
        changes = [
            change
            for change in self.changes
            if knowns.components & {*change.components}
            and any(change.factor(period) != 1 for period in (plan.period, *base[-1:]))
        ]
        if not changes:
            # The very same table, with all that is remembered about it.
            return knowns
        factors = scenario_factors(changes, knowns, plan.period, plan.scheme)
        if base:
            # A base that is itself projected has had the scenario applied once already.
            factors = ratio(factors, scenario_factors(changes, knowns, base[-1], plan.scheme))
        return knowns.with_columns(value=knowns.value * factors, scenario_factor=factors)


def _needs(held: Held, plan: PeriodPlan) -> list[Need]:
    options = plan.existed
    how = held.form, options.birth_exposure, options.fertile_sex, options.immigration_base
    return [(period, held.component, *how) for period in held.base]


def _for_regions_left_out(held: Knowns, given: Knowns, findings: list[Finding]) -> Knowns:
    """New deaths or births for some regions do not mean that nobody dies or is born in the others."""
    rest = held.take(~np.isin(held.origin, given.origin))
    findings += [
        Finding(
            "values_held",
            f"The new {Component(rest.component[0]).label} leave this region out, so it holds its own.",
            None,
            region,
        )
        for region in np.unique(rest.origin).tolist()
    ]
    return rest
