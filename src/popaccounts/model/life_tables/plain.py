"""A life table on plain arrays, with no study and no database."""

from itertools import pairwise
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from popaccounts.errors import InputError
from popaccounts.model.ages import OPEN, Age
from popaccounts.model.life_tables.chances import Fallback
from popaccounts.model.life_tables.options import Closing, intervals
from popaccounts.model.life_tables.rates import Occurrences, chances_from_rates
from popaccounts.model.life_tables.table import LifeTable, follow


def life_table(
    ages: ArrayLike, death_rates: ArrayLike, migration_rates: ArrayLike | None = None, *, closing: Closing = "open"
) -> LifeTable:
    """From yearly rates: deaths by age and region, and moves by age, origin and destination.

    `ages` are the exact ages at which the groups start, and the last group is open.
    """
    try:
        starts, deaths = np.asarray(ages, float), np.asarray(death_rates, float)
        moves = None if migration_rates is None else np.asarray(migration_rates, float)
    except (TypeError, ValueError):
        raise InputError("Ages and rates must be arrays of numbers.") from None
    whole = np.isin(starts, np.arange(OPEN // 2)).all()
    if starts.ndim != 1 or len(starts) < 2 or not whole or (np.diff(starts) <= 0).any():
        raise InputError("ages must be two or more whole ages, in rising order.")
    deaths = deaths[:, None] if deaths.ndim == 1 else deaths
    if deaths.ndim != 2 or len(deaths) != len(starts) or not deaths.size:
        raise InputError(f"death_rates must have a row for each of the {len(starts)} ages, and a column per region.")
    shape = (*deaths.shape, deaths.shape[1])
    moves = np.zeros(shape) if moves is None else moves
    if moves.shape != shape:
        raise InputError(f"migration_rates must have the shape {shape}.")
    if not all((np.isfinite(rates) & (rates >= 0)).all() for rates in (deaths, moves)):
        raise InputError("Rates must be finite, and not negative.")
    if closing not in get_args(Closing):
        raise InputError(f"closing must be one of {', '.join(get_args(Closing))}.")
    groups = intervals([Age(*bounds) for bounds in pairwise([*map(int, starts), OPEN])], False, closing)
    fallbacks: list[Fallback] = []
    chances = chances_from_rates(Occurrences(deaths, moves, np.ones_like(deaths)), groups, {}, fallbacks)
    return follow(chances, groups, fallbacks)
