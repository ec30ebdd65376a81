"""Chooses the age schedule by which a table's counts are spread.

It is the first of three: the user's own, from the table `schedules`; that of the same table in the nearest period that
has full detail; and the standard. Each answers one question: how many events one member of a cohort can expect within
some ages.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.births import births_by_parent, of_parents
from popaccounts.model.codes import Component, Method, ScheduleSource, Sex, Triangle
from popaccounts.model.conversion import share_out
from popaccounts.model.inputs import Period, Slice
from popaccounts.model.lexis import AgeAt
from popaccounts.model.options import Options
from popaccounts.model.plan import Feed, Spread, Use
from popaccounts.model.schedules import AGES, FLAT, events_by_age, standard
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.spreading import targets_of
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS

if TYPE_CHECKING:
    from popaccounts.study.planning.schemes.base import SchemePlanner

ANY_AGE = Age(0, OPEN)
STAND_INS = {
    Component.IN_MIGRATION: Component.MIGRATION,
    Component.OUT_MIGRATION: Component.MIGRATION,
    Component.IMMIGRATION_TOTAL: Component.IMMIGRATION,
}
"""A component with no schedule of its own in the table takes that of another."""


@dataclass(frozen=True)
class Schedule:
    """Rates by single year of age, for each of a layout's sexes."""

    source: ScheduleSource
    rates: tuple[Floats, ...]
    years: int
    newborn: float
    """The share of the extra risk at age 0 that falls in the year of birth."""
    year: int = 0
    by_cohort: dict[Age, Floats] = field(default_factory=dict)
    """From another period: each cohort's events for one person, by sex. `rates` then only place them within it."""

    def spread(
        self,
        pool: tuple[object, ...],
        cohort: Age,
        ages: Age = ANY_AGE,
        age_at: AgeAt = "event",
        triangle: Triangle = Triangle.NONE,
    ) -> Spread:
        """The weights of a cohort's events that a table would list under these `ages`."""
        weights = []
        for position, rates in enumerate(self.rates):
            events = events_by_age(rates, cohort, self.years, age_at, triangle, self.newborn)[
                ages.lower : ages.upper
            ].sum()
            if self.by_cohort and events:
                whole = events_by_age(rates, cohort, self.years, "start", newborn=self.newborn).sum()
                events *= self.by_cohort[cohort][position] / whole
            weights.append(float(events))
        return Spread(pool, tuple(weights), self.source, self.year)


@dataclass(frozen=True)
class Schedules:
    """The schedules that could spread one table in one period. Each is worked out only if it is needed."""

    survey: Survey
    use: Use
    scheme: AgeScheme
    planner: "SchemePlanner"
    infants: Options

    @cached_property
    def best(self) -> Schedule:
        """The user's, or else the study's own, or else the standard."""
        return self._given() or self._own() or self.standard

    @cached_property
    def standard(self) -> Schedule:
        """The same for both sexes."""
        rates = standard(self.use.component)
        source = ScheduleSource.NONE if rates is FLAT else ScheduleSource.STANDARD
        newborn = self.infants.infant_death_share if self.use.component == Component.DEATHS else 0.5
        return Schedule(source, (rates,) * len(self.scheme.layout.sexes), self.scheme.layout.years, newborn)

    def _given(self) -> Schedule | None:
        if not self.survey.slices("schedules"):
            return None
        rows, component = self.survey.inputs.rows("schedules", Period(0, 0)), SPECS[self.use.table].components[0]
        wanted = [own for own in (component, STAND_INS.get(component, component)) if (rows.component == own).any()]
        if not wanted:
            return None
        rows, by_sex = rows.take(rows.component == wanted[0]), []
        for sex in self.scheme.layout.sexes:
            # A schedule of births is that of the mothers, whatever the sex of the child.
            kinds = (
                rows.sex == sex,
                rows.sex == Sex.ALL,
                np.full(len(rows), sex == Sex.ALL or component == Component.BIRTHS),
            )
            own = rows.take(next((kind for kind in kinds if kind.any()), kinds[0]))
            if not len(own):
                first = Slice(Period(0, 0), sex, ALL, False, True, 1, int(rows.line[0]))
                message = f"The schedule of {wanted[0].label} has no rows for the sex '{sex.label}'."
                self.survey.refuse("schedules", [first], message, "Add them, or give one schedule for both sexes.")
                return None
            rates = np.zeros(AGES)
            for age, rate in zip(map(Age.from_id, own.age), own.value, strict=True):
                rates[slice(*age) if age.is_numeric else slice(None)] += rate
            by_sex.append(rates)
        return replace(self.standard, source=ScheduleSource.GIVEN, rates=tuple(by_sex))

    def _own(self) -> Schedule | None:
        survey, use, layout = self.survey, self.use, self.scheme.layout
        has_wide = any(self._is_wide(piece) for piece in survey.slices(use.table, use.period))

        def has_detail(period: Period) -> bool:
            pieces = survey.slices(use.table, period)
            has_sexes = has_wide or all(piece.sex != Sex.ALL for piece in pieces)
            return period.years == layout.years and has_sexes and not any(p.is_rate or self._is_wide(p) for p in pieces)

        others = [period for period in survey.periods(use.table) if period != use.period and has_detail(period)]
        period = min(others, key=lambda other: abs(other.start - use.period.start), default=None)
        if period is None or (stock := nearest_stock(survey, period)) is None:
            return None
        events, people = self._by_account(replace(use, period=period)), self._by_account(stock)
        if use.component == Component.BIRTHS:
            people = of_parents(people, layout, self.infants.fertile_sex)
        elif BORN in layout.cohorts:
            people[layout.is_born] = people[: len(layout.sexes)]
        events, people = (own.sum(axis=1).reshape(len(layout.cohorts), -1) for own in (np.abs(events), people))
        if any(piece.sex == Sex.ALL for piece in survey.slices(use.table, period)):
            events, people = (np.broadcast_to(own.sum(axis=1, keepdims=True), own.shape) for own in (events, people))
        by_cohort = dict(zip(layout.cohorts, ratio(events, people), strict=True))
        return replace(self.standard, source=ScheduleSource.OWN, year=period.start, by_cohort=by_cohort)

    def _is_wide(self, piece: Slice) -> bool:
        return self.planner.is_wide(self.survey, self.use, piece, self.scheme.layout)

    def _by_account(self, use: Use) -> Floats:
        """(accounts, zones): a table in full detail, shared out as it would be in its own period."""
        layout, aside = self.scheme.layout, self.survey.afresh()
        pieces = {(piece.age, piece.born, piece.triangle): piece for piece in aside.slices(use.table, use.period)}
        shares = self.planner.shares(aside, use, pieces.values(), self.scheme, self.infants)
        feed = Feed(use, tuple(shares), Method.GIVEN, False, 1, (None, None))
        rows = aside.inputs.rows(use.table, use.period).with_columns(origin=1, destination=1)
        knowns = share_out(rows.with_columns(value=np.abs(rows.value)), feed, layout, list(targets_of(feed, layout)))
        return births_by_parent(knowns, layout) if use.component == Component.BIRTHS else knowns.by_region(layout.shape)


def nearest_stock(survey: Survey, period: Period) -> Use | None:
    """The published stock that is nearest to the start of a period, read as the people who start it."""
    stocks = [(table, own) for table in ("population", "mid_population") for own in survey.periods(table)]
    table, date = min(stocks, key=lambda stock: abs(sum(stock[1]) / 2 - period.start), default=("", period))
    return Use(Component.INITIAL_POPULATION, table, date, "start") if table else None
