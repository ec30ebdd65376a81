"""Moves the rows of the tables to the latest regions, a period at a time, and keeps a record of each part.

value = published x share x people / all people        the last two are 1, unless the value is a rate
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from popaccounts.model.ages import BORN
from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.codes import Sex
from popaccounts.model.columns import Columns
from popaccounts.model.inputs import Period, Rows
from popaccounts.model.keys import combine, sorting, tally
from popaccounts.reading.spool import Spool
from popaccounts.study.boundaries.crosswalk import Crosswalk
from popaccounts.study.boundaries.listing import Boundaries
from popaccounts.study.boundaries.weights import Makeup, makeup, people_at_risk
from popaccounts.study.settings import Settings
from popaccounts.study.tables import SPECS, STOCK_TABLES


@dataclass(frozen=True)
class MovedParts(Columns):
    """The record of one period of a table, for `explain` and `verify`: each part of each row that was moved."""

    part_no: Ints
    """From 1. The part's row in the moved table has the same number."""
    input_no: Ints
    """The same for all the parts of one published row."""
    line: Ints
    old_origin_no: Ints
    old_destination_no: Ints
    origin: Ints
    destination: Ints
    published: Floats
    share: Floats
    people: Any
    all_people: Any
    is_kept: Flags
    """False for a flow that falls within one new region."""


class Moved(NamedTuple):
    """One period of a table on the latest regions, with the record of what was moved."""

    rows: Rows
    record: MovedParts


class Mover:
    """Holds the tables as they were `published`. The records are as large as those, so they are made when wanted."""

    def __init__(self, boundaries: Boundaries, published: Mapping[str, Rows | Spool], settings: Settings) -> None:
        self.boundaries, self.published, self._settings = boundaries, dict(published), settings
        self.crosswalk = cache(partial(Crosswalk.of, boundaries))
        self.stocks = {
            period: rows.summed("value", "origin", "sex", "age")
            for table in STOCK_TABLES
            for period, rows in self.periods(table)
        }

    def periods(self, table: str) -> Iterator[tuple[Period, Rows]]:
        """Yield each period of a table as published. A table that names no regions has none."""
        held = self.published.get(table)
        if held is None or not {"region", "origin"} & set(SPECS[table].columns):
            return
        if isinstance(held, Spool):
            periods = held.periods
        else:
            firsts = tally(combine(held.start_year, held.end_year))[0]
            periods = list(map(Period, held.start_year[firsts].tolist(), held.end_year[firsts].tolist()))
        for period in periods:
            yield period, held.of_period(period)

    def records(self, table: str) -> Iterator[tuple[Period, MovedParts]]:
        """Yield the record of each period of a table of figures."""
        for period, rows in self.periods(table) if table in SPECS and SPECS[table].values else ():
            yield period, self.move(table, period, rows).record

    def weighted(self, table: str, period: Period, rows: Rows) -> Flags:
        """Which rows are rates of a region's own people. Shares of all immigrants add up as counts do."""
        is_share = table == "immigration" and self._settings.method_in(period, False).immigration_base == "total"
        return rows.is_rate.astype(bool) & (not is_share)

    def makeup(self, period: Period, rows: Rows) -> Makeup:
        """The old regions that the new ones consist of, as these rows see them."""
        return makeup(rows, period, self.crosswalk(period.start), self.stocks)

    def move(self, table: str, period: Period, rows: Rows) -> Moved:
        """Move the published `rows` of one period."""
        spec, walk, latest = SPECS[table], self.crosswalk(period.start), len(self.boundaries.latest)
        changed = walk.changed
        if not period.start:
            # A rule for all periods speaks of the latest regions wherever it can.
            changed = changed & (np.arange(len(changed)) > latest)
        moves = changed[rows.origin.clip(0)] | changed[rows.destination.clip(0)]
        made = None
        if (is_weighted := self.weighted(table, period, rows)).any():
            made = self.makeup(period, rows.take(is_weighted))
            moves |= is_weighted & walk.feeding(made.mixed)[home(rows)]
        old = rows.take(moves)
        row, origin, destination, share = walk.parts(old)
        old = old.take(row)
        new = old.with_columns(origin=origin, destination=destination, part_no=np.arange(1, len(row) + 1, dtype="i4"))
        people, all_people = np.ones((2, len(row)))
        if made and (rates := is_weighted[moves][row]).any():
            at_risk, younger = self._at_risk(table, period, old.take(rates))
            people[rates], all_people[rates] = people_at_risk(
                at_risk, home(at_risk), home(new)[rates], walk, made, younger
            )
        factor = share * people / all_people
        # In finished accounts, those who moved within a new region are among its stayers.
        is_kept = (origin != destination) | (old.origin == old.destination) | (table == "accounts")
        ends = old.origin, old.destination, origin, destination
        record = MovedParts(new.part_no, row, old.line, *ends, old.value, share, people, all_people, is_kept)
        if len(row):
            new = new.with_columns(value=old.value * factor, is_apportioned=(share != 1) | (factor != 1))
            rows = _marked_alike(Rows.concat([rows.take(~moves), new.take(is_kept)]))
        # Any figure that still has a former code is a zero, as the others have been refused.
        rows = rows.take(np.maximum(rows.origin, rows.destination) <= latest)
        return Moved(rows.take(sorting(rows.line)) if len(row) and spec.values else rows, record)

    def _at_risk(self, table: str, period: Period, rates: Rows) -> tuple[Rows, int]:
        """The rates under the sex and age of the people at risk, and how much younger those were at the start."""
        rates = rates.with_columns(age=np.where(rates.born, BORN.id, rates.age))
        if table == "births":
            parents = self._settings.births_in(period).fertile_sex
            rates = rates.with_columns(sex=Sex.__members__.get(parents.upper(), Sex.ALL))
        return rates, period.years * (self._settings.table(table).age == "end")


def home(rows: Rows) -> Ints:
    """The region that each row is about: its origin, or for those who come from outside its destination."""
    return np.where(rows.origin > 0, rows.origin, rows.destination).clip(0)


def _marked_alike(rows: Rows) -> Rows:
    """A sum is an estimate if any part is, so the mark goes to all the rows of the same places."""
    if not rows.is_apportioned.any():
        return rows
    places = combine(rows.origin, rows.destination)
    return rows.with_columns(is_apportioned=np.isin(places, places[rows.is_apportioned]))
