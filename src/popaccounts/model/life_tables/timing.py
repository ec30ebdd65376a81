"""When people die or move within an interval, which is what links a rate to a chance.

With the yearly death rate m, the width T, and a for the years lived in the interval by those who die in it,

    survival = (1 - a m) / (1 + (T - a) m)

Those who move do so at T/2, and so do those who die unless `life_table.years_lived` says otherwise. As a m nears 1 this
formula falls to zero and below. So beyond a m = 3/4, survival instead falls by exp(-T) for each further unit of the
rate. With a = T/2 that is exp(1.5 - T m) / 7. It has no jump, and amounts to bringing the events forward.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.inputs import Rows

YearsLived = Mapping[Age, float]
"""For some age groups, the years lived in the group by those who die in it."""
LINEAR_UP_TO = 0.75


def years_before_death(age: Age, years_lived: YearsLived) -> float:
    """The years lived in a closed group by those who die in it."""
    return years_lived.get(age, age.width / 2)


class EventTimes(NamedTuple):
    """By region, the years from the start of an interval to the mean death in it, and to the mean move out of it."""

    deaths: Floats
    moves: Floats
    is_shortened: Flags
    """Where the rates are too high for the linear formula."""


def timing_of(dying: Floats, moving: Floats, age: Age, years_lived: YearsLived) -> EventTimes:
    """From each region's yearly rates of dying and of moving out, in a closed age group."""
    before_death = years_before_death(age, years_lived)
    timed, leaving = before_death * dying + age.width / 2 * moving, age.width * (dying + moving)
    is_shortened = timed > LINEAR_UP_TO
    linear = leaving * LINEAR_UP_TO / np.maximum(timed, LINEAR_UP_TO)
    staying = np.exp(linear - leaving) / (1 + linear / (1 - LINEAR_UP_TO))
    # The linear formula gives this chance of staying, if all events are brought forward by this factor.
    factor = np.where(is_shortened, ratio(1 - ratio(leaving * staying, 1 - staying), timed), 1)
    return EventTimes(factor * before_death, factor * age.width / 2, is_shortened)


def rate_from_probability(dying: Floats, age: Age, years_lived: YearsLived) -> Floats:
    """The yearly death rates that give these chances of dying, which in a closed group must be below 1.

    Everyone dies in an open group, so its rate is the inverse of its years lived, or 0 if those are not set.
    """
    if age.is_open:
        return np.full(len(dying), 1 / years_lived[age] if age in years_lived else 0)
    before_death = years_before_death(age, years_lived)
    linear = dying / (age.width - (age.width - before_death) * dying)
    limit = LINEAR_UP_TO / before_death
    beyond = limit - np.log((1 - dying) * (1 + age.width * limit / (1 - LINEAR_UP_TO))) / age.width
    return np.where(linear <= limit, linear, beyond)


def with_probabilities_as_rates(deaths: Rows, years_lived: YearsLived, years: float) -> Rows:
    """The same rows, in which each probability has become a rate for this many `years`."""
    if not deaths.is_probability.any():
        return deaths
    # Merged regions have a part of their probability in each of several rows.
    deaths = deaths.summed("value", "sex", "age", "origin", "is_probability")
    values = deaths.value.copy()
    for age in np.unique(deaths.age):
        these = (deaths.age == age) & deaths.is_probability
        values[these] = years * rate_from_probability(values[these], Age.from_id(age), years_lived)
    return deaths.with_columns(value=values, is_probability=False)
