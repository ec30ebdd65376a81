"""What the model needs to know about the way that a period treats age.

The answers given here hold where each cohort has an account of its own, and moves up one age group in each period.
A scheme overrides those that differ for it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.balancing.frame import Frame
from popaccounts.model.barred import barred_cells
from popaccounts.model.births import parent_index
from popaccounts.model.codes import Component
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.block import Block
from popaccounts.model.estimation.iteration import Estimator
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.findings import Finding
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.life_tables.experience import Experience, cohort_experience
from popaccounts.model.options import Options
from popaccounts.model.projection.chaining import carried_back
from popaccounts.model.results import Accounts
from popaccounts.model.zones import Shape


@dataclass(frozen=True)
class AgeScheme(ABC):
    """The accounts of a period, and how age works in them."""

    layout: Layout

    stages_take_all_accounts: ClassVar[bool] = False
    """Whether a stage such as balancing must wait for the infants, and take them together with the others."""
    infants_follow_given_flows: ClassVar[bool] = False
    """Whether infant migrants are estimated from their parents' flows as given, and not from the parents' cells."""
    lends_flows_between_ages: ClassVar[bool] = True
    """Whether a cohort with nobody at risk in the base of a projection may take a younger one's migration rates."""
    limits_death_rates: ClassVar[bool] = True
    """Whether a projected death rate has a limit, at which everyone dies within the period."""

    @abstractmethod
    def estimator(self, knowns: KnownParts, shape: Shape, existed: Options, born: Options, infants: bool) -> Estimator:
        """What fills the unknown cells of the infants' accounts, or of all the others, which are numbered from 0."""

    def for_estimator(self, options: Options) -> Options:
        """The options under which the estimator works. Their closure differs if `completed` has seen to it."""
        return options

    def completed(
        self, knowns: KnownParts, options: Options, final_stocks: Callable[[Knowns], Floats]
    ) -> tuple[KnownParts, list[Columns]]:
        """The known values with any that the closure must solve for before the estimator starts, and their records.

        `final_stocks` solves the period on trial.
        """
        return knowns, []

    def carried_back(self, initial: Floats, base_final: Floats) -> tuple[Knowns, list[Finding]]:
        """A backcast period's final stocks, from the `initial` ones of the period after, and findings."""
        return carried_back(initial, base_final, self.layout)

    def with_bars(self, block: Block, infants: bool) -> Block:
        """A block of the infants' accounts or of the others, with its barred cells if its move rule needs them."""
        barred = barred_cells(self.layout)
        if barred is None or not move_rule(block.options).has_own_exposure:
            return block
        return replace(block, barred=barred.kinds[barred.kind[int(block.born), self.layout.is_born == infants]])

    def new_accounts(self, existed: Options, born: Options) -> Accounts:
        """Accounts with no cells yet."""
        return Accounts(self.layout, existed, born)

    def initial_states(self, infants: bool) -> tuple[bool, ...]:
        """The kinds of row that the infants' accounts have, or the others': True for born, False for existed."""
        return (infants,)

    def frame(self, accounts: Ints, infants: bool) -> Frame:
        """How these accounts are laid out as matrices, to be balanced."""
        return Frame(self.layout, accounts, self.initial_states(infants))

    def ages_at_end(self, cohort: Age) -> Age:
        """The ages of the final stock that is filed under a cohort's account."""
        return cohort.after(self.layout.years)

    def make_whole_stock(self, ages: Sequence[Age], cohort: Age) -> bool:
        """Whether these age groups of a final stock are all of a cohort's, and no more."""
        final = self.ages_at_end(cohort)
        return sum(age.width for age in ages) == final.width and all(map(final.contains, ages))

    @property
    def has_every_age(self) -> bool:
        """Whether the cohorts run from 0 to an open group, as they must to be carried into another period."""
        return self.layout.existing[0].lower == 0 and self.layout.existing[-1].is_open

    def as_moves(self, flows: Knowns) -> Knowns:
        """Known values for counts of moves, each of which is by all the people of its account."""
        return flows.with_columns(born=self.layout.is_born[flows.account], is_moves=True)

    def flows_by_final_age(self, flows: Knowns) -> Knowns:
        """Flows of whole accounts, shared among the ages at which their people can end the period."""
        return flows

    def final_stocks(self, cells: Cells) -> Floats:
        """The survivors among these cells, (accounts, zones), each under the account that has their final stock."""
        return Margins.of(cells, self.layout.shape).final

    def gaps_by_cohort(self, gaps: Cells, cells: Cells) -> Cells:
        """The `gaps` to some final stocks, shared among the accounts whose `cells` end in those stocks."""
        return gaps

    def among_mothers(self, cells: Cells, knowns: Knowns) -> Cells:
        """Cells that start in a region, split where those of infants must tell their mothers' groups apart."""
        return cells

    def infants_by_age(self, estimated: Knowns) -> Knowns:
        """Estimated infant migrants, shared among the ages at which they can end the period."""
        return estimated

    def infants_by_mother(self, infants: KnownParts) -> KnownParts:
        """All the infants' known values, marked where the cells must tell their mothers' groups apart."""
        return infants

    def rows_holding(self, component: Component) -> Flags:
        """(initial states, accounts): the rows that need a rate of this component in a projection."""
        is_born = self.layout.is_born
        return np.stack([~is_born, is_born & (component != Component.BIRTHS)])

    def vital_by_cohort(self, held: Knowns) -> Knowns:
        """Births or deaths that a projection holds, as known values of the cohorts that they befall."""
        return held

    def account_at_event(self, vital: Knowns, component: Component) -> Ints:
        """For each row of births or of deaths, the account whose ages a scenario selects it by."""
        return parent_index(vital, self.layout) if component == Component.BIRTHS else vital.account

    def experience(self, accounts: Accounts, sex: int) -> Experience:
        """What a life table reads of finished accounts, for the sex at this position in the layout."""
        return cohort_experience(accounts, sex)

    def exact_age_births(self, accounts: Accounts) -> list[Columns]:
        """The fertility that goes with a life table, if the scheme has any."""
        return []

    def coefficients(self) -> Iterable[dict[str, Any]]:
        """The rows of `v_coefficients`: any figures of the scheme's own, which an auditor needs."""
        return ()
