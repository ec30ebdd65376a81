"""The groups of accounts that a period is solved in: those who existed, and then their infants."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from popaccounts.model.age_groups.steps import AgeGroupModel
from popaccounts.model.arrays import Flags
from popaccounts.model.estimation.aggregate import AggregateModel
from popaccounts.model.estimation.block import Block
from popaccounts.model.estimation.cohort import CohortModel
from popaccounts.model.estimation.iteration import Estimator, Iteration, iterate
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import Options
from popaccounts.model.projection.transitions import TransitionRound


@dataclass(frozen=True)
class Group:
    layout: Layout
    existed: Options
    born: Options
    infants: bool
    """Whether this is the `born` cohort, or all the others."""

    @property
    def options(self) -> Options:
        return self.born if self.infants else self.existed

    @property
    def members(self) -> Flags:
        return self.layout.is_born == self.infants

    def iterations(self, knowns: Knowns) -> Iterator[Iteration]:
        accounts = np.flatnonzero(self.members)
        first, shape = int(accounts[0]), (len(accounts), self.layout.shape[1])
        own = knowns.with_columns(account=knowns.account - np.int32(first)) if first else knowns
        parents = self.layout.parents(self.existed.fertile_sex) if self.layout.is_aggregate else None
        if self.options.by_transitions:
            result = TransitionRound.of(own, shape, (self.infants,) if parents is None else (False, True), parents)
            return iter([Iteration(1, accounts, np.zeros(len(accounts)), np.ones(len(accounts), bool), result)])
        model: Estimator
        if self.layout.geometry is not None:
            cohorts = accounts // len(self.layout.sexes)
            model = AgeGroupModel.of(own, shape, cohorts, self.layout.geometry, self.infants)
        elif parents is not None:
            model = AggregateModel.of(own, shape, self.existed, self.born, parents)
        else:
            model = CohortModel(Block.of(own, shape, self.infants, self.options))
        return iterate(model, self.options.tolerance, self.options.max_iterations, first)
