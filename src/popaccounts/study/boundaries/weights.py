"""Weights the rates of old regions by their stocks, so that a new region expects the events that its parts did.

    new rate = sum of (share x people x rate) / sum of (share x people)

The people are those of the rate's own sex and ages. The lower sum is over all the new region's parts, since a rate
with no row is zero.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.codes import Sex
from popaccounts.model.inputs import Period, Rows
from popaccounts.model.keys import combine
from popaccounts.study.boundaries.crosswalk import Crosswalk

StockSums = Mapping[Period, Rows]
"""The stocks as published, by date, with one row for each region, sex and age."""


class Makeup(NamedTuple):
    """The old regions that the new ones consist of, for one table and period."""

    stock: Rows | None
    parts: Flags
    """By old zone."""
    mixed: Flags
    """By new zone: whether it has several parts."""
    unweighed: Flags
    """By old zone: whether it is one of several parts, and the stock lacks it."""


def makeup(rows: Rows, period: Period, walk: Crosswalk, stocks: StockSums) -> Makeup:
    """Find the parts from the nearest stock that has them all.

    Where changes have no year, a table that names no old part of a region is taken to be on its new boundaries.
    """
    named = walk.named_in(rows)
    found = []
    for date in sorted(stocks, key=lambda date: (date != period, abs(date.start - period.start), date)):
        stocked = walk.named_in(stocks[date])
        is_made_up = walk.count_parts((named & walk.changed) | (stocked & walk.dated)) > 0
        parts = named | (stocked & walk.feeding(is_made_up))
        mixed = walk.count_parts(parts) > 1
        found.append(Makeup(stocks[date], parts, mixed, parts & ~stocked & walk.feeding(mixed)))
        if not found[-1].unweighed.any():
            return found[-1]
    mixed = walk.count_parts(named) > 1
    return found[0] if found else Makeup(None, named, mixed, named & walk.feeding(mixed))


def people_at_risk(
    rates: Rows, old: Ints, new: Ints, walk: Crosswalk, made: Makeup, years_younger: int
) -> tuple[Floats, Floats]:
    """For each of the `rates`, the people of its `old` region and of its `new` one, at risk of it.

    Those people were `years_younger` in the stock. Where a new region has one part, or nobody at risk, each old region
    counts as one person.
    """
    people, all_people = np.ones(len(rates)), walk.gather(made.parts)[new]
    if made.stock is None:
        return people, all_people
    key = combine(rates.sex, rates.age)
    for first in np.unique(key, return_index=True)[1]:
        by_zone = made.parts * _stock_of(made.stock, rates.sex[first], rates.age[first], years_younger, len(made.parts))
        gathered = walk.gather(by_zone)
        these = (key == key[first]) & made.mixed[new] & (gathered[new] > 0)
        people[these], all_people[these] = by_zone[old[these]], gathered[new[these]]
    return people, all_people


def _stock_of(stock: Rows, sex: int, age_id: int, years_younger: int, zones: int) -> Floats:
    """By zone, the people of this sex and these ages. The youngest stand in for those born in the period."""
    wanted = Age.from_id(age_id)
    lower, upper = (0, 1) if wanted == BORN else (wanted.lower - years_younger, max(wanted.upper - years_younger, 1))
    ids, which = np.unique(stock.age, return_inverse=True)
    within = [
        max(min(upper, age.upper) - max(lower, age.lower), 0) / (age.upper - age.lower)
        if ALL not in (age, wanted)
        else 1
        for age in map(Age.from_id, ids.tolist())
    ]
    is_of_sex = (stock.sex == sex) | (sex == Sex.ALL) | (not (stock.sex == sex).any())
    return sum_by(stock.origin, stock.value * is_of_sex * np.array(within)[which], (zones,))
