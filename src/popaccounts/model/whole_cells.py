"""Rounds the cells of a period's accounts to whole people.

All its accounts are rounded together. One by one, a death that two cohorts share could be lost from both, and a
region's totals would drift.
"""

from typing import NamedTuple

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.rounding import STOCK, SUM, TOTAL, Sums, whole_people
from popaccounts.model.zones import Zones

CARRIED = 10 * TOTAL
"""The weight of opening a period with the very people who closed the one before."""


class PeriodCells(NamedTuple):
    """A period's cells, and by account its `sex`, the id of its `cohort` and that of the cohort's `final_age`."""

    cells: Cells
    zones: Zones
    sex: Ints
    cohort: Ints
    final_age: Ints


def whole_cells(period: PeriodCells, earlier: tuple[PeriodCells, Floats] | None = None) -> tuple[Floats, int]:
    """Round a period's cells. `earlier` is the period that ends as it starts, with its rounded cells.

    Returns them, and the number of stocks that carry over from that period, but could not be rounded as in it.
    """
    cells, zones = period.cells, period.zones
    sex, carried = period.sex[cells.account], _carried(period, *earlier) if earlier else np.full(len(cells), np.nan)
    # Stayers, internal migrants and those of each outside zone have sums of their own, as components of growth.
    route = np.where(cells.origin == cells.destination, -1, zones.flow(cells.origin, cells.destination))
    rows = [
        *map(Sums, (cells.born, zones.is_outside(cells.origin), cells.origin, sex)),
        Sums(cells.account, np.where(np.isnan(carried), SUM, CARRIED), carried),
        Sums(route),
    ]
    columns = [
        Sums(cells.died),
        Sums(zones.is_outside(cells.destination), np.where(cells.died, SUM, TOTAL)),
        Sums(cells.destination, np.where(cells.died, SUM, STOCK)),
        # The two oldest cohorts open the next period as one.
        *map(Sums, (sex, np.minimum(period.final_age[cells.account] // 1000, period.cohort.max() // 1000))),
        *map(Sums, (cells.account, route)),
    ]
    people = whole_people(cells.people, rows, columns)
    row = _row(period)
    missed = np.abs(np.bincount(row, people * ~cells.born)[row] - carried) > 0.5
    return people, len(np.unique(row[missed]))


def _row(period: PeriodCells) -> Ints:
    return period.cells.account.astype(np.int64) * len(period.zones) + period.cells.origin


def _carried(period: PeriodCells, earlier: PeriodCells, rounded: Floats) -> Floats:
    """For each cell, the rounded survivors of the `earlier` period who make its row. NaN if it has another stock."""
    cells, before, size = period.cells, earlier.cells, (len(period.sex) * len(period.zones),)
    alive = ~before.died & ~period.zones.is_outside(before.destination)
    age = np.where(before.final_age == NO_AGE, earlier.final_age[before.account], before.final_age)
    # Accounts in order of sex and then age, so that each survivor finds the last that starts at or below their age.
    starts = period.sex.astype(np.int64) * 10_000 + period.cohort // 1000
    order = np.argsort(starts)
    reached = earlier.sex[before.account].astype(np.int64) * 10_000 + age // 1000
    successor = order[np.maximum(np.searchsorted(starts[order], reached, "right") - 1, 0)]
    place, row = successor * len(period.zones) + before.destination, _row(period)
    closing, whole = (sum_by(place, people * alive, size)[row] for people in (before.people, rounded))
    opening = sum_by(row, cells.people * ~cells.born, size)[row]
    is_carried = np.isclose(opening, closing, 1e-9, 1e-6) & ~cells.born & ~period.zones.is_outside(cells.origin)
    return np.where(is_carried, whole, np.nan)
