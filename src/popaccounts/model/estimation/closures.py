"""The diagonal, and the margin that is not given (1981 manual, 3.1, 3.4.6, 3.7 and 3.8).

Once the migrants are known, a closure gives every other cell of a region as a linear function of
its dying stayers D[i,i]. A rule for D[i,i] then completes the accounts. Where that rule refers to the
other cells in turn, it is solved within the round: iterating it takes hundreds of rounds at old ages.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from popaccounts.model.accounts import Margins, without_external
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.codes import Method
from popaccounts.model.options import Closure

STAYER_METHODS: dict[Closure, Method] = {
    "forward": Method.REST_OF_ROW,
    "backcast": Method.REST_OF_COLUMN,
    "mid_period": Method.REST_OF_MID_POPULATION,
    "residual_emigrants": Method.REST_OF_COLUMN,
    "residual_deaths": Method.REST_OF_COLUMN,
}


class Totals(NamedTuple):
    """The margins that a closure must meet. It reads only those that it is given."""

    initial: Floats
    final: Floats
    mid: Floats
    deaths: Floats


@dataclass(frozen=True)
class OpenDiagonal:
    """The accounts of a batch, complete but for the dying stayers."""

    closure: Closure
    totals: Totals
    migrants: Margins
    emigrant_deaths_per_survivor: Floats

    def given(self, stayer_deaths: Floats) -> Margins:
        totals, migrants = self.totals, self.migrants
        rest_of_row = migrants.initial + stayer_deaths
        if self.closure == "forward":
            stayers = totals.initial - rest_of_row
        elif self.closure == "mid_period":
            stayers = totals.mid - (rest_of_row + migrants.survivors_in) / 2
        else:
            stayers = totals.final - migrants.survivors_in
        closed = replace(migrants, stayers=stayers, stayer_deaths=stayer_deaths)
        if self.closure != "residual_emigrants":
            return closed
        emigrants = self.emigrants(closed)
        return replace(
            closed,
            survivors_out=migrants.survivors_out + emigrants,
            deaths_out=migrants.deaths_out + emigrants * self.emigrant_deaths_per_survivor,
        )

    def emigrants(self, closed: Margins) -> Floats:
        """S[i,X] = (P - row without X) / (1 + f)."""
        unplaced = self.totals.initial - self.migrants.initial - closed.stayers - closed.stayer_deaths
        return without_external(unplaced / (1 + self.emigrant_deaths_per_survivor))

    def rest_of_deaths(self) -> Floats:
        return self.totals.deaths - self.migrants.deaths_in

    def rest_of_row(self) -> Floats:
        return self.totals.initial - self.given(np.zeros_like(self.totals.initial)).initial

    def solve(self, rule: Callable[[Margins], Floats]) -> Floats:
        """The D[i,i] that equals `rule` of the accounts that it completes.

        Zero where none does, as when a cohort in which everyone dies is backcast from no survivors.
        """
        # A step of the region's own size keeps the slope accurate.
        step = 1 + np.abs(self.totals).max(axis=0)
        at_zero = rule(self.given(np.zeros_like(step)))
        remaining = 1 - (rule(self.given(step)) - at_zero) / step
        return ratio(at_zero, np.where(remaining > 1e-9, remaining, 0))


def time_before_leaving(margins: Margins) -> Floats:
    """The time that those who start in a region spend in it, in their own periods (3.7.3)."""
    return margins.stayers + (margins.stayer_deaths + margins.survivors_out) / 2 + margins.deaths_out / 4
