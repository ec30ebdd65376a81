"""What study.toml can say about one table: where its file is, how to read it, and what it counts.

Each field of the classes here is a setting under `[tables]`. Pydantic checks the user's values against the fields'
types, so a misspelt setting or a value of the wrong kind is refused before any file is opened.
"""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from popaccounts.model.lexis import AgeAt
from popaccounts.reading.labels import parse_period

Proportion = Annotated[float, Field(ge=0, le=1)]
ERROR_SETTINGS = ("error", "common_error", "rounded_to")


class Section(BaseModel):
    """A group of settings. It refuses unknown names and values of the wrong type, and cannot be changed once made."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)

    def written(self) -> dict[str, Any]:
        """The values that the user gave, without the defaults."""
        return {name: getattr(self, name) for name in self.model_fields_set}


Label = str | int


Dimension = Literal["year", "period", "age", "sex", "region", "origin", "destination", ""]


class ReadingSettings(Section):
    """How a file is read. These cannot be changed for a study that is stored already."""

    file: str | Annotated[list[str], Field(min_length=1)] | None = None
    member: str | None = None
    file_names: str | None = None
    encoding: str | None = None
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None
    header: Annotated[int, Field(ge=1)] | None = None
    columns: dict[str, Label | Annotated[list[Label], Field(min_length=1)]] = {}
    pad: dict[str, Annotated[int, Field(ge=1, le=30)]] = {}
    names: dict[str, str | list[str]] = {}
    constants: dict[str, Label] = {}
    across: Dimension | list[Dimension] = []
    headers: str | None = None
    origins: Literal["rows", "columns"] | None = None
    measure: Literal["count", "rate", "probability"] = "count"
    year: Literal["starting", "ending"] = "starting"
    period_years: Annotated[int, Field(ge=1, le=100)] = 1
    stock_date: Literal["1 January", "31 December", "mid-year"] | None = None
    scale: Annotated[float, Field(gt=0, le=1e9)] | None = None
    fill_down: bool = False
    extract: dict[str, str] = {}
    relabel: dict[str, dict[str, str]] = {}
    filter: dict[str, Label | list[Label]] = {}
    exclude: dict[str, Label | list[Label]] = {}
    match: dict[str, str] = {}
    sum_over: list[str] = []
    totals: Literal["check", "ignore"] = "check"
    marks: list[str] = []
    missing: Literal["zero"] | Annotated[float, Field(ge=0)] | None = None
    unknown_age: Literal["spread", "drop"] | None = None
    unknown_sex: Literal["spread", "drop"] | None = None
    unknown_region: Literal["spread", "drop", "pool"] | None = None
    sum_into: list[str] = []

    @field_validator("extract", "match")
    @classmethod
    def _are_patterns(cls, patterns: dict[str, str]) -> dict[str, str]:
        try:
            for pattern in patterns.values():
                re.compile(pattern)
        except re.error as error:
            raise ValueError(f"it must be a regular expression: {error}") from None
        return patterns

    @field_validator("headers", "file_names")
    @classmethod
    def _names_dimensions(cls, pattern: str | None) -> str | None:
        if pattern is not None and not re.compile(cls._are_patterns({"": pattern})[""]).groupindex:
            raise ValueError("it must have a named group for each dimension, like (?P<age>.+)")
        return pattern

    @field_validator("sum_over", mode="before")
    @classmethod
    def _as_list(cls, columns: object) -> object:
        return [columns] if isinstance(columns, str) else columns

    @field_validator("sum_into")
    @classmethod
    def _are_periods(cls, labels: list[str]) -> list[str]:
        return [str(parse_period(label)) for label in labels]

    @property
    def files(self) -> list[str]:
        """The names or patterns that `file` gives."""
        return self.file if isinstance(self.file, list) else [self.file] if self.file else []

    @property
    def reading(self) -> dict[str, Any]:
        """The settings that the user gave for reading the file, by name, without those on what it counts."""
        return {name: value for name, value in sorted(self.written().items()) if name in ReadingSettings.model_fields}


class TableSettings(ReadingSettings):
    """All the settings of one table: how its file is read, and what its values count.

    `age` says when age was measured, `counts` whether the values are migrants or moves, and `per` whether rates are
    per year or per period. `lexis_shares` override how an age group's events are split between cohorts.
    `error` and `common_error` are coefficients of variation: of each value on its own, and of all of them together.
    """

    age: AgeAt | None = None
    counts: Literal["transitions", "moves"] = "transitions"
    per: Literal["period", "year"] = "period"
    moves_per_migrant: Annotated[float, Field(gt=0)] | None = None
    lexis_shares: dict[str, Proportion] = {}
    error: Annotated[float, Field(ge=0)] = 0
    common_error: Annotated[float, Field(ge=0)] = 0
    rounded_to: Annotated[float, Field(ge=0, le=1e9)] = 0

    @field_validator("error", "common_error")
    @classmethod
    def _is_no_percentage(cls, share: float) -> float:
        if share > 1:
            raise ValueError("It is a share of the value, at most 1: write 0.05 for 5%")
        return share
