"""Age groups of any width, unrelated to the period (Wilson and Rees, 1974).

People who start in one group may end in several, so each cell also carries the group at the end of the period or at
death. The mathematics is in `model/age_groups/`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.age_groups import spreading
from popaccounts.model.age_groups.closures import MissingTable
from popaccounts.model.age_groups.frame import AgeGroupFrame
from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.age_groups.results import AgeGroupAccounts
from popaccounts.model.age_groups.steps import AgeGroupEstimator
from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.balancing.frame import Frame
from popaccounts.model.codes import Component, Method
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.iteration import Estimator
from popaccounts.model.findings import Finding
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.life_tables.experience import Experience, births_by_region
from popaccounts.model.options import Options
from popaccounts.model.projection.chaining import carried_forward
from popaccounts.model.results import Accounts
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.zones import Shape


@dataclass(frozen=True)
class AgeGroups(AgeScheme):
    """The scheme of the age-group model."""

    geometry: Geometry = field(compare=False)

    # The starting groups share their columns with each other, and with those born.
    stages_take_all_accounts = True
    infants_follow_given_flows = True
    # A younger group's migrants end at other ages, so its rates would not fit.
    lends_flows_between_ages = False
    # A narrow group's rate per period may rightly be far above the cohort model's limit.
    limits_death_rates = False

    def estimator(self, knowns: KnownParts, shape: Shape, existed: Options, born: Options, infants: bool) -> Estimator:
        """The seven steps of the 1974 paper."""
        cohorts = np.flatnonzero(self.layout.is_born == infants) // len(self.layout.sexes)
        return AgeGroupEstimator.of(knowns.joined(), shape, cohorts, self.geometry, infants)

    def for_estimator(self, options: Options) -> Options:
        """The seven steps always go forward."""
        return replace(options, closure="forward")

    def completed(
        self, knowns: KnownParts, options: Options, final_stocks: Callable[[Knowns], Floats]
    ) -> tuple[KnownParts, list[Columns]]:
        """Any closure but `forward` first solves for the table that it lacks."""
        if options.closure == "forward":
            return knowns, []
        filled, record = MissingTable(self.layout, self.geometry, options).solve(knowns.joined(), final_stocks)
        return KnownParts(filled), [record]

    def carried_back(self, initial: Floats, base_final: Floats) -> tuple[Knowns, list[Finding]]:
        """The same stocks, as both periods have the same age groups."""
        stocks, findings = carried_forward(initial, self.layout)
        ages = self.layout.cohort[stocks.account]
        finals = stocks.with_columns(component=Component.FINAL_POPULATION, method=Method.CARRIED_BACK, final_age=ages)
        return finals, findings

    def new_accounts(self, existed: Options, born: Options) -> Accounts:
        """Accounts with no cells yet, whose rates will be by age at the event."""
        return AgeGroupAccounts(self.layout, existed, born, self.geometry)

    def frame(self, accounts: Ints, infants: bool) -> Frame:
        """One matrix for each sex, with all of its accounts."""
        return AgeGroupFrame(self.layout, self.geometry)

    def ages_at_end(self, cohort: Age) -> Age:
        """The same ages: here a final stock is filed under the account of its own age group."""
        return cohort

    def flows_by_final_age(self, flows: Knowns) -> Knowns:
        """Migrants end in each age group by the coefficient p."""
        return spreading.over_final_ages(flows, self.layout, self.geometry)

    def final_stocks(self, cells: Cells) -> Floats:
        """The survivors of all cohorts, under the account of the ages at which they end."""
        stocks = np.zeros(self.layout.shape)
        by_age = spreading.survivors_by_age(cells, self.layout, self.geometry).sum(axis=0)
        stocks[~self.layout.is_born] = by_age.reshape(-1, stocks.shape[1])
        return stocks

    def gaps_by_cohort(self, gaps: Cells, cells: Cells) -> Cells:
        """Several cohorts end in one age group, and share its gap."""
        return spreading.gaps_by_cohort(gaps, cells, self.layout, self.geometry)

    def among_mothers(self, cells: Cells, knowns: Knowns) -> Cells:
        """Infants are shared among their mothers' groups as the births are."""
        births = knowns.take(knowns.among([Component.BIRTHS]) & ~knowns.is_rate)
        return spreading.among_mothers(cells, births, self.layout, self.geometry)

    def infants_by_age(self, estimated: Knowns) -> Knowns:
        """Infants end in each age group by the coefficient pi."""
        return spreading.infants_by_age(estimated, self.geometry)

    def infants_by_mother(self, infants: KnownParts) -> KnownParts:
        """Infants who migrate from a region are shared among their mothers' groups."""
        return KnownParts(spreading.by_mother(infants.joined()))

    def vital_by_cohort(self, held: Knowns) -> Knowns:
        """What is held is by age at the event, and goes to every cohort that passes through that age."""
        return spreading.over_cohorts(held, self.layout, self.geometry)

    def account_at_event(self, vital: Knowns, component: Component) -> Ints:
        """A scenario selects births and deaths by the age at the event."""
        return self.layout.account(self.layout.sex[vital.account], vital.final_age)

    def experience(self, accounts: Accounts, sex: int) -> Experience:
        """Occurrences and exposures alone, as there are no cohorts to follow."""
        assert isinstance(accounts, AgeGroupAccounts)
        return Experience(accounts.occurrences(sex), births_by_region(accounts, sex))

    def coefficients(self) -> Iterable[dict[str, Any]]:
        """The shares and times that follow from the Lexis diagram, or that the user set."""
        return self.geometry.rows()
