"""Holds the changes of boundaries against the tables, before any row is moved.

Once regions are summed, a part that is missing can no longer be seen. So gaps are looked for here.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from popaccounts.errors import Problem, some, suggest
from popaccounts.model.ages import ALL, Age
from popaccounts.model.arrays import Flags
from popaccounts.model.codes import EXTERNAL_CODE, Sex
from popaccounts.model.inputs import Period, Rows, place_of_line
from popaccounts.model.keys import combine
from popaccounts.study.boundaries.moving import Mover, home
from popaccounts.study.tables import SPECS


class BoundaryCheck:
    """The checks of one study. `files` has the files of each of its tables."""

    def __init__(self, mover: Mover, files: Mapping[str, Sequence[str]]) -> None:
        self.mover, self.files, self.changes = mover, files, mover.boundaries.changes
        self.numbers = mover.boundaries.numbers
        self.codes = np.array([EXTERNAL_CODE, *self.numbers], object)
        self.stocked = {date: mover.crosswalk(date.start).named_in(rows) for date, rows in sorted(mover.stocks.items())}
        self.has_flows: dict[int, Flags] = {}
        for table in ("births", "deaths"):
            for period, rows in mover.periods(table):
                named = mover.crosswalk(period.start).named_in(rows.take(rows.value != 0))
                self.has_flows[period.start] = self.has_flows.get(period.start, named) | named

    def problems(self) -> list[Problem]:
        """Codes that do not fit the tables, or failing that, the parts that new regions lack."""
        named, first_year = np.zeros(len(self.codes), bool), 9999
        misdated, gaps = list[Problem](), list[Problem]()
        for table in self.mover.published:
            for period, rows in self.mover.periods(table):
                named |= self.mover.crosswalk(period.start).named_in(rows)
                first_year = min(first_year, period.start or first_year)
                misdated += self._ended(table, period, rows)
                if SPECS[table].is_stock:
                    gaps += self._missing_stocks(table, period, rows)
                elif table == "constraints":
                    gaps += self._partial_constraints(period, rows)
                else:
                    gaps += self._unweighed(table, period, rows)
        return list(self._unknown_old(named, first_year)) or misdated or list(self._unknown_new()) or gaps

    def _at(self, table: str, rows: Rows, message: str, remedy: str) -> Problem:
        return Problem(*place_of_line(rows.line.min(), self.files[table]), message, remedy)

    def _unknown_old(self, named: Flags, first_year: int) -> Iterator[Problem]:
        """A change from before the study's first year does no harm."""
        known = {*self.codes[named], *(row.new for row in self.changes.rows if row.new != row.old)}
        for code in self.changes.by_region:
            if code not in known and (rows := self.changes.next_of(code, first_year)):
                remedy = suggest(code, self.codes[named]) + "Correct the code, or remove its rows."
                yield rows[0].problem(f"Unknown region '{code}': no table has it.", remedy)

    def _unknown_new(self) -> Iterator[Problem]:
        if not self.stocked:
            return
        date, stocked = list(self.stocked.items())[-1]
        reached = self.mover.crosswalk(date.start).count_parts(stocked) > 0
        for row in self.changes.rows:
            if row.share and not self.changes.end_of(row.new) and not reached[self.numbers[row.new]]:
                message = f"The stocks of {date} have neither '{row.new}' nor a region that becomes it."
                remedy = "Correct the code, or add its stock. For a chain of changes, give each step its own year."
                yield row.problem(message, suggest(row.new, self.codes[stocked]) + remedy)

    def _ended(self, table: str, period: Period, rows: Rows) -> Iterator[Problem]:
        """Figures under a code that had ended by their date."""
        walk, latest = self.mover.crosswalk(period.start), len(self.mover.boundaries.latest)
        is_lost = walk.new > latest
        if not is_lost.any():
            return
        filled = rows.take((rows.value != 0) | (not SPECS[table].values))
        is_lost &= walk.named_in(filled)[walk.old]
        for old, new in zip(walk.old[is_lost], walk.new[is_lost], strict=True):
            if end := self.changes.end_of(self.codes[new]):
                yield self._at(
                    table,
                    filled.take((filled.origin == old) | (filled.destination == old)),
                    f"'{self.codes[old]}' has figures for {period}, but '{end.old}' ended in {end.year}, "
                    f"by line {end.line} of {end.file}.",
                    "Correct that year, or leave it blank to move the code wherever it is met.",
                )

    def _missing_stocks(self, table: str, date: Period, rows: Rows) -> Iterator[Problem]:
        walk, stocked = self.mover.crosswalk(date.start), self.stocked[date]
        remedy = "Add the row, with 0 if there is nobody. Its new region would otherwise lack those people."
        for zone in np.flatnonzero(self._expected(date) & ~stocked & walk.feeding(walk.count_parts(stocked) > 0)):
            yield self._at(table, rows, f"The stock of {date} is missing for {self.codes[zone]}.", remedy)
        stock = self.mover.stocks[date]
        _, firsts, which = np.unique(combine(stock.sex, stock.age), return_index=True, return_inverse=True)
        has = np.zeros((len(self.codes), len(firsts)), bool)
        has[stock.origin, which] = True
        for zone in np.flatnonzero(stocked & walk.feeding(walk.count_parts(stocked) > 1) & ~has.all(axis=1)):
            first = firsts[has[zone].argmin()]
            sex, age = Sex(stock.sex[first]), Age.from_id(stock.age[first])
            whom = [self.codes[zone], *[sex.label] * (sex != Sex.ALL), *[f"age {age}"] * (age != ALL)]
            message = f"The stock of {date} is missing for {', '.join(whom)}."
            yield self._at(table, rows.take(rows.origin == zone), message, remedy)

    def _expected(self, date: Period) -> Flags:
        """By zone: whether the other stocks, and the changes, show that a region existed at this date."""
        walk, nowhere = self.mover.crosswalk(date.start), np.zeros(len(self.codes), bool)
        before = np.any([nowhere, *(own for at, own in self.stocked.items() if at < date)], axis=0)
        after = np.any([nowhere, *(own for at, own in self.stocked.items() if at > date)], axis=0)
        is_made = nowhere.copy()
        is_made[[self.numbers[row.new] for row in self.changes.rows if row.new != row.old]] = True
        # Until its new region appears, a region that no change made must still be there.
        awaited = walk.dated | (walk.changed & ~walk.feeding(walk.count_parts(self.stocked[date] & is_made) > 0))
        # One that is yet to gain a part of a region which lives on cannot have flows of its own without people.
        lives_on = walk.dated & (np.arange(len(self.codes)) <= len(self.mover.boundaries.latest))
        has_flows = self.has_flows.get(date.start, nowhere)
        gains = has_flows & (walk.count_parts(lives_on) > 0)
        return (before & (walk.dated | (after & ~walk.changed))) | ((after | has_flows) & ~is_made & awaited) | gains

    def _unweighed(self, table: str, period: Period, rows: Rows) -> Iterator[Problem]:
        rates = rows.take(self.mover.weighted(table, period, rows))
        if len(rates) and (lacking := self.mover.makeup(period, rates).unweighed).any():
            message = f"The rates of {period} cannot be pooled, as no stock has {some(self.codes[lacking])}."
            own = rates.take(lacking[rates.origin.clip(0)] | lacking[rates.destination.clip(0)])
            yield self._at(table, own, message, "Give the stocks of the old regions, or counts in place of rates.")

    def _partial_constraints(self, period: Period, rows: Rows) -> Iterator[Problem]:
        """A target for one part of a region says nothing of the whole."""
        walk, made = self.mover.crosswalk(period.start), self.mover.makeup(period, rows)
        key = combine(rows.sex, rows.age, rows.born, rows.died, rows.origin < 0)
        for own in (rows.take(key == value) for value in np.unique(key)):
            named = walk.named_in(own)
            if (lacking := made.parts & ~named & walk.feeding(walk.count_parts(named) > 0)).any():
                own = own.take(walk.feeding(walk.count_parts(lacking) > 0)[home(own)])
                message = f"The constraint is for a part of a new region, and {some(self.codes[lacking])} has none."
                yield self._at("constraints", own, message, "Give one for each part, or remove it.")
