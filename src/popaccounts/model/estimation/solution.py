"""What one round leaves behind: the accounts as they now stand, and the figures that they were computed from.

A round works on sums by region only. The cells themselves, which may be millions, are listed here, and only when
somebody asks for them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Array, Floats, Ints
from popaccounts.model.codes import EXTERNAL, Method
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.block import Block, Estimate, MigrantRisk, Mortality
from popaccounts.model.estimation.hazards import Hazards
from popaccounts.model.estimation.migrants import Migrants
from popaccounts.model.estimation.streams import Weights
from popaccounts.model.options import Closure
from popaccounts.model.region_sums import INTERNATIONAL, STAYED, CellSums

STAYER_METHODS: dict[Closure, Method] = {
    "forward": Method.REST_OF_ROW,
    "residual_migration": Method.REST_OF_ROW,
    "backcast": Method.REST_OF_COLUMN,
    "mid_period": Method.REST_OF_MID_POPULATION,
    "residual_emigrants": Method.REST_OF_COLUMN,
    "residual_deaths": Method.REST_OF_COLUMN,
}


@dataclass(frozen=True)
class Operands(Columns):
    """What the cells of an iteration were computed from, by region, and the exposure that they gave."""

    account: Ints
    born: Any
    region: Ints
    deaths: Floats
    exposure: Floats
    death_rate: Floats
    risk: Floats
    initial: Floats
    final: Floats
    emigrants: Floats
    birth_exposure: Floats
    new_exposure: Floats
    age: Any = NO_AGE
    """In the age-group model, a row is for the time that the account spends in one age group."""


class Diagonal(NamedTuple):
    """A block once its stayers are solved for. Arrays are (accounts, zones)."""

    margins: Margins
    death_method: Array
    """The equation that gave each region's dying stayers."""
    emigrants: Floats
    """Surviving emigrants where they are solved for, else zero."""


class Exposures(NamedTuple):
    """The populations at risk that a round's accounts give. Each is (accounts, zones)."""

    of_deaths: Floats
    of_births: Floats
    multiregional: Floats
    """The test of convergence watches this one, whichever kinds the settings choose for the other two."""


class Summed(NamedTuple):
    """All that finished accounts need to know of a round's given and estimated cells, found without listing them."""

    sums: list[CellSums]
    negative: list[Cells]
    """The cells that are below zero."""


@dataclass(frozen=True)
class Solution:
    """A block after one round: what the round started from, and the result of each of its four steps."""

    block: Block
    used: Estimate
    mortality: Mortality
    risk: MigrantRisk
    hazards: Hazards | None
    migrants: Migrants
    diagonal: Diagonal
    exposures: Exposures

    @property
    def margins(self) -> Margins:
        """The sums of the block's cells by zone."""
        return self.diagonal.margins

    def next_estimate(self) -> Estimate:
        """What the next round starts from."""
        options, margins, in_regions = self.block.options, self.margins, self.block.shape.without_outside
        return Estimate(
            self.exposures.of_deaths,
            in_regions(margins.stayer_deaths if options.death_exposure == "stayers" else margins.deaths),
            self.used.initial if options.uses_initial else in_regions(margins.initial),
            in_regions(margins.final),
            self.diagonal.emigrants,
            self.exposures.of_births,
        )

    def watched(self) -> list[Floats]:
        """The figures that must stop moving from round to round, beside the estimate itself (3.14)."""
        return [self.exposures.multiregional, self.margins.stayers, self.margins.stayer_deaths]

    def cells(self) -> list[Cells]:
        """The estimated cells that are not zero, in several parts."""
        return [part.take(part.people != 0) for part in (*self.migrants.cells(), *self._closing_cells())]

    def summed(self) -> Summed | None:
        """The sums of the cells, unless the migrants' can only be had by listing them."""
        if (of_migrants := self.migrants.sums()) is None:
            return None
        born, margins = self.block.born, self.margins
        closing = [
            CellSums(born, died, STAYED, people, people)
            for died, people in ((False, margins.stayers), (True, margins.stayer_deaths))
        ]
        if self.diagonal.emigrants.any():
            emigrants = self.block.shape.without_outside(self.diagonal.emigrants)
            for died, people in ((False, emigrants), (True, emigrants * self.risk.leaving)):
                abroad = people.sum(axis=1, keepdims=True)
                closing.append(CellSums(born, died, INTERNATIONAL, people, abroad, destinations=slice(EXTERNAL, 1)))
        suspect = self._closing_cells() if any(own.out_of.min() < 0 for own in closing) else []
        return Summed([*of_migrants, *closing], [part.take(part.people < 0) for part in suspect])

    def _closing_cells(self) -> list[Cells]:
        """The cells that the closure fills: the stayers, and any emigrants who are solved for."""
        block, diagonal, listed = self.block, self.diagonal, self.block.shape.in_regions
        account, region = block.shape.entries()
        method = STAYER_METHODS[block.options.closure]
        stayers = Cells(account, block.born, region, False, region, listed(self.margins.stayers), method)
        dying = stayers.with_columns(
            died=True, people=listed(self.margins.stayer_deaths), method=listed(diagonal.death_method)
        )
        cells = [stayers, dying]
        if diagonal.emigrants.any():
            residual = block.options.closure == "residual_emigrants"
            emigrants = stayers.with_columns(
                destination=EXTERNAL,
                people=listed(diagonal.emigrants),
                method=Method.RESIDUAL_EMIGRANTS if residual else Method.INFANT_EMIGRANTS,
            )
            deaths = listed(diagonal.emigrants * self.risk.leaving)
            cells += [emigrants, emigrants.with_columns(died=True, people=deaths, method=Method.MIGRANT_DEATHS)]
        return cells

    def operands(self) -> Operands:
        """One row for each account and region, from which an auditor can compute its cells again."""
        shape, used = self.block.shape, self.used
        account, region = shape.entries()
        figures = (
            *self.mortality,
            self.risk.x,
            used.initial,
            used.final,
            used.emigrants,
            used.birth_exposure,
            self.exposures.of_deaths,
        )
        return Operands(account, self.block.born, region, *map(shape.in_regions, figures))


class Pooled(NamedTuple):
    """What ties a block to another one, in the aggregate model, where all ages share their deaths.

    The block of those born is solved first, from the common death rate. That of the others then takes what is left.
    """

    mortality: Mortality
    bases: Sequence[Weights]
    """For each stream, what turns it into this block's part of the flow."""
    infants: Solution | None = None
    """For those who existed: the block of those born, which comes off the totals that the two share."""
    emigrants: Floats | None = None
    """For those born: surviving emigrants who are estimated beside the block's own flows."""
