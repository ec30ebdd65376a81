"""The levels of mortality, fertility and migration that a population can have.

Events are set against those that the same people would have under a standard schedule, so that an old population is
not doubted for its many deaths. The limits are wide: they are to catch a wrong unit, and not an unusual place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import ALL, MOTHERS, OPEN, Age
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.codes import Component, Sex
from popaccounts.model.schedules import AGES, FLAT, STANDARD_BIRTHS, STANDARD_DEATHS, SURVIVORS

ONE_CHILD: Floats = STANDARD_BIRTHS / STANDARD_BIRTHS.sum()
"""Yearly rates that give a total fertility of 1."""
OLD = 60
"""A stock whose open group starts below this age says little about how many should die."""
CHANCE = 4
"""A count must be this many standard deviations beyond a limit."""


class Limits(NamedTuple):
    """The lowest, a usual and the highest level, as multiples of the standard."""

    low: float
    usual: float
    high: float


MORTALITY, CRUDE_MORTALITY = Limits(0.2, 1, 50), Limits(0.04, 0.8, 15)
FERTILITY, CRUDE_FERTILITY = Limits(0.4, 2, 12), Limits(0.2, 2, 20)
"""Children for each woman."""
INTERNAL_MIGRATION, EXTERNAL_MIGRATION = Limits(1e-4, 0.02, 1), Limits(1e-5, 0.005, 1)
"""Migrants a year for each person."""


def in_single_years(groups: Sequence[Age]) -> Flags:
    """(groups, AGES): which single years of age lie in each group."""
    bounds = np.array([Age(0, OPEN) if group == ALL else group for group in groups]).reshape(-1, 2)
    return (bounds[:, :1] <= np.arange(AGES)) & (np.arange(AGES) < bounds[:, 1:])


class People:
    """A stock: `counts` of shape (sexes, groups, zones), by the number of each `Sex`, in these age `groups`."""

    def __init__(self, counts: Floats, groups: Sequence[Age]) -> None:
        self.counts, self.groups = np.maximum(counts, 0), groups
        self.sexes = [sex for sex in Sex if self.counts[sex].any()]
        alive = in_single_years(groups) * np.maximum(SURVIVORS, 1e-300)
        self.spread: Floats = alive / alive.sum(axis=1, keepdims=True)
        """(groups, AGES): the share of each group at each single year."""

    def standard(self, component: Component) -> Floats:
        """The yearly rates that a component's level is measured against."""
        return {Component.DEATHS: STANDARD_DEATHS, Component.BIRTHS: ONE_CHILD}.get(component, FLAT)

    def at_risk(self, component: Component) -> Floats:
        """Like `counts`. For births it is the women, or failing those the men, or half of all."""
        if component != Component.BIRTHS:
            return self.counts
        parents = Sex.FEMALE if Sex.FEMALE in self.sexes else Sex.MALE
        return self.counts * np.array([0.5 if sex == Sex.ALL else sex == parents for sex in Sex])[:, None, None]

    def expected(self, component: Component, ages: Flags | bool = True) -> Floats:
        """Like `counts`: the events of one year under the standard, at those single years of age that `ages` marks."""
        return self.at_risk(component) * (self.spread @ (self.standard(component) * ages))[:, None]

    def limits(self, component: Component) -> Limits:
        """The levels that these people can have. They are wider where the stock does not tell the ages apart."""
        open_from = min((group.lower for group in self.groups if group == ALL or group.is_open), default=OPEN)
        if component == Component.DEATHS:
            return MORTALITY if open_from >= OLD else CRUDE_MORTALITY
        if component == Component.BIRTHS:
            return FERTILITY if open_from >= MOTHERS.upper else CRUDE_FERTILITY
        is_internal = component in (Component.MIGRATION, Component.IN_MIGRATION, Component.OUT_MIGRATION)
        return INTERNAL_MIGRATION if is_internal else EXTERNAL_MIGRATION


def beyond(events: Floats, expected: Floats, limits: Limits) -> Floats:
    """1 where `events` are too many for chance, -1 where they are too few, and else 0. All arrays have one shape."""
    fewest, most = limits.low * expected, limits.high * expected
    too_many = (expected > 0) & (events > most + CHANCE * np.sqrt(most + 1))
    return too_many * 1.0 - (events < fewest - CHANCE * np.sqrt(fewest))


def in_words(component: Component, level: float) -> str:
    """A level, as a demographer would give it."""
    figure = rounded(level)
    if component == Component.DEATHS:
        return f"{figure} times the mortality of a standard with a life expectancy of {SURVIVORS.sum():.0f}"
    if component == Component.BIRTHS:
        return f"a total fertility of about {figure}"
    return f"{figure} a year for each inhabitant"


def rounded(level: float) -> str:
    """A level to about three digits, with no exponent."""
    return (
        f"{level:,.0f}"
        if level >= 100
        else np.format_float_positional(level, 2 if level < 1 else 3, fractional=False, trim="-")
    )
