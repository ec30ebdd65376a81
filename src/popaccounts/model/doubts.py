"""Looks over the results of a run for figures that cannot be right.

Planning has checked the tables. This checks what they do not give: projected and residual flows, finished accounts and
life tables. Each cause is raised once, with a count, when the last period is done.
"""

from collections import defaultdict

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import BORN
from popaccounts.model.arrays import Floats, sum_by
from popaccounts.model.codes import Component, Sex
from popaccounts.model.events import Event, LifeTablesMade, PeriodSolved
from popaccounts.model.findings import Finding
from popaccounts.model.levels import People, beyond, in_words
from popaccounts.model.life_tables.rows import TableRows
from popaccounts.model.options import SOLVED_FOR
from popaccounts.model.plan import PeriodPlan, Plan
from popaccounts.model.results import Accounts

SHORTEST_LIFE, LONGEST_LIFE = 15, 100
"""The mean age at death, in years."""
LEFT_TO_THE_OLDEST = 10
"""Years. A table that starts at a great age may have people live this much beyond it."""
EXPLAINING = ("implausible_rate", "absent_region", "few_deaths")
"""Where the tables have one of these findings, strange results are no news."""
REMEDIES = {
    "projected": "Check the scenario's changes, where scale = 1.1 adds a tenth, and projection.base_periods.",
    "backcast": "Ask for fewer projection.backward_periods.",
    "historical": "No table of flows gives them, so check the units and dates of the stocks, and method.closure.",
    "given": "Check the units and the periods of the accounts.",
}


class ResultDoubts:
    """Sees each event of a run, and adds its findings to the last of their sort."""

    def __init__(self, plan: Plan) -> None:
        self._is_given, self._life_table = plan.model == "given", plan.life_table
        self._is_explained = any(found.kind in EXPLAINING for own in plan.periods for found in own.findings)
        self._to_solve = {own.period for own in plan.periods}
        self._to_tabulate = set(self._to_solve)
        self._levels: dict[tuple[Component, str], list[tuple[PeriodPlan, float]]] = defaultdict(list)
        self._missed: list[tuple[PeriodPlan, Finding]] = []
        self._lives: list[tuple[float, str]] = []

    def seen(self, event: Event) -> Event:
        """The event, with any findings that are now complete."""
        if isinstance(event, PeriodSolved):
            self._missed += [(event.plan, found) for found in event.findings if found.kind == "margins_missed"]
            findings = [found for found in event.findings if found.kind != "margins_missed"]
            if not self._is_explained:
                self._measure_flows(event.plan, event.accounts)
            self._to_solve.discard(event.plan.period)
            return event._replace(findings=findings if self._to_solve else findings + self._on_accounts(event.plan))
        if isinstance(event, LifeTablesMade) and (tables := [t for t in event.tables if isinstance(t, TableRows)]):
            for rows in tables:
                self._measure_lives(event.plan, rows)
            self._to_tabulate.discard(event.plan.period)
            if self._lives and not (self._to_tabulate or self._is_explained or self._levels):
                return event._replace(findings=[*event.findings, self._on_lives()])
        return event

    def _measure_flows(self, plan: PeriodPlan, accounts: Accounts) -> None:
        layout, cause = plan.layout, "given" if self._is_given else plan.kind
        solved = SOLVED_FOR.get(plan.existed.closure, ())
        if cause == "historical" and not solved:
            return
        inside, sums = layout.zones.inside, accounts.region_sums()
        groups = [cohort for cohort in layout.cohorts if cohort != BORN]
        # The mean of both stocks, as a long period may begin with far fewer people than it ends with.
        stock = (accounts.existed.initial + accounts.existed.final)[:, inside].sum(axis=1) / 2
        counts = np.zeros((len(Sex), len(groups), 1))
        counts[list(layout.sexes), :, 0] = stock.reshape(-1, len(layout.sexes))[: len(groups)].T
        people, one_sex = People(counts, groups), layout.sexes in ((Sex.FEMALE,), (Sex.MALE,))
        flows = {
            Component.DEATHS: accounts.existed.deaths[:, inside].sum(),
            Component.BIRTHS: sums.births.sum() * (1 + one_sex),
            Component.MIGRATION: sums.internal_out.sum(),
            Component.IMMIGRATION: sums.immigration.sum(),
            Component.EMIGRATION: sums.emigration.sum(),
        }
        for component, events in flows.items():
            expected, limits = people.expected(component).sum() * layout.years, people.limits(component)
            if component not in (Component.DEATHS, Component.BIRTHS):
                # A scenario may well stop migration.
                limits = limits._replace(low=0)
            if events > 0 and (cause != "historical" or component in solved) and beyond(events, expected, limits):
                self._levels[component, cause].append((plan, events / expected))

    def _measure_lives(self, plan: PeriodPlan, rows: TableRows) -> None:
        assert self._life_table is not None
        youngest = self._life_table.ages(plan.layout)[0].lower
        if rows.origin_age[0] != youngest:
            return
        ages: Floats = youngest + sum_by(rows.origin, rows.years_lived, (len(plan.layout.zones),))
        sex = plan.layout.sexes[int(rows.account[0])]
        for zone in np.intersect1d(
            np.flatnonzero((ages < SHORTEST_LIFE) | (ages > max(LONGEST_LIFE, youngest + LEFT_TO_THE_OLDEST))),
            plan.layout.zones.states.born_into or rows.origin,
        ):
            place = [plan.layout.zones.codes[zone], *[sex.label] * (sex != Sex.ALL), str(plan.period)]
            self._lives.append((ages[zone], ", ".join(place)))

    def _on_accounts(self, last: PeriodPlan) -> list[Finding]:
        findings = []
        for (component, cause), found in self._levels.items():
            periods = some((str(plan.period) for plan, _ in found), 3)
            message = f"The {component.label} of {periods} cannot be right: the first has "
            findings.append(
                Finding("implausible_rate", f"{message}{in_words(component, found[0][1])}. {REMEDIES[cause]}")
            )
        if self._missed:
            (plan, first), *others = self._missed
            assert first.account is not None
            more = f" {len(others):,} more miss theirs, as v_balance_margins shows." if others else ""
            labels = [label for label in plan.layout.describe(first.account).split(", ") if label != "all"]
            message = (
                f"In the account ({', '.join([str(plan.period), *labels])}), {first.message}{more} "
                'Lower balance.tolerance, under balance.test = "margins".'
            )
            findings.append(Finding(first.kind, message, first.account if plan is last else None))
        return findings

    def _on_lives(self) -> Finding:
        years, place = max(self._lives, key=lambda life: abs(life[0] - (SHORTEST_LIFE + LONGEST_LIFE) / 2))
        more = f" {len(self._lives) - 1:,} more are outside {SHORTEST_LIFE} to {LONGEST_LIFE}." * (len(self._lives) > 1)
        return Finding(
            "implausible_rate",
            f"The life table has people live to {years:,.1f} on average ({place}).{more} Check the settings scale and "
            "per of deaths, and the deaths of the open age group. One that starts young makes life far too long.",
        )
