"""No ages at all (1972 paper).

There is one account for each sex. It has two sets of rows, for those who existed at the start of the period and for
those born in it. The two share one count of deaths and one final population.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags
from popaccounts.model.codes import Component, Split
from popaccounts.model.estimation.aggregate import AggregateEstimator
from popaccounts.model.estimation.iteration import Estimator
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.options import Options
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.zones import Shape


class AllAges(AgeScheme):
    """The scheme of the aggregate model."""

    def estimator(self, knowns: KnownParts, shape: Shape, existed: Options, born: Options, infants: bool) -> Estimator:
        """Both sets of rows together, at one death rate."""
        both = AggregateEstimator.of(knowns, shape, existed, born, self.layout.parents(existed.fertile_sex))
        return replace(both, existed=self.with_bars(both.existed, infants), born=self.with_bars(both.born, infants))

    def initial_states(self, infants: bool) -> tuple[bool, ...]:
        """Every account has both."""
        return False, True

    def make_whole_stock(self, ages: Sequence[Age], cohort: Age) -> bool:
        """Whatever ages a stock has are summed."""
        return True

    @property
    def has_every_age(self) -> bool:
        """The one cohort takes in everyone."""
        return True

    def as_moves(self, flows: Knowns) -> Knowns:
        """Those who existed and those born share the moves, in proportion to their time at risk."""
        splits = (False, Split.WITHOUT_INFANTS), (True, Split.INFANTS_WITHIN)
        return Knowns.concat([flows.with_columns(born=born, split=split, is_moves=True) for born, split in splits])

    def rows_holding(self, component: Component) -> Flags:
        """Infants have migration rates of their own, and share the death rate of all ages."""
        every = np.ones(self.layout.shape[0], bool)
        return np.stack([every, every & (component not in (Component.DEATHS, Component.BIRTHS))])
