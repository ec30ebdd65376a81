"""One round of the model for one block: migrants, then the diagonal, then new exposures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells, Margins, in_regions, regions_of, without_external
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Array, Floats, Ints
from popaccounts.model.codes import EXTERNAL, Method
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.block import Block, Estimate
from popaccounts.model.estimation.closures import STAYER_METHODS, OpenDiagonal, Totals, time_before_leaving
from popaccounts.model.estimation.markov import migrate_repeatedly
from popaccounts.model.estimation.migrants import Migrants, migrate
from popaccounts.model.estimation.streams import Weights
from popaccounts.model.exposure import (
    MAX_RISK,
    deaths_per_survivor,
    exposure,
    migrant_risk,
    time_in_period,
)
from popaccounts.model.options import DeathExposure

ROUNDING = 1e-13
"""A residual this small against its region is what floating point leaves of zero."""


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


@dataclass(frozen=True)
class Mortality:
    """The death rate of a round, and the figures that it is the ratio of."""

    deaths: Floats
    exposure: Floats
    rate: Floats


@dataclass(frozen=True)
class Solution:
    """A block after one round."""

    block: Block
    used: Estimate
    mortality: Mortality
    risk: Floats
    migrants: Migrants
    margins: Margins
    stayer_death_method: Array
    emigrants: Floats
    """Surviving emigrants where they are solved for, else zero."""

    @property
    def exposure(self) -> Floats:
        own = self.migrants.exposure
        return self._exposure(self.block.options.death_exposure) if own is None else own

    @cached_property
    def _multiregional(self) -> Floats:
        return exposure(self.margins, "multiregional", self.block.born)

    def _exposure(self, kind: DeathExposure) -> Floats:
        return self._multiregional if kind == "multiregional" else exposure(self.margins, kind, self.block.born)

    def next_estimate(self) -> Estimate:
        block, margins = self.block, self.margins
        simple_rate = block.options.death_exposure == "stayers"
        return Estimate(
            self.exposure,
            without_external(margins.stayer_deaths if simple_rate else margins.deaths),
            self.used.initial if block.options.uses_initial else without_external(margins.initial),
            without_external(margins.final),
            self.emigrants,
            self._exposure(block.options.birth_exposure),
        )

    def watched(self) -> list[Floats]:
        """What must stop moving, beside the estimate itself (3.14)."""
        return [self._multiregional, self.margins.stayers, self.margins.stayer_deaths]

    def cells(self) -> list[Cells]:
        block = self.block
        account, region = regions_of(block.shape)
        method = STAYER_METHODS[block.options.closure]
        stayers = Cells(account, block.born, region, False, region, in_regions(self.margins.stayers), method)
        dying = stayers.with_columns(
            died=True,
            people=in_regions(self.margins.stayer_deaths),
            method=in_regions(self.stayer_death_method),
        )
        cells = [*self.migrants.cells(), stayers, dying]
        if self.emigrants.any():
            residual = block.options.closure == "residual_emigrants"
            emigrants = stayers.with_columns(
                destination=EXTERNAL,
                people=in_regions(self.emigrants),
                method=Method.RESIDUAL_EMIGRANTS if residual else Method.INFANT_EMIGRANTS,
            )
            deaths = self.emigrants * deaths_per_survivor(self.risk, block.options.migrant_deaths)
            dead = emigrants.with_columns(died=True, people=in_regions(deaths), method=Method.MIGRANT_DEATHS)
            cells += [emigrants, dead]
        return [part.take(part.people != 0) for part in cells]

    def operands(self) -> Operands:
        account, region = regions_of(self.block.shape)
        mortality, used = self.mortality, self.used
        figures = (
            mortality.deaths,
            mortality.exposure,
            mortality.rate,
            self.risk,
            used.initial,
            used.final,
            used.emigrants,
            used.birth_exposure,
            self.exposure,
        )
        return Operands(account, self.block.born, region, *map(in_regions, figures))


def solve_block(
    block: Block,
    estimate: Estimate,
    mortality: Mortality,
    bases: Sequence[Weights],
    *,
    shares_deaths: bool = False,
    infants: Solution | None = None,
    emigrants: Floats | None = None,
) -> Solution:
    """Complete a block's accounts at one death rate.

    In an all-ages account the born rows have no totals of their own (`shares_deaths`). They are solved
    first, and then handed in as `infants`, to come off the columns that the two blocks share.
    `emigrants` are surviving emigrants beside the block's flows.
    """
    options = block.options
    risk = migrant_risk(mortality.rate, options.migrant_deaths, block.born)
    dying = deaths_per_survivor(risk, options.migrant_deaths)
    if options.moves == "markov":
        own_rate = block.has_death_rate | shares_deaths | (infants is not None)
        migrants = migrate_repeatedly(block, estimate, bases, mortality.deaths, mortality.rate, own_rate)
    else:
        migrants = migrate(block, bases, risk, dying)

    moved = migrants.margins
    if emigrants is None:
        emigrants = np.zeros(block.shape)
    else:
        empty = np.zeros(block.shape)
        moved = moved + Margins(empty, empty, emigrants, empty, emigrants * dying, empty)

    totals = Totals(estimate.initial, block.final, block.mid, block.deaths)
    if infants is not None:
        final, deaths = infants.margins.final, infants.margins.deaths
        totals = Totals(totals.initial, totals.final - final, totals.mid - final / 2, totals.deaths - deaths)
    closing = OpenDiagonal(options.closure, totals, moved, dying)

    stayer_deaths, method = _stayer_deaths(block, closing, migrants, mortality.rate, shares_deaths, infants)
    dust = ROUNDING * reduce(np.maximum, map(np.abs, (*totals, moved.initial, moved.final)))

    def cleaned(people: Floats) -> Floats:
        return without_external(np.where(np.abs(people) > dust, people, 0))

    closed = closing.given(cleaned(stayer_deaths))
    closed = replace(closed, stayers=cleaned(closed.stayers))
    if options.closure == "residual_emigrants":
        emigrants = cleaned(closing.emigrants(closed))
    methods = np.broadcast_to(method, block.shape).astype(np.int8)
    return Solution(block, estimate, mortality, risk, migrants, closed, methods, emigrants)


def _stayer_deaths(
    block: Block,
    closing: OpenDiagonal,
    migrants: Migrants,
    rate: Floats,
    shares_deaths: bool,
    infants: Solution | None,
) -> tuple[Floats, Method | Array]:
    options = block.options
    if options.closure == "residual_deaths":
        return closing.rest_of_row(), Method.REST_OF_ROW
    if shares_deaths and options.moves == "markov":
        assert migrants.exposure is not None
        return rate * migrants.exposure - closing.migrants.deaths_in, Method.MARKOV
    if shares_deaths and options.migrant_deaths == "whole_period":
        stayed = closing.totals.initial - closing.migrants.initial
        return np.clip(rate, 0, 1) * stayed, Method.STAYER_DEATHS_SIMPLE
    if shares_deaths or options.stayer_deaths == "model":
        risk = np.clip(time_in_period(block.born) * rate, 0, MAX_RISK)
        return closing.solve(lambda margins: risk * time_before_leaving(margins)), Method.STAYER_DEATHS_MODEL
    if not block.has_death_rate.any():
        return closing.rest_of_deaths(), Method.REST_OF_DEATHS

    def expected(margins: Margins) -> Floats:
        own = migrants.exposure
        at_risk = exposure(margins, options.death_exposure, block.born) if own is None else own
        if options.death_exposure == "stayers":
            return rate * at_risk
        if infants is None:
            return rate * at_risk - margins.deaths_in
        return rate * (at_risk + infants.exposure) - margins.deaths_in - infants.margins.deaths

    return (
        np.where(block.has_death_rate, closing.solve(expected), closing.rest_of_deaths()),
        np.where(block.has_death_rate, Method.DEATHS_FROM_RATE, Method.REST_OF_DEATHS),
    )
