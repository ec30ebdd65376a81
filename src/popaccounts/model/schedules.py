"""Age schedules: how the risk of dying, moving or giving birth varies with age.

A schedule is an array of yearly rates by single year of age. Only its shape matters, as it serves to share out a count
that is known. The standards here stand in where a study has no schedule of its own.
"""

from functools import cache

import numpy as np

from popaccounts.model.ages import ALL, BORN, MOTHERS, OPEN, Age
from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.codes import MIGRANTS, Component, Triangle
from popaccounts.model.lexis import AgeAt

AGES = 320
"""The length of a schedule: room for the oldest age that can be read, at the end of the longest period."""
LAST_START = 110
"""An open cohort is taken to have nobody older than this, unless it starts beyond it."""

_X = np.arange(AGES) + 0.5
STANDARD_DEATHS: Floats = np.where(_X < 1, 0.007, 0.0002 + 0.00002 * np.exp(0.1 * np.minimum(_X, 105)))
"""A Gompertz-Makeham curve, level from 105."""
STANDARD_MIGRATION: Floats = (
    0.02 * np.exp(-0.1 * _X) + 0.06 * np.exp(-0.1 * (_X - 20) - np.exp(-0.4 * (_X - 20))) + 0.003
)
"""Rogers and Castro's (1981) standard: children who move with their parents, and a peak in early adulthood."""
STANDARD_BIRTHS: Floats = np.exp(-(((np.minimum(_X, 100) - 30) / 5.5) ** 2) / 2)
FLAT: Floats = np.ones(AGES)
SURVIVORS: Floats = np.exp(STANDARD_DEATHS / 2 - STANDARD_DEATHS.cumsum())
"""By age, the share still alive under the standard. It says how the people of an open group are spread within it."""


def standard(component: Component) -> Floats:
    """The standard schedule of a component. Other change has no age pattern, and follows the people alone."""
    if component in (*MIGRANTS, Component.IMMIGRATION_TOTAL):
        return STANDARD_MIGRATION
    return {Component.DEATHS: STANDARD_DEATHS, Component.BIRTHS: STANDARD_BIRTHS}.get(component, FLAT)


def mothers(group: Age, previous: Age | None = None) -> Age:
    """The ages that a first or last group of mothers really spans: 'Under 20' is 15-19, and '45+' is 45-49.

    An open group beyond 49 is as wide as the `previous` one.
    """
    if group.is_open:
        return Age(
            group.lower, MOTHERS.upper if group.lower < MOTHERS.upper else group.lower + (previous or BORN).width
        )
    if group.lower == 0 and group.upper > 10:
        return Age(MOTHERS.lower if group.upper >= 18 else group.upper - 5, group.upper)
    return group


def people_within(part: Age, group: Age) -> float:
    """The share of a group's people who are of the ages `part`: by width, or in an open group by survival."""
    lower, upper = max(part.lower, group.lower), min(part.upper, group.upper)
    if lower >= upper or not group.is_open:
        return max(upper - lower, 0) / group.width
    return float(SURVIVORS[lower:upper].sum() / SURVIVORS[group.lower :].sum())


def events_by_age(
    rates: Floats, cohort: Age, years: int, age_at: AgeAt, triangle: Triangle = Triangle.NONE, newborn: float = 0.5
) -> Floats:
    """The events that one member of a cohort can expect in a period, by the age under which a table would list them.

    Returns shape (AGES,). In each year a person is for half the time at the age that they began it with, and for half
    at the next. Of the risk that age 0 has beyond age 1, the share `newborn` falls in the year of birth.
    """
    start, age, is_lower, time = _lifelines(Age(0, OPEN) if cohort == ALL else cohort, years)
    excess = max(rates[0] - rates[1], 0) * (age == 0)
    events = time * (rates[age] + excess * np.where(is_lower, 2 * newborn - 1, 1 - 2 * newborn))
    if triangle in (Triangle.LOWER, Triangle.UPPER) and years == 1:
        events = events * (is_lower == (triangle == Triangle.LOWER))
    listed = {"start": start, "event": age, "end": start + years}[age_at]
    # Those born in the period have no age at its start, and count under the youngest.
    return sum_by(np.maximum(listed, 0), events, (AGES,))


@cache
def _lifelines(cohort: Age, years: int) -> tuple[Ints, Ints, Flags, Floats]:
    """Each Lexis triangle that a cohort crosses: its starting age, its age, whether it is the lower, and its time."""
    upper = max(LAST_START, cohort.lower + 1) if cohort.is_open else cohort.upper
    starts = np.arange(-years, 0) if cohort == BORN else np.arange(cohort.lower, upper)
    members = SURVIVORS[starts] if cohort.is_open else np.ones(len(starts))
    row, year, lower = np.indices((len(starts), years, 2)).reshape(3, -1)
    age = starts[row] + year + lower
    alive = age >= 0
    return starts[row][alive], age[alive], lower[alive] == 1, (members / members.sum() / 2)[row][alive]
