"""The cohort model (1981 manual, section 3): each cohort and sex is an account of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.estimation.block import Block, Estimate
from popaccounts.model.estimation.migrants import flow_base
from popaccounts.model.estimation.rounds import Mortality, Operands, Solution, solve_block
from popaccounts.model.exposure import death_rate


@dataclass(frozen=True)
class BlocksRound:
    """A round made of one solution for each initial state."""

    solutions: tuple[Solution, ...]

    def next_state(self) -> Floats:
        return np.stack([array for solution in self.solutions for array in solution.next_estimate()], axis=1)

    def watched(self) -> Floats:
        return np.stack([array for solution in self.solutions for array in solution.watched()], axis=1)

    def cells(self) -> list[Cells]:
        return [part for solution in self.solutions for part in solution.cells()]

    def margins(self) -> dict[bool, Margins]:
        return {solution.block.born: solution.margins for solution in self.solutions}

    def operands(self) -> Operands:
        return Operands.concat([solution.operands() for solution in self.solutions])


def mortality_of(block: Block, estimated_deaths: Floats, at_risk: Floats) -> Mortality:
    """The given rate, or deaths over exposure. Deaths that are solved for come from the last round."""
    solved = block.options.closure == "residual_deaths" or block.options.death_exposure == "stayers"
    deaths = estimated_deaths if solved else block.deaths
    rate = np.where(block.has_death_rate, block.death_rate, death_rate(deaths, at_risk, block.born))
    return Mortality(np.where(block.has_death_rate, rate * at_risk, deaths), at_risk, rate)


@dataclass(frozen=True)
class CohortModel:
    block: Block
    coupled = False

    def first_state(self) -> Floats:
        return np.stack(self.block.first_estimate(), axis=1)

    def step(self, state: Floats) -> BlocksRound:
        block, estimate = self.block, Estimate(*state.swapaxes(0, 1))
        mortality = mortality_of(block, estimate.deaths, estimate.exposure)
        bases = [flow_base(stream, block, estimate) for stream in block.streams]
        return BlocksRound((solve_block(block, estimate, mortality, bases),))

    def take(self, keep: Flags) -> Self:
        return type(self)(self.block.take(keep))
