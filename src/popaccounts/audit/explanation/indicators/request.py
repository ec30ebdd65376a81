"""Finds the indicator that a user asks about, with its area and its time, and explains it."""

from dataclasses import dataclass, replace
from typing import Any

import sqlalchemy as sa

from popaccounts.audit.explanation.indicators.area import Area, NoFigureError
from popaccounts.audit.explanation.indicators.change import CHANGE, PeriodChange
from popaccounts.audit.explanation.indicators.intervals import interval_of
from popaccounts.audit.explanation.indicators.life_expectancy import LIFE_EXPECTANCIES, life_expectancy
from popaccounts.audit.explanation.indicators.structure import STRUCTURE, Structure
from popaccounts.audit.explanation.ledger import Ledger, Row
from popaccounts.audit.explanation.request import chosen
from popaccounts.audit.explanation.tree import expand
from popaccounts.errors import InputError, some, suggest

NAMES = (*STRUCTURE, *CHANGE, *LIFE_EXPECTANCIES)


@dataclass(frozen=True)
class IndicatorRequest:
    """An indicator as a user names it. A `year` stands for the period that ends in it, and a `period` for its end."""

    name: str
    region: str | None
    year: int | None
    period: str | None
    sex: str | None
    age: str | None

    def __post_init__(self) -> None:
        if self.name not in NAMES:
            raise InputError(
                f"There is no indicator '{self.name}'. {suggest(self.name, NAMES)}There are {some(NAMES, len(NAMES))}."
            )
        if self.year is not None and self.period is not None:
            raise InputError("Give --year or --period, and not both.")
        if self.name != "people" and {self.sex, self.age} - {None, "all"}:
            raise InputError(
                "Only 'people' takes --sex and --age. A life expectancy has its sex in its name, as in "
                "life_expectancy_female."
            )


def explain_indicator(connection: sa.Connection, run: Row, request: IndicatorRequest, depth: int) -> dict[str, Any]:
    """Returns the tree of an indicator, with its `interval` or its `standard_error` if it has one."""
    ledger, name = Ledger(connection, run), request.name
    area, periods = Area(ledger, request.region), sorted(ledger.rows("periods"), key=lambda row: row["start_year"])
    try:
        if name in STRUCTURE:
            when = str(year := _year(periods, request))
            structure, sex, age = Structure(area, year), request.sex or "all", request.age or "all"
            if name == "people":
                root = structure.people(sex, age)
                more = interval_of(area, "v_population_intervals", depth, year=year, sex=sex, age=age)
            else:
                root, more = STRUCTURE[name](structure), {}
        else:
            when = (period := _period(periods, request))["label"]
            if name in CHANGE:
                root = CHANGE[name](PeriodChange(area, period))
                more = interval_of(area, "v_component_intervals", depth, period=when, component=name)
            else:
                root, more = life_expectancy(area, period, name, depth)
    except NoFigureError as why:
        raise InputError(f"Run {run['run_id']} has no {name} for {area.name} in {when}. {why}") from None
    root = replace(root, name=f"{root.name} in {area.name} ({when})")
    return {"run_id": run["run_id"]} | expand(root, depth) | more


def _period(periods: list[Row], request: IndicatorRequest) -> Row:
    if request.year is not None:
        ends = {str(row["end_year"]): at for at, row in enumerate(periods)}
        return periods[chosen("period that ends in", str(request.year), ends)]
    labels = {row["label"]: at for at, row in enumerate(periods)}
    if request.period is None and len(periods) > 1:
        raise InputError(f"Say which period with --period ({some(labels, 25)}).")
    return periods[0 if request.period is None else chosen("period", request.period, labels)]


def _year(periods: list[Row], request: IndicatorRequest) -> int:
    if request.period is not None:
        return int(_period(periods, request)["end_year"])
    years = {str(row[end]): row[end] for row in periods for end in ("start_year", "end_year")}
    if request.year is None:
        raise InputError(f"Say which year with --year ({some(years, 25)}).")
    return chosen("year", str(request.year), years)
