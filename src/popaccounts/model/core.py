"""The heart of the model: one round of Rees and Wilson's iteration (1981 manual, sections 3.5 to 3.8).

The tables give each region's initial population P, its deaths, and the migrants S[i,j] who survived. Nobody counts the
migrants who died, D[i,j], nor those who stayed, S[i,i] and D[i,i]. To estimate these we need a death rate. But a death
rate needs the population at risk E, which depends on all the cells. So start from E = P, and go round:

    1. death rates          from the deaths and E
    2. migrants who die     from those rates
    3. stayers              as what the totals leave over
    4. a new E              from the cells

`estimation/iteration.py` repeats this until nothing moves. Every array here is (accounts, zones), so all the cohorts
and sexes of a period are solved at once. Below, w is 1, or 1/2 for those born in the period.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from popaccounts.model.accounts import MAX_RISK, Margins, time_in_period
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.estimation.block import Block, Estimate, MigrantRisk, Mortality, Totals
from popaccounts.model.estimation.hazards import Hazards, fitted_risk
from popaccounts.model.estimation.migrants import Migrants, flow_base
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.estimation.solution import Diagonal, Exposures, Pooled, Solution
from popaccounts.model.estimation.stayers import OpenDiagonal, dying_stayers
from popaccounts.model.options import Closure, DeathExposure, MigrantDeaths
from popaccounts.model.zones import Shape

MAX_WHOLE_PERIOD_RISK = 2 / 3
"""h / (1 - h) has a pole at 1. This holds it to the limit of the half-period form, which is 2."""


def one_round(
    block: Block, estimate: Estimate, pooled: Pooled | None = None, before: Solution | None = None
) -> Solution:
    """Take the four steps once, from the `estimate` that the round `before` left.

    Only all-ages accounts are `pooled`.
    """
    mortality = pooled.mortality if pooled else death_rates(block, estimate.deaths, estimate.exposure)
    if before and _gives_the_same_cells(before, estimate, mortality):
        return replace(before, used=estimate, mortality=mortality)
    risk, hazards, migrants = migrants_who_die(block, estimate, mortality, pooled)
    diagonal = stayers(block, estimate, mortality, risk, migrants, pooled)
    exposures = new_exposures(block, migrants, diagonal)
    return Solution(block, estimate, mortality, risk, hazards, migrants, diagonal, exposures)


def _gives_the_same_cells(before: Solution, estimate: Estimate, mortality: Mortality) -> bool:
    """Whether steps 2 to 4 would read only figures that have not moved, as when a projection gives the death rates."""
    options, used = before.block.options, before.used
    return (
        not (options.fits_hazards or move_rule(options).has_own_exposure)
        and np.array_equal(mortality.rate, before.mortality.rate)
        and np.array_equal(estimate.initial, used.initial)
        and (options.immigration_base != "final" or np.array_equal(estimate.final, used.final))
    )


# Step 1.    h = Deaths / E


def death_rates(block: Block, estimated_deaths: Floats, at_risk: Floats) -> Mortality:
    """Each region's rate: the one that is given, or else deaths over exposure.

    Where the closure solves for the deaths, `estimated_deaths` from the round before stand in for them.
    """
    solved = block.options.closure == "residual_deaths" or block.options.death_exposure == "stayers"
    deaths = estimated_deaths if solved else block.deaths
    if not deaths.any():
        return Mortality(block.death_rate * at_risk, at_risk, block.death_rate)
    rate = np.where(block.has_death_rate, block.death_rate, death_rate(deaths, at_risk, block.born))
    return Mortality(np.where(block.has_death_rate, rate * at_risk, deaths), at_risk, rate)


def death_rate(deaths: Floats, at_risk: Floats, born: bool) -> Floats:
    """h itself. Deaths with nobody at risk take the rate at which everyone dies."""
    rate = ratio(deaths, at_risk)
    rate[(at_risk <= 0) & (deaths > 0)] = MAX_RISK / time_in_period(born)
    return rate


# Step 2.    D[i,j] = f(x) S[i,j]    with x = w h, and f(x) = (x/2) / (1 - x/4)


def migrants_who_die(
    block: Block, estimate: Estimate, mortality: Mortality, pooled: Pooled | None
) -> tuple[MigrantRisk, Hazards | None, Migrants]:
    """The risk that migrants run, and all the cells off the diagonal. The move rule multiplies out the sparse flows.

    `estimation/hazards.py` has a better f for the oldest ages. Where it is used, its hazards are returned too.
    """
    options, form, hazards = block.options, block.options.migrant_deaths, None
    x, f = migrant_risk(mortality.rate, form, block.born), partial(deaths_per_survivor, form=form)
    risk = MigrantRisk.by_rate(x, f, options.migrant_death_rate)
    bases = pooled.bases if pooled else [flow_base(stream, block, estimate) for stream in block.streams]
    if options.fits_hazards and not (pooled and block.born):
        deaths = mortality.deaths - pooled.infants.margins.deaths if pooled and pooled.infants else mortality.deaths
        risk, hazards = fitted_risk(block, estimate, bases, deaths, risk)
    return risk, hazards, move_rule(options).migrants(block, estimate, bases, mortality, risk, pooled is not None)


def migrant_risk(rate: Floats, form: MigrantDeaths, born: bool) -> Floats:
    """x, held within the range in which f makes sense. The 1972 paper's `whole_period` form takes x = h."""
    if form == "whole_period":
        return np.clip(rate, 0, MAX_WHOLE_PERIOD_RISK)
    return np.clip(time_in_period(born) * rate, 0, MAX_RISK)


def deaths_per_survivor(x: Floats, form: MigrantDeaths) -> Floats:
    """f(x): the migrants who die for each one who survives. They are at risk for half the period, on average."""
    return x / (1 - x) if form == "whole_period" else (x / 2) / (1 - x / 4)


# Step 3.    D[i,i] = Deaths[i] - rest of its column
#            S[i,i] = P[i] - rest of its row


def stayers(
    block: Block, estimate: Estimate, mortality: Mortality, risk: MigrantRisk, migrants: Migrants, pooled: Pooled | None
) -> Diagonal:
    """The diagonal, which completes the accounts. `estimation/stayers.py` has the variants for deaths not counted."""
    totals = Totals(estimate.initial, block.final, block.mid, block.deaths)
    moved, emigrants = migrants.margins, np.zeros(block.shape)
    if pooled and pooled.infants:
        totals = totals.without(pooled.infants.margins)
    if pooled and pooled.emigrants is not None:
        emigrants, nobody = pooled.emigrants, emigrants
        moved += Margins(nobody, nobody, emigrants, nobody, emigrants * risk.leaving, nobody)

    rest_of_deaths = totals.deaths - moved.deaths_in
    accounts = OpenDiagonal(
        block, totals, moved, risk, partial(surviving_stayers, block.options.closure, totals, moved)
    )
    at_risk = partial(_at_risk_of_dying, block, migrants)
    return accounts.finished(*dying_stayers(accounts, rest_of_deaths, mortality.rate, at_risk, pooled), emigrants)


def surviving_stayers(closure: Closure, totals: Totals, migrants: Margins, stayer_deaths: Floats) -> Floats:
    """S[i,i], from whichever stock the closure is given: the initial, the mid-period or the final one."""
    rest_of_row = migrants.initial + stayer_deaths
    if closure in ("forward", "residual_migration"):
        return totals.initial - rest_of_row
    if closure == "mid_period":
        return totals.mid - (rest_of_row + migrants.survivors_in) / 2
    return totals.final - migrants.survivors_in


# Step 4.    E[i] = w (S[i,i] + (D[i,i] + S_out[i] + S_in[i]) / 2 + (D_out[i] + D_in[i]) / 4)


def new_exposures(block: Block, migrants: Migrants, diagonal: Diagonal) -> Exposures:
    """The exposures that the next round takes for deaths and for births."""
    options = block.options
    kinds: set[DeathExposure] = {"multiregional", options.death_exposure, options.birth_exposure}
    by_kind = {kind: exposure(diagonal.margins, kind, block.born, block.shape) for kind in kinds}
    of_deaths = by_kind[options.death_exposure] if migrants.exposure is None else migrants.exposure
    return Exposures(of_deaths, by_kind[options.birth_exposure], by_kind["multiregional"])


def exposure(margins: Margins, kind: DeathExposure, born: bool, shape: Shape) -> Floats:
    """E, in person-periods (3.118). A stayer counts 1, a migrant 1/2 at each end, and those who die half as much.

    The cruder kinds are the mean of the initial and final populations, or the initial one alone.
    """
    if kind == "multiregional":
        people = (
            margins.stayers
            + (margins.stayer_deaths + margins.survivors_out + margins.survivors_in) / 2
            + (margins.deaths_out + margins.deaths_in) / 4
        )
    elif kind == "average":
        people = (margins.initial + margins.final) / 2
    elif kind == "stayers" and born:
        people = np.zeros_like(margins.stayers)
    else:
        people = margins.initial
    return shape.cleared_outside(time_in_period(born) * people)


def _at_risk_of_dying(block: Block, migrants: Migrants, margins: Margins) -> Floats:
    own = migrants.exposure
    return exposure(margins, block.options.death_exposure, block.born, block.shape) if own is None else own
