"""Contradictions in the inputs, which the accounts keep and report instead of repairing."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.model.accounts import without_external
from popaccounts.model.arrays import Flags
from popaccounts.model.codes import FinalState
from popaccounts.model.exposure import migrant_risk, time_in_period
from popaccounts.model.results import Accounts

NOTICEABLE = 1e-6
"""People. Less than this is left over from iterating, and says nothing about the data."""


class Finding(NamedTuple):
    kind: str
    message: str
    account: int | None = None
    region: int | None = None


def places(where: Flags) -> Iterator[tuple[int, int]]:
    """The account and zone of each true entry."""
    return ((int(account), int(zone)) for account, zone in np.argwhere(where))


def contradictions(accounts: Accounts, zones: Sequence[str]) -> list[Finding]:
    return [*_negative_cells(accounts, zones), *_impossible_rates(accounts)]


def _negative_cells(accounts: Accounts, zones: Sequence[str]) -> Iterator[Finding]:
    for part in accounts.parts:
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
    dying = without_external(deaths) > NOTICEABLE
    for account, region in places(dying & (at_risk <= 0)):
        message = (
            f"{deaths[account, region]:,.6g} deaths with nobody at risk. "
            f"The death rate is taken as {rate[account, region]:g}, at which everyone dies."
        )
        yield Finding("deaths_without_exposure", message, account, region)
    for born, options in zip((False, True), accounts.options, strict=True):
        wanted = rate * (1 if options.migrant_deaths == "whole_period" else time_in_period(born))
        used = migrant_risk(rate, options.migrant_deaths, born)
        capped = dying & (at_risk > 0) & (wanted > used + NOTICEABLE) & (options.moves != "markov")
        for account, region in places(capped & (accounts.layout.is_born == born)[:, None]):
            message = (
                f"The death rate is {rate[account, region]:,.6g}, beyond the range of the equation for "
                f"migrants who die. Their risk is held at {used[account, region]:.3g}."
            )
            yield Finding("death_rate_capped", message, account, region)
