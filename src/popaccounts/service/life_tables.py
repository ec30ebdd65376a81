"""Makes and stores the life tables of a run, each as soon as the periods that it reads are solved."""

import numpy as np

from popaccounts.model.arrays import Floats
from popaccounts.model.findings import Finding
from popaccounts.model.inputs import Period
from popaccounts.model.life_tables.chances import Fallback
from popaccounts.model.life_tables.experience import Experience, experience_of
from popaccounts.model.life_tables.methods import chances_by
from popaccounts.model.life_tables.rows import chance_rows, fertility_rows, table_rows
from popaccounts.model.life_tables.table import follow
from popaccounts.model.results import Accounts
from popaccounts.store import schema
from popaccounts.store.recorder import Recorder
from popaccounts.store.steps import Step
from popaccounts.study.planning.life_tables import followers, life_table_ages, life_table_method
from popaccounts.study.planning.plan import PeriodPlan, Plan


class LifeTables:
    def __init__(self, plan: Plan, recorder: Recorder, first_accounts: dict[int, int]) -> None:
        self._method, self._settings = life_table_method(plan), plan.settings.life_table
        self._plan, self._recorder, self._firsts = plan, recorder, first_accounts
        self._plans = {planned.period: planned for planned in plan.periods}
        self._waiting = followers(plan)
        self._held: dict[Period, list[Experience]] = {}

    def add_accounts(self, plan: PeriodPlan, accounts: Accounts) -> None:
        if self._method is None:
            return
        layout = plan.layout
        if layout.geometry is None and accounts.births.any():
            with self._recorder.step(plan.period.start, self._firsts[plan.period.start], layout.shape) as step:
                step.add(schema.exact_age_births, fertility_rows(accounts))
        self.add(plan, [experience_of(accounts, sex) for sex in range(len(layout.sexes))])

    def add(self, plan: PeriodPlan, by_sex: list[Experience]) -> None:
        held, waiting = self._held, self._waiting
        held[plan.period] = by_sex
        for period in [period for period in held if waiting.get(period) in held]:
            planned, following = self._plans[period], held[waiting.pop(period)]
            with self._recorder.step(period.start, self._firsts[period.start], planned.layout.shape) as step:
                for sex, pair in enumerate(zip(held[period], following, strict=True)):
                    self._write(step, planned, sex, *pair)
        # Only what a table still waits for is kept, so memory does not grow with the periods.
        needed = {*waiting, *waiting.values()}
        self._held = {period: kept for period, kept in held.items() if period in needed}

    def _write(self, step: Step, plan: PeriodPlan, account: int, own: Experience, following: Experience) -> None:
        assert self._method is not None
        ages = life_table_ages(self._plan, plan)
        fallbacks: list[Fallback] = []
        chances = chances_by(self._method, own, following, ages, plan.existed, fallbacks)
        step.add(schema.life_chances, chance_rows(account, chances, ages))
        from_birth, by_births = follow(chances, ages), self._settings.radix == "births"
        shares = _shares(own.births, fallbacks) if by_births else None
        for start in sorted({0, *map(from_birth.ages.index, self._settings.origin_ages)}):
            table = follow(chances[start:], ages[start:]) if start else from_birth
            radix = np.ones(len(own.births)) if shares is None else shares @ from_birth.survivors[start]
            step.add(schema.life_tables, table_rows(account, table, ages[start:], radix))
        step.findings([_finding(fallback, plan, account) for fallback in fallbacks])


def _shares(births: Floats, fallbacks: list[Fallback]) -> Floats:
    counted = np.maximum(births, 0)
    if not counted.any():
        fallbacks.append(Fallback("no_births", "There are no births, so the regions share the radix equally."))
        counted = np.ones(len(births))
    return counted / counted.sum()


def _finding(fallback: Fallback, plan: PeriodPlan, sex: int) -> Finding:
    """Filed under the cohort of the same ages, or the last."""
    layout = plan.layout
    cohort = max(position for position, age in enumerate(layout.existing) if age.lower <= fallback.age)
    region = None if fallback.region is None else fallback.region + 1
    return Finding(fallback.kind, fallback.message, cohort * len(layout.sexes) + sex, region)
