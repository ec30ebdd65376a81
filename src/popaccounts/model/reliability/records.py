"""What reconciling and drawing leave on record, for the views, `explain` and `verify`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.columns import Columns

ERRORS_TO_80 = 1.2815515655446004
"""Four fifths of a normal distribution lie within this many standard errors of its mean."""


@dataclass(frozen=True)
class Adjustments(Columns):
    """One row for each known value that has an error, under that value's key. With m the multipliers of its two ends,

    reconciled = stated - own_error^2 (origin_weight m[origin] + destination_weight m[destination]) + common_error shift
    """

    account: Ints
    component: Any
    born: Any
    origin: Ints
    destination: Ints
    mother_age: Any
    is_rate: Any
    method: Any
    """How the stated value came about."""
    is_repeat: Any
    """Whether another row stands for the same figure: the other part of an all-ages flow, or sign of a net one."""
    is_signed: Any
    table_no: Ints
    stated: Floats
    reconciled: Floats
    own_error: Floats
    common_error: Floats
    origin_weight: Floats
    destination_weight: Floats
    shift: Floats
    """How many of its common errors the whole table moved by."""


@dataclass(frozen=True)
class RegionGaps(Columns):
    """One row for each region of each account whose two stocks had to agree."""

    account: Ints
    region: Ints
    gap: Floats
    """The final population that the stated figures lead to, less the published one."""
    gap_error: Floats
    """The standard error of that gap, if the stated errors are right."""
    multiplier: Floats
    gap_left: Floats


@dataclass(frozen=True)
class ErrorFit(Columns):
    """One row for each group of accounts that was reconciled, under the first of them."""

    account: Ints
    squares: Floats
    """The sum of the squares of all that moved, each measured in its own standard errors."""
    gaps: Ints
    """How many independent gaps were closed. If the stated errors are right, `squares` is about as large."""


@dataclass(frozen=True)
class CellErrors(Columns):
    """The standard error of each final cell."""

    account: Ints
    born: Any
    origin: Ints
    died: Any
    destination: Ints
    standard_error: Floats


def interval_80(people: Floats, standard_error: Floats) -> tuple[Floats, Floats]:
    """The ends of the 80% interval. It goes below zero only for a cell that is negative itself."""
    low = people - ERRORS_TO_80 * standard_error
    return np.where(people < 0, low, np.maximum(low, 0)), people + ERRORS_TO_80 * standard_error
