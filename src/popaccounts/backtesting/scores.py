"""Compares projected stocks with published ones, and averages the errors.

    error = 100 (projected - published) / published

Every origin and region counts alike. A published figure of zero has no such error, and is left out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from popaccounts.model.ages import OPEN, Age
from popaccounts.model.arrays import Flags, Floats, Ints, ratio
from popaccounts.model.keys import combine, run_starts, sorting
from popaccounts.model.projection.simple_rules import Headcount

METHODS = ("study", "no_change", "hamilton_perry")
BREAKDOWNS = ("origin", "size", "region", "age")
SIZE_LIMITS = 10 ** np.arange(3, 8)
"""The numbers of people at which one class of size ends and the next begins."""
SUMS = ("regions", "total_error", "bias", "cells", "age_error", "intervals", "coverage", "origins")


class Forecast(NamedTuple):
    """What one method, from one origin, gives for the year that is `horizon` periods later."""

    method: str
    origin: int
    horizon: int
    stock: Headcount
    interval: tuple[Floats, Floats] | None = None
    """The ends of the 80% interval of each region's total."""


class Scores:
    """Adds up errors by method and horizon, and `by` any of the `BREAKDOWNS`. `ages` start the groups to compare in."""

    def __init__(self, by: Sequence[str], ages: tuple[int, ...], names: dict[str, str]) -> None:
        self._by, self._ages, self._names = by, ages, names
        self._keys: list[Ints] = []
        self._sums: list[Floats] = []
        self.empty = 0
        """How many published figures the study could not be compared with, as they are zero."""

    def add(self, forecast: Forecast, published: Headcount, at_origin: Headcount) -> None:
        """Score one forecast. A region's size is that `at_origin`."""
        stock = forecast.stock
        has_ages = len(self._ages) > 1 and stock.has_ages and published.has_ages
        if "age" in self._by and not has_ages:
            return
        if stock.has_sexes != published.has_sexes:
            stock, published = stock.without_sexes(), published.without_sexes()
        ours, theirs = (own.grouped(self._ages if has_ages else (0,)).people for own in (stock, published))
        if forecast.method == "study":
            self.empty += int(np.count_nonzero(theirs[:, theirs.any(axis=(0, 2))] <= 0))

        def summed(cells: Floats | Flags) -> Floats:
            """(regions, age groups), or (regions, 1) unless the errors are wanted by age."""
            by_age = cells.sum(axis=1, dtype=float)
            return np.asarray(by_age if "age" in self._by else by_age.sum(axis=1, keepdims=True))

        total = summed(theirs)
        error = 100 * ratio(summed(ours) - total, total)
        cell_errors = 100 * ratio(np.abs(ours - theirs), theirs)
        has_interval, covered = np.zeros((2, *total.shape))
        if forecast.interval and "age" not in self._by:
            low, high = (end[:, None] for end in forecast.interval)
            has_interval, covered = has_interval + 1, 100.0 * ((low <= total) & (total <= high))
        counted = summed(theirs > 0) * has_ages
        sums = np.stack([total > 0, np.abs(error), error, counted, summed(cell_errors), has_interval, covered], axis=-1)

        region, age = np.indices(total.shape)
        size = np.searchsorted(SIZE_LIMITS, at_origin.totals, side="right")[region]
        labels = {"origin": forecast.origin, "size": size, "region": region, "age": age}
        wanted = forecast.horizon, *(labels[name] for name in self._by), METHODS.index(forecast.method)
        keys = np.stack([np.broadcast_to(key, total.shape) for key in wanted], axis=-1)
        if (total > 0).any():
            keys, sums = _summed_by_key(keys[total > 0], sums[total > 0])
            self._keys.append(keys)
            self._sums.append(np.column_stack([sums, np.ones(len(sums))]))

    @property
    def has_any(self) -> bool:
        """Whether anything has been scored."""
        return bool(self._keys)

    def table(self) -> pa.Table:
        """The mean errors, in order of horizon, then of the breakdowns, then of method."""
        keys, figures = _summed_by_key(np.concatenate(self._keys), np.concatenate(self._sums))
        horizon, *breakdowns, method = keys.T
        sums = dict(zip(SUMS, figures.T, strict=True))

        def mean(name: str, count: str) -> pa.Array:
            return pa.array(ratio(sums[name], sums[count]), mask=sums[count] == 0)

        columns = {"method": pa.array(METHODS).take(method), "horizon": pa.array(horizon, pa.int32())}
        own = dict(zip(self._by, breakdowns, strict=True))
        columns |= {name: self._labelled(name, key) for name, key in own.items()}
        columns |= {
            "origins": pa.array(sums["origins"].astype(np.int32)),
            "total_error": mean("total_error", "regions"),
            "age_error": mean("age_error", "cells"),
            "bias": mean("bias", "regions"),
            "coverage": mean("coverage", "intervals"),
        }
        if "size" in own:
            columns["regions"] = mean("regions", "origins")
        if "region" in own:
            columns["region_name"] = pa.array(list(self._names.values())).take(own["region"])
        return pa.table(columns)

    def _labelled(self, breakdown: str, key: Ints) -> pa.Array:
        if breakdown == "origin":
            return pa.array(key, pa.int32())
        limits = SIZE_LIMITS.tolist()
        between = [f"{limit:,}-{limit * 10 - 1:,}" for limit in limits[:-1]]
        labels = {
            "size": [f"under {limits[0]:,}", *between, f"{limits[-1]:,}+"],
            "region": list(self._names),
            "age": age_labels(self._ages),
        }
        return pa.array(labels[breakdown]).take(key)


def age_labels(ages: Sequence[int]) -> list[str]:
    """The names of the groups that start at these ages, like 0-4 and 85+."""
    return [str(Age(*ends)) for ends in zip(ages, [*ages[1:], OPEN], strict=True)]


def _summed_by_key(keys: Ints, sums: Floats) -> tuple[Ints, Floats]:
    """Each distinct row of `keys` once, in order, with the sum of its rows of `sums`."""
    key = combine(*keys.T)
    order = sorting(key)
    starts = run_starts(key[order])
    return keys[order][starts], np.add.reduceat(sums[order], starts, axis=0)
