"""The tables that a study can have, and the form in which their rows are held."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.codes import Sex
from popaccounts.model.columns import Columns
from popaccounts.model.keys import combine, tally

EXTERNAL_CODE = "external"

ANY = -1
"""Stands for a region or a state that a row leaves open."""


@dataclass(frozen=True)
class TableSpec:
    name: str
    keys: tuple[str, ...]
    """Required columns, beside the value."""
    optional: tuple[str, ...] = ("sex", "age")
    values: tuple[str, ...] = ("count",)
    signed: bool = False
    is_flow: bool = False
    is_movement: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return self.keys + self.optional + self.values


def _flow(name: str, *places: str, moving: bool = False, signed: bool = False) -> TableSpec:
    optional = ("sex", "age", "initial_state") if moving else ("sex", "age")
    return TableSpec(name, ("period", *places), optional, ("count", "rate"), signed, True, moving)


SPECS = {
    spec.name: spec
    for spec in (
        TableSpec("population", ("year", "region")),
        TableSpec("mid_population", ("period", "region")),
        _flow("migration", "origin", "destination", moving=True),
        _flow("immigration", "region", moving=True),
        _flow("emigration", "region", moving=True),
        _flow("net_immigration", "region", moving=True, signed=True),
        TableSpec("immigration_total", ("period",), ("sex", "age", "initial_state"), is_flow=True),
        _flow("deaths", "region"),
        _flow("births", "region"),
        TableSpec("constraints", ("period", "side", "region"), ("sex", "age", "initial_state")),
        TableSpec("fixed_cells", (), ("period", "sex", "age", "origin", "final_state", "destination"), values=()),
        TableSpec("accounts", ("period", "origin", "final_state", "destination"), ("sex", "age", "initial_state")),
    )
}
REGIONS = TableSpec("regions", ("region",), ("name",), values=())
FLOW_TABLES = tuple(name for name, spec in SPECS.items() if spec.is_flow)
STOCK_TABLES = ("population", "mid_population")


class Period(NamedTuple):
    """The stocks of one year have that year as both start and end."""

    start: int
    end: int

    @property
    def years(self) -> int:
        return self.end - self.start

    @property
    def opening(self) -> "Period":
        return Period(self.start, self.start)

    @property
    def closing(self) -> "Period":
        return Period(self.end, self.end)

    def shifted(self, periods: int) -> "Period":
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

    def of_period(self, period: Period) -> "Rows":
        return self.take((self.start_year == period.start) & (self.end_year == period.end))

    def parts(self) -> Iterable["Rows"]:
        """All the rows, in pieces that fit in memory."""
        return [self]

    def slices(self) -> list[Slice]:
        keys = self.start_year, self.end_year, self.sex, self.age, self.born, self.is_rate
        first, counts = tally(combine(*keys))
        columns = (*(key[first] for key in keys), counts, self.line[first])
        return [as_slice(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def as_slice(start: int, end: int, sex: int, age: int, born: int, rate: int, rows: int, line: int) -> Slice:
    return Slice(Period(start, end), Sex(sex), Age.from_id(age), bool(born), bool(rate), rows, line)


class Inputs(Protocol):
    """A study's tables, whether just read from files or stored in a database."""

    @property
    def zones(self) -> list[str]:
        """Region codes by zone number, the external zone first."""

    @property
    def files(self) -> dict[str, str]:
        """The file of each table that the study has."""

    def slices(self, table: str) -> list[Slice]: ...
    def rows(self, table: str, period: Period) -> Rows: ...
