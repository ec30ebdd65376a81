"""The patterns to which a matrix of migrants is fitted: another matrix, the distances, or nothing but ones.

A pattern says only which routes are favoured. The level of any of its rows or columns does not matter, since fitting
scales those.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.codes import EXTERNAL, PatternSource, Sex
from popaccounts.model.columns import Columns
from popaccounts.model.inputs import Inputs, Period, Rows
from popaccounts.model.keys import combine
from popaccounts.model.layout import Layout

DECAY = -1.5
"""The power of distance."""
EARTH_RADIUS, NEAREST = 6371.0, 1.0
"""Kilometres. Regions that are closer, such as a city and the ring around it, count as `NEAREST` apart."""
ADDED = 0.5
"""People, added to every route of a matrix whose empty routes put the totals out of reach."""


class Fitting(NamedTuple):
    """The plan for fitting one period's matrix."""

    source: PatternSource
    has_pool: bool
    """Whether migrants who fit no matrix go through the pool. If not, they stay where they are."""
    period: Period | None = None
    """That of the rows of `migration` which are the pattern."""
    timing: str = "event"
    """When the ages of those rows were measured."""


@dataclass(frozen=True)
class PatternGroups(Columns):
    """The sexes and age groups of `migration` whose sum is each account's pattern, for `explain` and `verify`."""

    account: Ints
    source_start_year: Ints
    source_end_year: Ints
    source_sex: Ints
    source_age_id: Ints


@dataclass(frozen=True)
class Routes(Columns):
    """The nonzero entries of several patterns, each of which is a block. None is on the diagonal."""

    block: Ints
    origin: Ints
    destination: Ints
    weight: Floats


def every_route(leaves: Flags, enters: Flags) -> Routes:
    """A weight of 1 from each zone that someone leaves to each other that someone enters. Both are (blocks, zones)."""
    possible = leaves[:, :, None] & enters[:, None, :] & ~np.eye(leaves.shape[1], dtype=bool)
    block, origin, destination = (index.astype(np.int32) for index in possible.nonzero())
    return Routes(block, origin, destination, np.ones(len(block)))


def distance_weights(inputs: Inputs, zones: int) -> Floats:
    """(zones, zones): the great-circle distance between the regions, to the power `DECAY`."""
    places = np.zeros((zones, 2))
    places[list(inputs.locations)] = [place[:2] for place in inputs.locations.values()]
    latitude, longitude = np.radians(places.T)
    north, east = (np.sin((angle[:, None] - angle) / 2) ** 2 for angle in (latitude, longitude))
    haversine = north + np.outer(np.cos(latitude), np.cos(latitude)) * east
    return np.maximum(2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1))), NEAREST) ** DECAY


def between_regions(rows: Rows) -> Rows:
    """The rows of a matrix that have migrants from one region to another."""
    return rows.take(
        (rows.value > 0) & (rows.origin != rows.destination) & (np.minimum(rows.origin, rows.destination) > EXTERNAL)
    )


def matrix_routes(rows: Rows, accounts: Ints, layout: Layout, fitting: Fitting) -> tuple[Routes, PatternGroups]:
    """A block for each of these accounts: the sum of the `rows` of its sex, at the ages that its cohort passes through.

    An account for which the table has nobody takes all of the rows.
    """
    from scipy.sparse import csr_array

    zones = layout.shape[1]
    _, first, group = np.unique(combine(rows.sex, rows.age), return_index=True, return_inverse=True)
    sex, age = rows.sex[first], rows.age[first]
    ages = [Age.from_id(age_id) for age_id in age]
    by_cohort = {cohort.id: _passes_through(cohort, ages, layout.years, fitting.timing) for cohort in layout.cohorts}
    own_sex = layout.sex[:, None]
    taken = np.array([by_cohort[cohort] for cohort in layout.cohort])
    taken &= (sex == own_sex) | (sex == Sex.ALL) | (own_sex == Sex.ALL)
    taken[~taken.any(axis=1)] = True

    route = rows.origin.astype(np.int64) * zones + rows.destination
    by_group = csr_array((np.array(rows.value), (group, route)), shape=(len(first), zones * zones))
    summed = (csr_array(taken[accounts].astype(float)) @ by_group).tocoo()
    origin, destination = np.divmod(summed.col, zones)
    account, used = (taken & np.isin(np.arange(len(taken)), accounts)[:, None]).nonzero()
    start, end = rows.start_year[first][used], rows.end_year[first][used]
    groups = PatternGroups(*(column.astype(np.int32) for column in (account, start, end, sex[used], age[used])))
    return Routes(summed.row, origin.astype(np.int32), destination.astype(np.int32), summed.data), groups


def _passes_through(cohort: Age, ages: list[Age], years: int, timing: str) -> list[bool]:
    """For each age group of a table, whether it counts members of the cohort."""
    if cohort == ALL:
        return [True] * len(ages)
    if cohort == BORN and BORN in ages:
        return [age in (BORN, ALL) for age in ages]
    later = cohort.after(years)
    lower = later.lower if timing == "end" or cohort == BORN else cohort.lower
    upper = cohort.upper if timing == "start" and cohort != BORN else later.upper
    return [age == ALL or (age.lower < upper and lower < age.upper) for age in ages]
