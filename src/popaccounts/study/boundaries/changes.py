"""The rows of `region_changes`, and the routes by which they lead from a region at some date to the latest regions.

A change with a year applies to figures from before that year. Changes of one year happen at once, so two regions can
exchange parts, or codes. A change without a year applies whenever its code is met, after any dated changes of that
code.
"""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from math import fsum, inf, prod
from typing import NamedTuple

from popaccounts.errors import Problem

ROUNDING = 0.0015
"""Shares that miss 1 by less, as three of 0.333 do, are scaled to it."""


class RegionChange(NamedTuple):
    """One row: the `share` of the region `old` that went to `new`, as it is written."""

    old: str
    new: str
    share: float
    year: int | None
    file: str
    line: int

    def problem(self, message: str, remedy: str) -> Problem:
        """A fault on this row."""
        return Problem(self.file, self.line, message, remedy)


class Route(NamedTuple):
    """A chain of changes, with the region at its end and the product of its shares."""

    region: str
    share: float
    steps: tuple[RegionChange, ...]


class RegionChanges:
    """All the changes of a study. `by_region` has, for each old region and year, the rows that share it out."""

    def __init__(self, rows: Iterable[RegionChange]) -> None:
        together: dict[tuple[str, int | None], list[RegionChange]] = {}
        for row in sorted(rows, key=lambda row: row.year or inf):
            together.setdefault((row.old, row.year), []).append(row)
        self.by_region: dict[str, dict[int | None, list[RegionChange]]] = {}
        for (old, year), own in together.items():
            # A full list of codes has a row for each region that did not change.
            if [(row.new, row.share) for row in own if row.share] != [(old, 1)]:
                self.by_region.setdefault(old, {})[year] = own
        self.rows = [row for years in self.by_region.values() for own in years.values() for row in own]
        self._last_gain = {row.new: row.year for row in sorted(self.rows, key=lambda r: r.year or 0) if row.share}

    def whole(self, change: RegionChange) -> float:
        """The sum of the shares of a change's old region in its year. It is 1, but for rounding."""
        return fsum(row.share for row in self.by_region[change.old][change.year])

    def next_of(self, code: str, year: int) -> list[RegionChange]:
        """The rows of the first change that applies to a region's figures of this year. Empty if there is none."""
        return next((own for at, own in self.by_region.get(code, {}).items() if at is None or at > year), [])

    def routes(self, code: str, year: int) -> list[Route]:
        """Where the people of a region go, as it was in this year. A region that did not change leads to itself."""
        found, waiting = [], [(code, year, tuple[RegionChange, ...]())]
        while waiting:
            at, since, steps = waiting.pop()
            if following := self.next_of(at, since):
                waiting += [(row.new, row.year or since, (*steps, row)) for row in following[::-1] if row.share]
            else:
                found.append(Route(at, prod(step.share / self.whole(step) for step in steps), steps))
        return found

    def shares(self, code: str, year: int) -> dict[str, float]:
        """By latest region, the sum of the routes that lead to it."""
        shares: dict[str, float] = {}
        for route in self.routes(code, year):
            shares[route.region] = shares.get(route.region, 0) + route.share
        # Parts that come together again are the whole, exactly.
        return shares if len(shares) > 1 else dict.fromkeys(shares, 1.0)

    def end_of(self, code: str) -> RegionChange | None:
        """The change after which a code is no longer used. None for one of the latest regions."""
        if code not in self.by_region:
            return None
        year, rows = list(self.by_region[code].items())[-1]
        return None if year and (self._last_gain.get(code) or 0) >= year else rows[0]

    def problems(self) -> Iterator[Problem]:
        """Yield what is wrong with the rows as a whole. While there is any, routes must not be asked for."""
        undated: dict[str, list[str]] = {}
        for old, years in self.by_region.items():
            for year, rows in years.items():
                yield from _faults_of_shares(rows)
                if year is None and any(row.new == old for row in rows) and len(rows) > 1:
                    message = f"'{old}' lives on after giving up a part, so its figures before and after look alike."
                    yield rows[0].problem(message, "Give its rows the year of the first stock on the new boundaries.")
                elif year is None:
                    undated[old] = [row.new for row in rows if row.new != old]
        try:
            TopologicalSorter(undated).prepare()
        except CycleError as error:
            codes = error.args[1][::-1]
            message = f"The changes go round in a circle: {' to '.join(codes)}."
            yield self.by_region[codes[0]][None][0].problem(message, "Give each of them its year, or remove one.")


def _faults_of_shares(rows: list[RegionChange]) -> Iterator[Problem]:
    first, seen = rows[0], dict[str, RegionChange]()
    for row in rows:
        if seen.setdefault(row.new, row) is not row:
            yield row.problem(f"The row repeats the change on line {seen[row.new].line}.", "Remove one of them.")
            return
    whole = fsum(row.share for row in rows)
    if abs(whole - 1) <= ROUNDING:
        return
    remedy = "Give each part its share of the old region's people, so that they add up to 1."
    if abs(whole - 100) <= 100 * ROUNDING:
        remedy = "Write them as 0.6 or 60%, and not as 60."
    elif whole < 1 and first.old not in seen:
        rest = f"{first.old},{first.old},{1 - whole:.10g},{first.year or 'YEAR'}"
        remedy = f"Correct them. If the region lives on with the rest, add the row {rest}."
    when = f" in {first.year}" * bool(first.year)
    yield first.problem(f"The shares of '{first.old}'{when} add up to {whole:.10g}, and not to 1.", remedy)
