"""The tables of a study as the model receives them: tidy rows of numbers, each with the line that it came from.

The model never opens a file or a database. It asks an `Inputs` for the rows of one table and period, and does not
know whether they were just read from a folder or have been stored.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.codes import Method, Sex, Triangle
from popaccounts.model.columns import Columns
from popaccounts.model.keys import combine, tally

ANY = -1
"""Stands for a region or a state that a row leaves open."""

LINES_PER_FILE = 1 << 32
"""In a table of several files, a row's `line` is that in its file, plus this much for each file before it."""


def place_of_line(line: int, files: Sequence[str]) -> tuple[str, int]:
    """The file, among those of a table, and the line in it, that a row's `line` stands for."""
    number, own = divmod(int(line), LINES_PER_FILE)
    return files[number], own


class Period(NamedTuple):
    """The stocks of one year have that year as both start and end."""

    start: int
    end: int

    @property
    def years(self) -> int:
        """The length of the period."""
        return self.end - self.start

    @property
    def opening(self) -> "Period":
        """The date of the stocks at its start."""
        return Period(self.start, self.start)

    @property
    def closing(self) -> "Period":
        """The date of the stocks at its end."""
        return Period(self.end, self.end)

    def shifted(self, periods: int) -> "Period":
        """The period of the same length that is this many periods later, or earlier if negative."""
        return Period(self.start + periods * self.years, self.end + periods * self.years)

    def __str__(self) -> str:
        return f"{self.start}-{self.end}" if self.years else str(self.start)


class Slice(NamedTuple):
    """How many rows a table has for one period, sex and age. A run is planned from these alone."""

    period: Period
    sex: Sex
    age: Age
    born: bool
    is_rate: bool
    rows: int
    line: int
    triangle: Triangle = Triangle.NONE


@dataclass(frozen=True)
class Rows(Columns):
    """A table's values. A value that belongs to one region has it as both origin and destination."""

    line: Ints
    start_year: Ints
    end_year: Ints
    sex: Any
    age: Any
    born: Any
    origin: Any
    destination: Any
    died: Any
    is_rate: Any
    value: Floats
    triangle: Any = Triangle.NONE
    component: Any = 0
    """In a table of schedules, what the row is about."""
    part_no: Any = 0
    """For a row that was moved to the latest regions, its number in the record of its table and period."""
    is_apportioned: Any = False
    """Whether the figures of its region, or of its flow, rest on shares of old regions."""
    is_probability: Any = False
    """Whether a row that `is_rate` holds the chance of dying within its age group."""
    group_no: Any = 0
    """In a table of control totals, the number of the row's group of regions. 0 is all of them."""

    def of_period(self, period: Period) -> "Rows":
        """The rows of exactly this period."""
        return self.take((self.start_year == period.start) & (self.end_year == period.end))

    def method(self, otherwise: Any) -> Any:
        """The method of what each row gives: `otherwise`, unless that would pass an apportioned figure off as given."""
        if not self.is_apportioned.any():
            return otherwise
        is_plain = np.isin(otherwise, (Method.GIVEN, Method.AGE_CONVERTED))
        return np.where(is_plain & self.is_apportioned, Method.APPORTIONED, otherwise).astype(np.int8)

    def parts(self) -> Iterable["Rows"]:
        """All the rows, in pieces that fit in memory."""
        return [self]

    def slices(self) -> list[Slice]:
        """Count the rows of each period, sex, age, initial state, form and triangle, noting the first line of each."""
        keys = self.start_year, self.end_year, self.sex, self.age, self.born, self.is_rate, self.triangle
        first, counts = tally(combine(*keys))
        columns = (*(key[first] for key in keys), counts, self.line[first])
        return [as_slice(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def as_slice(
    start: int, end: int, sex: int, age: int, born: int, rate: int, triangle: int, rows: int, line: int
) -> Slice:
    """Make a `Slice` from the numbers under which its labels are stored."""
    return Slice(_period(start, end), _sex(sex), _age(age), bool(born), bool(rate), rows, line, _triangle(triangle))


# A study has thousands of slices, and few different labels.
_period, _sex, _age, _triangle = cache(Period), cache(Sex), cache(Age.from_id), cache(Triangle)


class Location(NamedTuple):
    """Where a region is, in degrees, and the line that says so. A value that is blank or no such angle is None."""

    latitude: float | None
    longitude: float | None
    file: str
    line: int


class RegionGroup(NamedTuple):
    """Some regions, by their codes, under the name that control totals give them."""

    name: str
    regions: tuple[str, ...]


class Inputs(Protocol):
    """A study's tables, whether just read from files or stored in a database."""

    @property
    def zones(self) -> list[str]:
        """Region codes by zone number, the external zone first."""

    @property
    def names(self) -> dict[str, str]:
        """The regions' names by code."""

    @property
    def files(self) -> dict[str, str]:
        """The file of each table that the study has."""

    @property
    def locations(self) -> dict[int, Location]:
        """By zone number. Empty unless the list of regions has columns of latitude and longitude."""

    @property
    def groups(self) -> dict[int, dict[str, str]]:
        """By zone number, the region's group under each grouping."""

    @property
    def control_groups(self) -> dict[int, RegionGroup]:
        """The groups that have control totals, by their numbers."""

    def files_of(self, table: str) -> list[str]:
        """Each of the files that a table was read from, in order. `files` has one name for them all."""

    def slices(self, table: str) -> list[Slice]:
        """What a table covers: how many rows it has for each period, sex and age."""

    def rows(self, table: str, period: Period) -> Rows:
        """A table's rows for one period."""
