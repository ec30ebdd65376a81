"""The groups in which a period's accounts are solved: first those who existed at its start, and then their infants."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from popaccounts.model.arrays import Ints
from popaccounts.model.balancing.frame import Frame
from popaccounts.model.estimation.iteration import Iteration, iterate
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import Options
from popaccounts.model.projection.transitions import TransitionRound
from popaccounts.model.remembering import remembered
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.zones import Shape, Zones


@dataclass(frozen=True)
class Group:
    """Accounts that are estimated together."""

    scheme: AgeScheme
    existed: Options
    born: Options
    infants: bool
    """Whether these are the accounts of the cohort `born`, or all the others."""

    @property
    def layout(self) -> Layout:
        """The layout of the whole period, not only of this group."""
        return self.scheme.layout

    @property
    def options(self) -> Options:
        """The method that applies to this group."""
        return self.born if self.infants else self.existed

    @property
    def accounts(self) -> Ints:
        """The numbers of its accounts, which follow one another."""
        return np.flatnonzero(self.layout.is_born == self.infants)

    def frame(self) -> Frame:
        """How its cells are laid out as matrices, to be balanced."""
        return self.scheme.frame(self.accounts, self.infants)

    def own(self, knowns: KnownParts) -> KnownParts:
        """Those of a period's known values that are of this group's accounts."""
        return knowns.each(lambda part: _by_group(part, self.layout)[self.infants])

    def iterations(self, knowns: KnownParts) -> Iterator[Iteration]:
        """Estimate the group's cells from its known values. Each iteration is computed when it is asked for."""
        accounts, options = self.accounts, self.options
        first, shape = int(accounts[0]), Shape(len(accounts), self.layout.zones)
        own = knowns.each(lambda part: _for_estimator(part, shape.zones, first))
        if options.by_transitions:
            states, parents = self.scheme.initial_states(self.infants), self.layout.parents(self.existed.fertile_sex)
            result = TransitionRound.of(own.joined(), shape, states, parents)
            return iter([Iteration(1, accounts, np.zeros(len(accounts)), np.ones(len(accounts), bool), result)])
        estimator = self.scheme.estimator(own, shape, self.existed, self.born, self.infants)
        return iterate(estimator, options.tolerance, options.max_iterations, first)


@remembered
def _by_group(knowns: Knowns, layout: Layout) -> tuple[Knowns, Knowns]:
    """The rows of the other accounts, and those of the infants', which come last."""
    of_infants = knowns.account >= np.count_nonzero(~layout.is_born)
    return knowns.take(~of_infants), knowns.take(of_infants)


@remembered
def _for_estimator(knowns: Knowns, zones: Zones, first: int) -> Knowns:
    """With births under the state that the children start in, and the accounts numbered from 0."""
    knowns = knowns.placed(zones)
    return knowns.with_columns(account=knowns.account - np.int32(first)) if first else knowns
