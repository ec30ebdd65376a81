"""Projection by transition rates: every cell is a fixed share of its row, so nothing needs iterating."""

from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import ROUNDING, Cells, Margins
from popaccounts.model.arrays import Floats
from popaccounts.model.codes import FLOWS, Component, Method
from popaccounts.model.core import exposure
from popaccounts.model.estimation.hazards import Hazards
from popaccounts.model.estimation.solution import Operands
from popaccounts.model.knowns import Knowns
from popaccounts.model.zones import Shape

TRANSITIONS = (
    Component.MIGRATION,
    Component.IMMIGRATION,
    Component.EMIGRATION,
    Component.DYING_CELLS,
    Component.BIRTHS,
)
"""The components whose rates make up a projection by transition rates."""


@dataclass(frozen=True)
class TransitionRound:
    """Accounts projected by transition rates, in the form of a single iteration."""

    parts: list[Cells]
    starting: dict[bool, Floats]
    """Row totals, by whether the rows are of those born."""
    shape: Shape

    @classmethod
    def of(cls, knowns: Knowns, shape: Shape, states: tuple[bool, ...], parents: Floats) -> "TransitionRound":
        """Apply the rates in `knowns`. An account with both initial `states` has births from its own stock."""
        initial, births = knowns.of(Component.INITIAL_POPULATION).by_region(shape), knowns.of(Component.BIRTHS)
        born = births.take(~births.is_rate).by_region(shape)
        if len(states) > 1:
            born += shape.zones.states.of_newborn(births.take(births.is_rate).by_region(shape) * (parents @ initial))
        totals = np.stack([initial, born])
        rates = knowns.of(*FLOWS, Component.DYING_CELLS)
        people = rates.value * totals[rates.born.astype(int), rates.account, rates.region(shape.zones)]
        died = rates.component == Component.DYING_CELLS
        parts = [Cells(rates.account, rates.born, rates.origin, died, rates.destination, people, Method.FROM_RATE)]
        account, region = shape.entries()
        for state in states:
            total = totals[int(state)]
            rest = total - Margins.of(parts[0].take(parts[0].born == state), shape).initial
            stayers = shape.in_regions(np.where(np.abs(rest) > ROUNDING * total, rest, 0))
            parts.append(Cells(account, state, region, False, region, stayers, Method.REST_OF_ROW))
        return cls([part.take(part.people != 0) for part in parts], {s: totals[int(s)] for s in states}, shape)

    def cells(self) -> list[Cells]:
        """The cells that are not zero, in several parts."""
        return self.parts

    def margins(self) -> dict[bool, Margins]:
        """The sums by zone: under False for people alive at the start, and under True for those born."""
        cells = Cells.concat(self.parts)
        return {born: Margins.of(cells.take(cells.born == born), self.shape) for born in self.starting}

    def summed(self) -> None:
        """None: the cells are listed already."""

    def hazards(self) -> list[Hazards]:
        """None: the transition rates hold the migrants who die."""
        return []

    def operands(self) -> Operands:
        """Only the row totals are operands here. The rates and exposures are results."""
        account, region = self.shape.entries()
        none = np.zeros(len(account))
        parts = []
        for born, margins in self.margins().items():
            figures = self.starting[born], exposure(margins, "multiregional", born, self.shape)
            total, at_risk = map(self.shape.in_regions, figures)
            parts.append(Operands(account, born, region, none, none, none, none, total, none, none, total, at_risk))
        return Operands.concat(parts)
