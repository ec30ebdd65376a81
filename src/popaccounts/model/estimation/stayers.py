"""The less usual ways to fill the diagonal (1981 manual, 3.4.6, 3.5.2 and 3.7).

Usually the stayers who die are simply the rest of a region's deaths. Where deaths are given as a rate, or not at all,
they follow from the other cells instead, and those depend on them in turn. Every such dependence is linear, so it is
solved within the round. Iterating it, as the manual prints it, takes hundreds of rounds at old ages.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from popaccounts.model.accounts import MAX_RISK, ROUNDING, Margins, time_in_period
from popaccounts.model.arrays import Array, Floats, largest, ratio
from popaccounts.model.codes import Method
from popaccounts.model.estimation.block import Block, MigrantRisk, Totals
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.estimation.solution import Diagonal, Pooled


@dataclass(frozen=True)
class OpenDiagonal:
    """A block's accounts, complete but for the stayers who die. Arrays are (accounts, zones)."""

    block: Block
    totals: Totals
    migrants: Margins
    risk: MigrantRisk
    surviving_stayers: Callable[[Floats], Floats]
    """The closure: S[i,i] for any D[i,i]."""

    @cached_property
    def size(self) -> Floats:
        """The largest of each region's totals."""
        return largest({id(total): total for total in self.totals}.values())

    def given(self, stayer_deaths: Floats) -> Margins:
        """The complete accounts, if this many stayers die."""
        migrants = self.migrants
        closed = replace(migrants, stayers=self.surviving_stayers(stayer_deaths), stayer_deaths=stayer_deaths)
        if self.block.options.closure != "residual_emigrants":
            return closed
        emigrants = self.residual_emigrants(closed)
        return replace(
            closed,
            survivors_out=migrants.survivors_out + emigrants,
            deaths_out=migrants.deaths_out + emigrants * self.risk.leaving,
        )

    def residual_emigrants(self, closed: Margins) -> Floats:
        """S[i,X] = (P - row without X) / (1 + f), with the stayers of `closed`."""
        unplaced = self.totals.initial - self.migrants.initial - closed.stayers - closed.stayer_deaths
        return self.block.shape.without_outside(unplaced / (1 + self.risk.leaving))

    def finished(self, stayer_deaths: Floats, method: Method | Array, emigrants: Floats) -> Diagonal:
        """Complete the accounts with these dying stayers, and set to zero what is only rounding error."""
        shape, migrants = self.block.shape, self.migrants
        dust = ROUNDING * largest([self.size, migrants.initial, migrants.survivors_in])

        def cleaned(people: Floats) -> Floats:
            return shape.cleared_outside(np.where(np.abs(people) > dust, people, 0))

        closed = self.given(cleaned(stayer_deaths))
        closed = replace(closed, stayers=cleaned(closed.stayers))
        if self.block.options.closure == "residual_emigrants":
            emigrants = cleaned(self.residual_emigrants(closed))
        return Diagonal(closed, np.broadcast_to(np.asarray(method, np.int8), shape), emigrants)

    def solve(self, rule: Callable[[Margins], Floats]) -> Floats:
        """The D[i,i] that equals `rule` of the accounts that it completes.

        Zero where none does, as when a cohort in which everyone dies is backcast from no survivors.
        """
        # A step of the region's own size keeps the slope accurate.
        step = 1 + self.size
        at_zero = rule(self.given(np.zeros_like(step)))
        remaining = 1 - (rule(self.given(step)) - at_zero) / step
        return ratio(at_zero, np.where(remaining > 1e-9, remaining, 0))


def dying_stayers(
    accounts: OpenDiagonal,
    rest_of_deaths: Floats,
    rate: Floats,
    at_risk: Callable[[Margins], Floats],
    pooled: Pooled | None,
) -> tuple[Floats, Method | Array]:
    """D[i,i] and the equation that gave it. That is `rest_of_deaths`, wherever the block has its own count of deaths.

    `rate` is the round's death rate, and `at_risk` gives the exposure of any complete accounts.
    """
    block, migrants, initial = accounts.block, accounts.migrants, accounts.totals.initial
    options, infants = block.options, pooled.infants if pooled else None
    has_no_deaths_of_its_own = pooled is not None and block.born
    if options.closure == "residual_deaths":
        return initial - accounts.given(np.zeros_like(initial)).initial, Method.REST_OF_ROW
    if has_no_deaths_of_its_own and move_rule(options).has_own_exposure:
        return rate * at_risk(migrants) - migrants.deaths_in, Method.MARKOV
    if has_no_deaths_of_its_own and options.migrant_deaths == "whole_period":
        return np.clip(rate, 0, 1) * (initial - migrants.initial), Method.STAYER_DEATHS_SIMPLE
    if has_no_deaths_of_its_own or options.stayer_deaths == "model":
        risk = np.clip(time_in_period(block.born) * rate, 0, MAX_RISK)
        return accounts.solve(lambda margins: risk * _time_before_leaving(margins)), Method.STAYER_DEATHS_MODEL
    if not block.has_death_rate.any():
        return rest_of_deaths, Method.REST_OF_DEATHS

    def expected(margins: Margins) -> Floats:
        if options.death_exposure == "stayers":
            return rate * at_risk(margins)
        if infants is None:
            return rate * at_risk(margins) - margins.deaths_in
        return rate * (at_risk(margins) + infants.exposures.of_deaths) - margins.deaths_in - infants.margins.deaths

    return (
        np.where(block.has_death_rate, accounts.solve(expected), rest_of_deaths),
        np.where(block.has_death_rate, np.int8(Method.DEATHS_FROM_RATE), np.int8(Method.REST_OF_DEATHS)),
    )


def _time_before_leaving(margins: Margins) -> Floats:
    """The time that those who start in a region spend in it, in their own periods (3.7.3)."""
    return margins.stayers + (margins.stayer_deaths + margins.survivors_out) / 2 + margins.deaths_out / 4
