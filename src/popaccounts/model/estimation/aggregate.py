"""The aggregate model (1972 paper, sections 3 to 5): all ages together.

Those who existed and those born share one death total, and so one death rate. The born rows are
solved from that rate alone, and the existed rows take what is left of each column.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.codes import Component, Split
from popaccounts.model.core import death_rates, one_round
from popaccounts.model.estimation.block import Block, Estimate
from popaccounts.model.estimation.cohort import BlocksRound
from popaccounts.model.estimation.iteration import Quantities
from popaccounts.model.estimation.migrants import flow_base
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.estimation.solution import Pooled
from popaccounts.model.estimation.streams import Weights
from popaccounts.model.knowns import KnownParts
from popaccounts.model.options import Options
from popaccounts.model.zones import Shape

FIELDS = len(Estimate._fields)


@dataclass(frozen=True)
class AggregateEstimator:
    """Solves those who existed and those born together. Its state is an `Estimate` for each."""

    existed: Block
    born: Block
    fertility: Floats
    """Rates, by the child's account, where births are not counted."""
    parents: Floats
    """Which accounts' exposures produce the births of each account."""
    coupled = True

    @classmethod
    def of(cls, knowns: KnownParts, shape: Shape, existed: Options, born: Options, parents: Floats) -> Self:
        """Arrange known values as the two blocks. `parents` is the (sexes, sexes) matrix of `Layout.parents`."""
        births = knowns.of(Component.BIRTHS)
        blocks = Block.of(knowns, shape, False, existed), Block.of(knowns, shape, True, born)
        return cls(*blocks, births.take(births.is_rate).by_region(shape), parents)

    def first_state(self) -> Quantities:
        """The estimate to start from."""
        existed = self.existed.first_estimate()
        born = replace(self.born, initial=self._births(existed)).first_estimate()
        born = born._replace(final=np.zeros_like(born.final))
        # The paper's first death rate is over the initial population alone. Hazards need the infants' own time.
        if not move_rule(self.existed.options).has_own_exposure:
            born = born._replace(exposure=np.zeros_like(born.exposure))
        return [*existed, *born]

    def step(self, state: Quantities) -> BlocksRound:
        """One round: the common death rate, then the infants' cells, then everyone else's."""
        existed, born = Estimate(*state[:FIELDS]), Estimate(*state[FIELDS:])
        born = born._replace(initial=self._births(existed))
        # As a base for immigration rates, the final population is that of all ages.
        existed = existed._replace(final=existed.final + born.final)
        options = self.existed.options
        deaths = existed.deaths if options.death_exposure == "stayers" else existed.deaths + born.deaths
        mortality = death_rates(self.existed, deaths, existed.exposure + born.exposure)

        shares = self._shares(existed.initial, born.initial)
        emigrants = None
        given = any(stream.component == Component.EMIGRATION for stream in self.born.streams)
        if options.closure == "residual_emigrants" and not given:
            emigrants = shares[Split.INFANTS_BESIDE] * existed.emigrants
        bases = _bases(self.born, born, self.existed, existed, shares)
        infants = one_round(self.born, born, Pooled(mortality, bases, emigrants=emigrants))
        bases = _bases(self.existed, existed, self.existed, existed, shares)
        return BlocksRound((one_round(self.existed, existed, Pooled(mortality, bases, infants)), infants))

    def take(self, keep: Flags) -> Self:
        """Never called: births tie the sexes together, so no account drops out early."""
        raise AssertionError("coupled accounts converge together")

    def _births(self, existed: Estimate) -> Floats:
        by_mother = self.fertility * (self.parents @ existed.birth_exposure)
        return self.born.initial + self.born.shape.zones.states.of_newborn(by_mother)

    def _shares(self, stock: Floats, births: Floats) -> Floats:
        """The share of a flow that each kind of `Split` takes, by region."""
        within = ratio(births / 2, stock + births / 2)
        beside = self.born.options.infant_migration_share * ratio(births, stock)
        return np.stack([np.ones_like(stock), 1 - within, within, beside])


def _bases(block: Block, own: Estimate, existed: Block, all_ages: Estimate, shares: Floats) -> list[Weights]:
    """A rate for all ages has the base of those who existed, also for the infants' part of it."""
    return [
        flow_base(stream, block, own)
        if stream.split == Split.WHOLE
        else flow_base(stream, existed, all_ages).times(shares[stream.split], stream.from_outside)
        for stream in block.streams
    ]
