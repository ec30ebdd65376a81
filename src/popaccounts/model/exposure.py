"""Populations at risk and death rates (1981 manual, 3.5 and 3.6)."""

import numpy as np

from popaccounts.model.accounts import Margins, without_external
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.options import DeathExposure, MigrantDeaths

MAX_RISK = 2.0
"""Deaths per person at risk when everyone dies, on average half way through."""

MAX_WHOLE_PERIOD_RISK = 2 / 3
"""h / (1 - h) has a pole at 1. This holds it to the limit of the half-period form, which is 2."""


def time_in_period(born: bool) -> float:
    """w: infants are on average born half way through."""
    return 0.5 if born else 1.0


def exposure(margins: Margins, kind: DeathExposure, born: bool) -> Floats:
    """E in person-periods. Multiregional (3.118): stayers count 1, migrants 1/2 at each end, and
    those who die half as much."""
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
    return time_in_period(born) * without_external(people)


def death_rate(deaths: Floats, at_risk: Floats, born: bool) -> Floats:
    """h = deaths / E. Deaths with nobody at risk take the rate at which everyone dies."""
    return np.where((at_risk <= 0) & (deaths > 0), MAX_RISK / time_in_period(born), ratio(deaths, at_risk))


def migrant_risk(rate: Floats, form: MigrantDeaths, born: bool) -> Floats:
    """x, the argument of `deaths_per_survivor`, held within its limits."""
    if form == "whole_period":
        return np.clip(rate, 0, MAX_WHOLE_PERIOD_RISK)
    return np.clip(time_in_period(born) * rate, 0, MAX_RISK)


def deaths_per_survivor(risk: Floats, form: MigrantDeaths) -> Floats:
    """f(x): migrants who die for each one who survives."""
    return risk / (1 - risk) if form == "whole_period" else (risk / 2) / (1 - risk / 4)
