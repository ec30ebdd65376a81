"""Sets each table of flows that a run uses beside the people whom it befell."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.codes import Component, Sex
from popaccounts.model.inputs import Rows
from popaccounts.model.levels import People, in_single_years, in_words, rounded
from popaccounts.model.life_tables.timing import with_probabilities_as_rates
from popaccounts.model.options import SOLVED_FOR
from popaccounts.model.plan import PeriodPlan, Plan, Use
from popaccounts.model.schedules import SURVIVORS, mothers
from popaccounts.study.planning.doubts.stocks import Stocks, by_sex_and_age
from popaccounts.study.planning.schedules import nearest_stock
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS

VITAL = (Component.DEATHS, Component.BIRTHS)
MANY = 1e6
"""People in each year of age, where rates have no stock: enough that chance explains nothing."""


def flows_of(survey: Survey, plan: Plan, stocks: Stocks) -> Iterator["TableFlow"]:
    """Each table and period that feeds the plan, once."""
    seen = set()
    for planned in plan.periods:
        for use in (feed.use for feed in planned.feeds):
            spec, key = SPECS[use.table], (use.table, use.period)
            is_used = use.component not in SOLVED_FOR.get(planned.existed.closure, ())
            if spec.is_flow and is_used and key not in seen and {"region", "origin"} & set(spec.keys):
                seen.add(key)
                if (flow := TableFlow(survey, planned, use, stocks)).groups:
                    yield flow


class TableFlow:
    """One table's rows for one period, with the events that the standard would give the same people.

    Rates are turned into events, so that both forms are judged alike. Those born in the period are left aside.
    """

    def __init__(self, survey: Survey, planned: PeriodPlan, use: Use, stocks: Stocks) -> None:
        self.planned, self.table, self.period = planned, use.table, use.period
        self.component, self._survey = SPECS[use.table].components[0], survey
        self.zones = len(survey.inputs.zones)
        pieces = [piece for piece in survey.slices(use.table, use.period) if not piece.born and piece.age != BORN]
        self.groups = sorted({piece.age for piece in pieces})
        self.sexes = {piece.sex for piece in pieces}
        self.is_rate = any(piece.is_rate for piece in pieces)
        self._has_infants = len(pieces) < len(survey.slices(use.table, use.period))
        self.stock = nearest_stock(survey, use.period)
        self._stocks = stocks

    @cached_property
    def rows(self) -> Rows:
        """The rows of those who were alive at the start, with any probabilities as rates."""
        rows = self._survey.inputs.rows(self.table, self.period)
        settings = self._survey.settings
        per = 1 if settings.table(self.table).per == "year" else self.period.years
        rows = with_probabilities_as_rates(rows, settings.life_table.years_by_age, per)
        return rows.take((rows.age != BORN.id) & (rows.born == 0)) if self._has_infants else rows

    @cached_property
    def zone(self) -> Ints:
        """For each row, the region whose people are at risk. It is 0 for a migrant from the pool."""
        rows = self.rows
        return rows.origin.clip(0) if SPECS[self.table].is_matrix else np.maximum(rows.origin, rows.destination)

    @cached_property
    def people(self) -> People:
        """The nearest stock, or with none a large one in the table's own groups."""
        if self.stock:
            return self._stocks.at(self.stock.table, self.stock.period)
        counts = np.zeros((len(Sex), len(self.groups), self.zones))
        sexes = [Sex.FEMALE] if self.component == Component.BIRTHS else sorted(self.sexes)
        counts[sexes, :, 1:] = MANY * (in_single_years(self.groups) @ SURVIVORS)[:, None]
        return People(counts, self.groups)

    @cached_property
    def ages(self) -> Flags:
        """(groups, AGES): the single years of each of the table's groups, as old as its people are in the stock."""
        timing, shift = self._survey.settings.table(self.table).age, 0
        if self.stock and timing in ("start", "end"):
            date = min(max(sum(self.stock.period) // 2, self.period.start), self.period.end)
            shift = date - (self.period.start if timing == "start" else self.period.end)
        return in_single_years(
            [
                age
                if age == ALL
                else Age((age.lower + shift) * (age.lower > 0), OPEN if age.is_open else age.upper + shift)
                for age in self.groups
            ]
        )

    @cached_property
    def listed(self) -> Flags:
        """(sexes, groups, zones): where the table has a row."""
        return by_sex_and_age(self.rows, self.groups, self.zone, self.zones, np.ones(len(self.rows))) > 0

    @cached_property
    def is_present(self) -> Flags:
        """By zone: whether any row names it."""
        ends = (self.zone, self.rows.destination.clip(0)) if SPECS[self.table].is_matrix else (self.zone,)
        return np.any([np.bincount(end, minlength=self.zones) for end in ends], axis=0)

    @cached_property
    def events(self) -> Floats:
        """By zone: the events of the period, without their signs. Births of one sex stand for twice as many."""
        values, is_births = np.abs(self.rows.value), self.component == Component.BIRTHS
        times = 1 + (is_births and self.sexes in ({Sex.FEMALE}, {Sex.MALE}))
        if not self.is_rate:
            return times * sum_by(self.zone, values, (self.zones,))
        settings = self._survey.settings
        times *= self.period.years if settings.table(self.table).per == "year" else 1
        at_risk = self.people.at_risk(self.component)
        if is_births and (settings.births_in(self.period).fertile_sex == "both" or self.people.sexes == [Sex.ALL]):
            at_risk = self.people.counts
        at_risk = self.ages @ self.people.spread.T @ at_risk
        rates = by_sex_and_age(self.rows, self.groups, self.zone, self.zones, values)
        # The sex of a birth is the child's, and a rate with no sex holds for both.
        at_risk[slice(None) if is_births else slice(Sex.ALL, Sex.ALL + 1)] = at_risk.sum(axis=0)
        return times * (rates * at_risk).sum(axis=(0, 1))

    @cached_property
    def uncovered(self) -> Flags:
        """Shaped like the stock: the sexes, groups and zones that no row of the table speaks of."""
        listed = self.listed
        is_sexless = self.component != Component.DEATHS or self.people.sexes == [Sex.ALL]
        listed = listed | (listed.any(axis=0) if is_sexless else listed[Sex.ALL])
        return self.people.spread @ self.ages.T @ listed == 0

    @cached_property
    def expected(self) -> Floats:
        """By zone: the period's events under the standard, among the people whom the table speaks of."""
        standard = self.people.expected(self.component, np.asarray(self.ages.any(axis=0))) * self.period.years
        if self.component == Component.DEATHS and self.is_rate:
            standard = standard * ~self.uncovered
        return standard.sum(axis=(0, 1)) * self.is_present

    @property
    def level(self) -> float:
        """The events of all regions, as a multiple of those expected."""
        return float(self.events.sum() / self.expected.sum()) if self.expected.any() else 0.0

    def in_words(self) -> str:
        """The level of all regions. Fertility rates are added up as they stand, so that the user can follow."""
        if not (self.is_rate and self.component == Component.BIRTHS and ALL not in self.groups):
            return in_words(self.component, self.level)
        years = 1 if self._survey.settings.table(self.table).per == "year" else self.period.years
        widths = np.array([mothers(group).width for group in self.groups])
        rates = by_sex_and_age(self.rows, self.groups, self.zone, self.zones, self.rows.value).sum(axis=(0, 2))
        return f"a total fertility of {rounded(rates @ widths / years / self.is_present.sum())}"
