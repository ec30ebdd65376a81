"""The finished accounts of the age-group model.

In the cohort model a cohort is also, near enough, an age. Here people pass through several age groups in one period,
so births, deaths and the time at risk are summed by the age at which they happen. In the arrays that result, an
account stands for its ages, whoever passes through them.
"""

from functools import cached_property

import numpy as np

from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.age_groups.outcomes import cohort_outcomes
from popaccounts.model.age_groups.rates import AgeRates, ByAge, by_age
from popaccounts.model.age_groups.spreading import survivors_by_age
from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.births import fertility, of_parents, parent_index
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.life_tables.rates import Occurrences
from popaccounts.model.options import Options
from popaccounts.model.results import Accounts, Ageing, EventsAtRisk, VitalEvents


class AgeGroupAccounts(Accounts):
    """`Accounts` whose rates are by age at the event."""

    def __init__(self, layout: Layout, existed: Options, born: Options, geometry: Geometry) -> None:
        super().__init__(layout, existed, born)
        self.geometry = geometry
        self.time_at_age = np.zeros((layout.shape[0], len(layout.existing), layout.shape[1]))
        """(accounts, age groups, zones): the exposure of each account at each age, before any balancing."""
        self.children = np.zeros(layout.shape)
        """Births by the parents' age at the birth, and the child's sex."""

    @cached_property
    def by_age(self) -> ByAge:
        """Deaths, exposures and survivors by age. Ask for it only once all the cells are added."""
        return by_age(self.cells, self.layout, self.geometry)

    def note(self, iteration: Iteration, options: Options) -> None:
        """Keep the time at each age, which fertility rates are applied to."""
        rows = iteration.operands
        self.time_at_age[rows.account, self.geometry.position(rows.age), rows.region] = rows.new_exposure

    def credit_births(self, births: Knowns) -> None:
        """Credit the births to the parents' cohorts, and also to their ages at the birth."""
        super().credit_births(births)
        self.children = self._by_parent(births.with_columns(mother_age=births.final_age))

    def parents_at_risk(self, rates: Knowns) -> Floats:
        """For each fertility rate, the time that its cohort of parents spends at its age."""
        layout = self.layout
        parents = of_parents(self.time_at_age.reshape(layout.shape[0], -1), layout, self.options[0].fertile_sex)
        place = self.geometry.position(rates.final_age) * layout.shape[1] + rates.origin
        return parents[parent_index(rates, layout), place]

    def observed_births(self, options: Options) -> VitalEvents:
        """Births by the parents' age at the birth, against their time at that age."""
        parents = of_parents(self.by_age.birth_exposure, self.layout, options.fertile_sex)
        return VitalEvents(self.children, parents, np.zeros(len(parents), bool))

    def observed_deaths(self, for_rates: bool) -> VitalEvents:
        """Deaths by age at death, against the time lived at that age."""
        own = self.by_age
        return VitalEvents(own.deaths, own.exposure, np.zeros(len(own.deaths), bool))

    def events_at_risk(self) -> EventsAtRisk:
        """Deaths and births by age at the event, with the time lived at that age."""
        own = self.by_age
        births = fertility(self.children, own.birth_exposure, self.layout, self.options[0].fertile_sex)
        return EventsAtRisk(own.deaths, own.exposure, births, own.birth_exposure, are_by_age=True)

    def final_stocks(self) -> Floats:
        """The survivors by their age at the end of the period."""
        return self.by_age.survivors

    def next_stocks(self) -> Floats:
        """The next period's initial stocks. They are the final ones, as it has the same age groups."""
        return self.final_stocks()

    def ageing(self) -> Ageing:
        """Survivors end in the age groups as these did, and where there were none by the coefficient p."""
        sexes, p = len(self.layout.sexes), self.geometry.p[: len(self.layout.cohorts), :, None, None]
        survivors = np.maximum(survivors_by_age(self.cells, self.layout, self.geometry), 0)
        in_all = survivors.sum(axis=1, keepdims=True)
        shares = np.where(in_all > 0, ratio(survivors, in_all), p)
        cohort, age, sex = np.nonzero(shares.any(axis=3))
        return Ageing(cohort * sexes + sex, age * sexes + sex, shares[cohort, age, sex])

    def published_finals(self, stocks: Knowns) -> Floats:
        """A stock of one age is shared among the cohorts that end in it, as their survivors are."""
        layout, sexes, published = self.layout, len(self.layout.sexes), super().published_finals(stocks)
        alive = self.cells.take(~self.cells.died)
        holder = self.geometry.position(alive.final_age) * sexes + alive.account % sexes
        survivors, stock = self.final_stocks(), published[holder, alive.destination]
        total = survivors[holder, alive.destination]
        counted = (total != 0) & ~np.isnan(stock)
        place = (alive.account * layout.shape[1] + alive.destination)[counted]
        shared = sum_by(place, alive.people[counted] / total[counted] * stock[counted], layout.shape)
        # A stock with no survivors to share it by stays with the account of its own ages.
        unshared = (survivors == 0) & ~np.isnan(published)
        has_any = (sum_by(place, np.ones(len(place)), layout.shape) > 0) | unshared
        has_any |= np.tile(~np.isnan(published[:sexes]), (len(layout.cohorts), 1))
        return np.where(has_any, shared + np.where(unshared, published, 0), np.nan)

    def summaries(self) -> list[Columns]:
        """The usual tables, and the events and exposures by age."""
        own, shape = self.events_at_risk(), self.layout.shape
        figures = own.deaths, own.exposure, own.births, own.birth_exposure, self.children
        return [AgeRates(*shape.entries(), *map(shape.in_regions, figures)), *super().summaries()]

    def in_place_of_cells(self) -> list[Columns]:
        """The survivors and deaths of each cohort by final age."""
        return [cohort_outcomes(self.cells, self.layout.shape)]

    def occurrences(self, sex: int) -> Occurrences:
        """For a life table: the deaths, moves and person-years by age of the sex at this position in the layout.

        Half of a cell's migrants move in the age group that they start in, and half in the one that they end in.
        """
        layout, cells = self.layout, self.cells_of(sex)
        groups, regions = len(layout.existing), layout.regions
        between_regions = layout.zones.flow(cells.origin, cells.destination) == Component.MIGRATION
        moved = cells.take(between_regions & (cells.origin != cells.destination))
        pair = (moved.origin.astype(np.int64) - 1) * regions + moved.destination - 1
        early, late = (
            sum_by(age.astype(np.int64) * regions**2 + pair, moved.people / 2, (groups, regions, regions))
            for age in (np.where(moved.born, 0, moved.account), self.geometry.position(moved.final_age))
        )
        deaths, at_risk = (
            array[sex :: len(layout.sexes), layout.zones.inside][:groups]
            for array in (self.by_age.deaths, self.by_age.exposure)
        )
        return Occurrences(deaths, early + late, layout.years * at_risk)
