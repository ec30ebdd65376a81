"""Makes the life tables of a run, each as soon as the periods that it reads are solved.

Some methods follow a period's cohorts into the next one, so a table may have to wait. Only what a table still waits for
is kept, and memory does not grow with the number of periods.
"""

from collections.abc import Iterator

import numpy as np

from popaccounts.model.arrays import Floats
from popaccounts.model.events import LifeTablesMade
from popaccounts.model.findings import Finding
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.life_tables.barred_ages import matters
from popaccounts.model.life_tables.chances import Fallback
from popaccounts.model.life_tables.experience import Experience
from popaccounts.model.life_tables.methods import chances_by
from popaccounts.model.life_tables.rows import chance_rows, table_rows
from popaccounts.model.life_tables.table import follow
from popaccounts.model.plan import PeriodPlan, Plan
from popaccounts.model.results import Accounts


def followers(plan: Plan) -> dict[Period, Period]:
    """The period that each one's cohorts are followed into. That is itself where there is none, or no need."""
    starting = {planned.period.start: planned for planned in plan.periods}
    follows = plan.life_table is not None and plan.life_table.method in ("flows", "accounts")
    found = {}
    for planned in plan.periods:
        later = starting.get(planned.period.end)
        found[planned.period] = later.period if follows and later and later.layout == planned.layout else planned.period
    return found


class LifeTableMaker:
    """Takes the periods of a run as they are solved, and gives the tables that each one completes."""

    def __init__(self, plan: Plan) -> None:
        self._options, self._has_no_accounts = plan.life_table, plan.model == "life_table"
        self._plans = {planned.period: planned for planned in plan.periods}
        self.years_lived = plan.life_table.years_lived if plan.life_table else {}
        self._waiting = followers(plan)
        self._held: dict[Period, list[Experience]] = {}

    def from_accounts(self, plan: PeriodPlan, accounts: Accounts) -> Iterator[LifeTablesMade]:
        """Take a period's finished accounts. Nothing comes of them if the run makes no life tables."""
        if self._options is None:
            return
        if plan.scheme.has_every_age and (births := plan.scheme.exact_age_births(accounts)):
            yield LifeTablesMade(plan, births, [])
        by_sex = [plan.scheme.experience(accounts, sex) for sex in range(len(plan.layout.sexes))]
        yield from self.from_experience(plan, by_sex)

    def from_experience(self, plan: PeriodPlan, by_sex: list[Experience]) -> Iterator[LifeTablesMade]:
        """Take a period's deaths, moves and exposures, for each sex of its layout."""
        held, waiting = self._held, self._waiting
        held[plan.period] = by_sex
        for period in [period for period in held if waiting.get(period) in held]:
            planned = self._plans[period]
            # A run with no accounts has no other event to carry its plan's findings.
            made = LifeTablesMade(planned, [], list(planned.findings if self._has_no_accounts else ()))
            for sex, pair in enumerate(zip(held[period], held[waiting.pop(period)], strict=True)):
                self._add_table(made, sex, *pair)
            yield made
        needed = {*waiting, *waiting.values()}
        self._held = {period: kept for period, kept in held.items() if period in needed}

    def _add_table(self, made: LifeTablesMade, sex: int, own: Experience, following: Experience) -> None:
        options, plan = self._options, made.plan
        assert options is not None
        ages, fallbacks = options.ages(plan.layout), list[Fallback]()
        chances = chances_by(options, own, following, ages, plan.layout.zones, plan.existed, fallbacks)
        made.tables.append(chance_rows(sex, chances, ages))
        whole = follow(chances, ages)
        shares = _shares(own.births, fallbacks) if options.radix == "births" else None
        for start in sorted({0, *(whole.ages.index(age) for age in options.origin_ages if age)}):
            table = follow(chances[start:], ages[start:]) if start else whole
            radix = np.ones(len(own.births)) if shares is None else shares @ whole.survivors[start]
            made.tables.append(table_rows(sex, table, ages[start:], radix))
        made.findings.extend(
            _finding(fallback, plan.layout, sex) for fallback in fallbacks if matters(fallback, plan.layout.zones)
        )


def _shares(births: Floats, fallbacks: list[Fallback]) -> Floats:
    counted = np.maximum(births, 0)
    if not counted.any():
        fallbacks.append(Fallback("no_births", "There are no births, so the regions share the radix equally."))
        counted = np.ones(len(births))
    return counted / counted.sum()


def _finding(fallback: Fallback, layout: Layout, sex: int) -> Finding:
    """Filed under the cohort of the same ages, or the last."""
    cohort = max(position for position, age in enumerate(layout.existing) if age.lower <= fallback.age)
    region = None if fallback.region is None else fallback.region + 1
    return Finding(fallback.kind, fallback.message, cohort * len(layout.sexes) + sex, region)
