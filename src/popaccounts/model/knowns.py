"""What is known about a period's accounts before the model runs, by cohort.

Every stock, flow and rate that a model reads is a row here. The rows are stored with the run, and
are the link between a cell and the lines of the source files.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby
from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Flags, Floats, Ints, is_constant, sum_by
from popaccounts.model.codes import FLOWS, Component, Method, Split
from popaccounts.model.columns import Columns
from popaccounts.model.zones import Shape, Zones

LARGE_TABLE = 20_000
"""Rows. Smaller tables cost less to join than to handle one by one."""


@dataclass(frozen=True)
class Knowns(Columns):
    """Known values, one to a row. A stock, deaths or births have their region as both origin and destination."""

    account: Ints
    component: Any
    origin: Ints
    destination: Ints
    value: Floats
    method: Any = Method.GIVEN
    born: Any = False
    is_rate: Any = False
    is_moves: Any = False
    split: Any = Split.WHOLE
    mother_age: Any = NO_AGE
    final_age: Any = NO_AGE
    # Already multiplied into `value`: a share of births by sex, a sign, years per period, 1 / ratio.
    factor: Any = 1.0
    # Beyond history, these are multiplied in as well.
    scenario_factor: Any = 1.0
    cap_factor: Any = 1.0
    lender_age: Any = NO_AGE
    """The cohort that a rate is borrowed from."""
    trend_factor: Any = 1.0
    """What the trend in mortality has multiplied into `value`."""

    @classmethod
    @cache
    def none(cls) -> "Knowns":
        """A table with no rows."""
        no_rows = np.zeros(0, np.int32)
        return cls(no_rows, Component.DEATHS, no_rows, no_rows, np.zeros(0))

    @cached_property
    def components(self) -> frozenset[int]:
        """The components that it has any rows of."""
        own = self.component[:1] if is_constant(self.component) else self.component
        return frozenset(np.flatnonzero(np.bincount(own)).tolist())

    def among(self, components: Collection[Component]) -> Flags:
        """For each row, whether it is of one of these components."""
        if is_constant(self.component):
            return np.full(len(self), int(self.component[0]) in components)
        chosen = np.zeros(len(self), bool)
        for component in components:
            chosen |= self.component == int(component)
        return chosen

    def of(self, *components: Component) -> "Knowns":
        """The rows of these components."""
        return self.take(self.among(components))

    def region(self, zones: Zones) -> Ints:
        """The region that each value is measured against: the origin, or for arrivals from outside the destination."""
        return np.where(zones.is_outside(self.origin), self.destination, self.origin)

    @property
    def is_cell(self) -> Flags:
        """For each row, whether it counts surviving migrants, and so is a cell of the accounts as it stands."""
        return self.among(FLOWS) & ~self.is_rate & ~self.is_moves & (self.split == Split.WHOLE)

    def placed(self, zones: Zones) -> "Knowns":
        """These values, with each count of births under the state that its children start in, and not the mother's."""
        if (born_into := zones.states.born_into) is None:
            return self
        region = np.where(self.among([Component.BIRTHS]) & ~self.is_rate, np.int32(born_into), self.origin)
        return self.with_columns(origin=region, destination=np.where(region != self.origin, region, self.destination))

    def by_region(self, shape: Shape) -> Floats:
        """Sum the values into (accounts, zones), each under its `region`."""
        return sum_by(self.account * shape[1] + self.region(shape.zones), self.value, shape)

    def covers(self, shape: Shape) -> Flags:
        """The regions of each account that have a row, even one of zero."""
        covered = np.zeros(shape, bool)
        covered[self.account, self.region(shape.zones)] = True
        return covered

    def cells(self) -> Cells:
        """The rows that are cells as they stand: the counts of surviving migrants."""
        given = self.take(self.is_cell)
        return Cells(
            given.account,
            given.born,
            given.origin,
            False,
            given.destination,
            given.value,
            given.method,
            given.final_age,
            given.mother_age,
        )


class KnownParts:
    """The known values of some accounts, as several tables that are joined only for those who need them as one.

    Joining would copy millions of flows, and lose what has been remembered about the tables that a projection holds.
    """

    def __init__(self, *parts: Knowns) -> None:
        self.parts = tuple(part for part in parts if len(part))

    def joined(self) -> Knowns:
        """All the rows, in the order of the parts."""
        return Knowns.concat(self.parts or [Knowns.none()])

    def compacted(self) -> "KnownParts":
        """The same rows in the same order, with each run of small parts joined."""
        parts: list[Knowns] = []
        for is_large, run in groupby(self.parts, lambda part: len(part) >= LARGE_TABLE):
            own = list(run)
            parts += own if is_large else [Knowns.concat(own)]
        return KnownParts(*parts)

    def each(self, change: Callable[[Knowns], Knowns]) -> "KnownParts":
        """What `change` makes of each part."""
        return KnownParts(*map(change, self.parts))

    def of(self, *components: Component) -> Knowns:
        """The rows of these components."""
        return KnownParts(*(own.of(*components) for own in self.parts if own.components & {*components})).joined()

    def published_finals(self) -> Knowns:
        """The final populations that a table gives, without those that are interpolated or carried back."""
        if not len(finals := self.of(Component.FINAL_POPULATION)):
            return finals
        return finals.take(np.isin(finals.method, (Method.GIVEN, Method.AGE_CONVERTED, Method.APPORTIONED)))


KNOWN_KEY = ("component", "account", "born", "mother_age", "origin", "destination", "final_age", "is_rate")
