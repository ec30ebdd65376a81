"""What happens between two exact ages to someone who is in a region at the first.

They survive or die, in that region or another, and live some years in each. Every method of making a life table ends in
these three matrices for each interval, each of them (regions, regions).
"""

from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.life_tables.timing import YearsLived, years_before_death


class Chances(NamedTuple):
    """Matrices from the region at the start of an interval to the region of survival, death or residence."""

    survival: Floats
    death: Floats
    years_lived: Floats
    rates: Floats | None = None
    """The yearly rates that they came from, if any: moves, with deaths on the diagonal."""
    substituted: Flags | None = None
    """The regions whose rates are a fallback."""


class Fallback(NamedTuple):
    """A note that a life table had to assume something at an age, as where nobody is at risk."""

    kind: str
    message: str
    age: int = 0
    region: int | None = None
    """Counted from 0."""


def from_transitions(survival: Floats, death: Floats, age: Age, years_lived: YearsLived) -> Chances:
    """Years lived by the weights of the accounts (Table 7): half at each end, of the interval or of life within it."""
    at_each_end = (age.width * survival + years_before_death(age, years_lived) * death) / 2
    return Chances(survival, death, at_each_end + np.diag(at_each_end.sum(axis=1)))


def fixed_closing(before: Chances, age: Age, years_lived: YearsLived) -> Chances:
    """Everyone dies within the interval, in the regions where people died in the one before."""
    dying = before.death.sum(axis=1, keepdims=True)
    death = np.where(dying > 0, ratio(before.death, dying), np.eye(len(dying)))
    return from_transitions(np.zeros_like(death), death, age, years_lived)
