"""Chances from occurrence-exposure rates.

M holds the yearly rates of leaving each region, by moving or by dying. Over an interval of T years, survival is (I + T
M/2)^-1 (I - T M/2). In the open group, the years lived are M^-1.

That has everyone leave at mid-interval. In general, A is M with each rate multiplied by the years before its events,
which `timing` gives. The years lived are then L = T (I + T M - A)^-1, and survival is I - L M.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.life_tables.chances import Chances, Fallback, fixed_closing
from popaccounts.model.life_tables.timing import YearsLived, timing_of


class Occurrences(NamedTuple):
    """By age and region. Moves are by age, origin and destination, and exposure is in person-years."""

    deaths: Floats
    moves: Floats
    exposure: Floats

    def at(self, position: int) -> "Occurrences":
        """The figures of the age group at this position."""
        return Occurrences(self.deaths[position], self.moves[position], self.exposure[position])


def chances_from_rates(
    events: Occurrences, ages: Sequence[Age], years_lived: YearsLived, fallbacks: list[Fallback]
) -> list[Chances]:
    """The last of `ages` closes the table: by its own rates if it is open, and otherwise as `fixed`."""
    chances, pooled = [], 0.0
    for position, age in enumerate(ages[:-1]):
        rates, empty, pooled = _rates(events.at(position), age, pooled, fallbacks)
        chances.append(_closed(rates, empty, age, years_lived, fallbacks))
    if ages[-1].is_open:
        return [*chances, open_closing(events.at(-1), ages[-1], ages[-2].width, fallbacks)]
    return [*chances, fixed_closing(chances[-1], ages[-1], years_lived)]


def open_closing(events: Occurrences, age: Age, width_before: int, fallbacks: list[Fallback]) -> Chances:
    """Years lived are the inverse of M, which exists once every region has a death rate above zero."""
    everyone_dies = 2 / width_before
    rates, empty, pooled = _rates(events, age, everyone_dies, fallbacks)
    deathless = np.diag(rates) * np.where(empty, 1, events.exposure) <= NOTICEABLE**2
    source = "that of all regions together"
    if pooled <= NOTICEABLE**2:
        pooled, source = everyone_dies, "at which people live half of one more interval"
    message = (
        f"Nobody dies at ages {age}, so life would not end. The yearly death rate is taken as {pooled:.4g}, {source}."
    )
    fallbacks += [
        Fallback("open_group_without_deaths", message, age.lower, int(region)) for region in np.flatnonzero(deathless)
    ]
    np.fill_diagonal(rates, np.where(deathless, pooled, np.diag(rates)))
    lived = np.maximum(np.linalg.inv(_decrements(rates)), 0)
    return Chances(np.zeros_like(lived), lived * np.diag(rates), lived, rates, empty | deathless)


def _rates(events: Occurrences, age: Age, otherwise: float, fallbacks: list[Fallback]) -> tuple[Floats, Flags, float]:
    """The rates, the regions with nobody at risk, and the death rate of all regions together."""
    empty = events.exposure <= NOTICEABLE
    if min(events.deaths.min(), events.moves.min()) < -NOTICEABLE:
        fallbacks.append(
            Fallback("life_table_negative", f"Negative deaths or moves at ages {age} are taken as 0.", age.lower)
        )
    deaths, exposure = np.maximum(events.deaths, 0), np.where(empty, 0, events.exposure)
    pooled = otherwise if empty.all() else float(deaths[~empty].sum() / exposure.sum())
    source = "that of all regions together"
    if empty.all():
        source = "at which people live half of one more interval" if age.is_open else "that of the age before, if any"
    message = f"Nobody is at risk at ages {age}. Nobody moves, and the yearly death rate is {pooled:.4g}, {source}."
    fallbacks += [Fallback("nobody_at_risk", message, age.lower, int(region)) for region in np.flatnonzero(empty)]
    rates = ratio(np.maximum(events.moves, 0), exposure[:, None])
    np.fill_diagonal(rates, np.where(empty, pooled, ratio(deaths, exposure)))
    return rates, empty, pooled


def _decrements(rates: Floats) -> Floats:
    """M: all ways of leaving a region on the diagonal, and less the moves off it."""
    return np.diag(rates.sum(axis=1) + np.diag(rates)) - rates


def _closed(rates: Floats, substituted: Flags, age: Age, years_lived: YearsLived, fallbacks: list[Fallback]) -> Chances:
    decrements, identity, dying = _decrements(rates), np.eye(len(rates)), np.diag(rates)
    timing = timing_of(dying, (rates - np.diag(dying)).sum(axis=1), age, years_lived)
    if timing.is_shortened.any():
        message = (
            f"The rates at ages {age} are too high for the linear formula, under which survival would soon fall below "
            "zero. It falls exponentially instead, as if people died or moved earlier in the interval."
        )
        fallbacks.append(Fallback("rates_too_high", message, age.lower))
    timed = _decrements(rates * np.where(identity, timing.deaths[:, None], timing.moves[:, None]))
    lived = np.maximum(age.width * np.linalg.inv(identity + age.width * decrements - timed), 0)
    return Chances(np.maximum(identity - lived @ decrements, 0), lived * dying, lived, rates, substituted)
