"""How the stock that a closure is given responds to the table that it lacks.

Every closure but `forward` lacks one table by age: the initial population, the deaths, or migration abroad. In its
place it has one more stock. So a region and sex has as many equations as unknowns, one for each age group. Their
matrix follows from the coefficients alone, and says whether the stock determines the table.
"""

import numpy as np

from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.arrays import Floats
from popaccounts.model.options import Closure

SINGULAR = 1e12
"""Beyond this condition number, only rounding error tells the equations apart."""


def cohort_shares(geometry: Geometry, closure: Closure, cohorts: int) -> Floats:
    """(cohorts, groups): the part of each age of the missing table that belongs to each of the first `cohorts`."""
    if closure in ("backcast", "mid_period"):
        return np.eye(cohorts, len(geometry.groups))
    return (geometry.c_deaths if closure == "residual_deaths" else geometry.c)[:cohorts]


def response(geometry: Geometry, closure: Closure, cohorts: int) -> Floats:
    """(groups, groups): what one more person at each age of the missing table adds to the given stock at each age.

    That is exact where every other table counts events or moves. Rates, which grow with the stock, are left out.
    """
    final = geometry.p[:cohorts].T @ cohort_shares(geometry, closure, cohorts)
    if closure == "mid_period":
        return (np.eye(len(final)) + final) / 2
    return -final if closure in ("residual_deaths", "residual_emigrants") else final


def amplification(matrix: Floats) -> float:
    """The largest error in the missing table that an error of one person in the stock can cause.

    It is infinite where the stock does not determine the table.
    """
    if not matrix.diagonal().all() or np.linalg.cond(matrix) > SINGULAR:
        return np.inf
    return float(np.abs(np.linalg.inv(matrix)).max())


def steps_back(matrix: Floats, periods: int, limit: float) -> int:
    """How many of these periods a stock can be worked back, before one person's error at each age can pass `limit`.

    Ageing smooths a stock, so going back sharpens whatever alternates between groups, again in every period.
    """
    inverse = errors = np.linalg.inv(matrix)
    for done in range(1, periods):
        errors = errors @ inverse
        if np.abs(errors).sum(axis=1).max() > limit:
            return done
    return periods
