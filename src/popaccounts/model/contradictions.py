"""Looks over finished accounts for signs that the inputs contradict each other.

Small counts often leave a negative number of stayers, or deaths where nobody was at risk. The accounts keep such
figures, so that their rows and columns still add up, and report them instead of repairing them.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from popaccounts.errors import some
from popaccounts.model.accounts import time_in_period
from popaccounts.model.codes import FinalState
from popaccounts.model.core import migrant_risk
from popaccounts.model.estimation.hazards import FEWEST_SURVIVORS
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.findings import NOTICEABLE, Finding, places
from popaccounts.model.results import Accounts

HIGH_MORTALITY = 0.25
"""Where a smaller share of a cohort dies, the papers' rule and fitted hazards agree to about 0.1%."""


def contradictions(accounts: Accounts) -> list[Finding]:
    """Findings for negative cells, death rates that cannot be, hazards not fitted, and births in a wrong state."""
    negative = _negative_cells(accounts, accounts.layout.zones.codes)
    return [*negative, *_impossible_rates(accounts), *_unfitted(accounts), *_born_elsewhere(accounts)]


def _born_elsewhere(accounts: Accounts) -> Iterator[Finding]:
    """Births that are worked back from a stock, or given as cells or as targets, can be in any state."""
    zones = accounts.layout.zones
    if (born_into := zones.states.born_into) is None:
        return
    births = accounts.layout.shape.without_outside(accounts.born.initial)
    births[:, born_into] = 0
    for account, region in places(np.abs(births) > NOTICEABLE):
        message = (
            f"{births[account, region]:,.6g} people are born in this state, though states.born_into is "
            f"{zones.codes[born_into]}. Check the youngest stock, the infants' moves and any constraints."
        )
        yield Finding("born_elsewhere", message, account, region)


def _negative_cells(accounts: Accounts, zones: Sequence[str]) -> Iterator[Finding]:
    for part in accounts.negative:
        cells = part.take(part.people < -NOTICEABLE)
        for account, origin, died, destination, people in zip(
            cells.account, cells.origin, cells.died, cells.destination, cells.people, strict=True
        ):
            if origin == destination:
                who = "Stayers who died" if died else "Surviving stayers"
            else:
                who = f"Migrants to {zones[destination]} who {FinalState(int(died)).label}"
            message = f"{who} come to {people:,.6g}: the stocks and flows contradict each other."
            yield Finding("negative_cell", message, int(account), int(origin))


def _impossible_rates(accounts: Accounts) -> Iterator[Finding]:
    deaths, at_risk, rate = accounts.margins.deaths, accounts.death_exposure, accounts.death_rate
    dying = accounts.layout.shape.cleared_outside(deaths > NOTICEABLE)
    for account, region in places(dying & (at_risk <= 0)):
        message = (
            f"{deaths[account, region]:,.6g} deaths with nobody at risk. "
            f"The death rate is taken as {rate[account, region]:g}, at which everyone dies."
        )
        yield Finding("deaths_without_exposure", message, account, region)
    for born, options in zip((False, True), accounts.options, strict=True):
        limit = migrant_risk(np.full(1, np.inf), options.migrant_deaths, born)[0]
        highest = (limit + NOTICEABLE) / (1 if options.migrant_deaths == "whole_period" else time_in_period(born))
        by_rule = (accounts.layout.is_born == born) & ~accounts.has_hazards
        by_rule &= "migrant_deaths" not in move_rule(options).replaces
        for account, region in places((rate > highest) & dying & (at_risk > 0) & by_rule[:, None]):
            message = (
                f"The death rate is {rate[account, region]:,.6g}, beyond the range of the equation for "
                f"migrants who die. Their risk is held at {limit:.3g}."
            )
            yield Finding("death_rate_capped", message, account, region)


def _unfitted(accounts: Accounts) -> Iterator[Finding]:
    if not any(options.fits_hazards for options in accounts.options):
        return
    layout, margins = accounts.layout, accounts.margins
    deaths, people = (layout.shape.without_outside(sums).sum(axis=1) for sums in (margins.deaths, margins.initial))
    wanted = np.where(layout.is_born, *(options.fits_hazards for options in reversed(accounts.options)))
    has_migrants = np.abs(margins.survivors_in).sum(axis=1) > NOTICEABLE
    missed = np.flatnonzero(wanted & ~accounts.has_hazards & has_migrants & (deaths > HIGH_MORTALITY * people))
    if len(missed):
        names = some(f"({layout.describe(account)})" for account in missed.tolist())
        message = (
            f"Hazards could not be fitted to {names}, where over {HIGH_MORTALITY:.0%} die: the median region has under "
            f"{FEWEST_SURVIVORS} survivors, or the fit ran away. Their migrants die by half_period instead."
        )
        yield Finding("hazards_not_fitted", message)
