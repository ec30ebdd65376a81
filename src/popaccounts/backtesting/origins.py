"""Chooses the past years to project from, and plans the projection from each."""

from collections import defaultdict
from typing import NamedTuple

from popaccounts.backtesting.cutting import KnownInputs, plan_from
from popaccounts.backtesting.published import PublishedStocks
from popaccounts.errors import InputError, Problem, some
from popaccounts.model.inputs import Period
from popaccounts.study.contents import Study
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.tables import FLOW_TABLES


class Origin(NamedTuple):
    """A past year, with what was known in it and the projection from it."""

    known: KnownInputs
    plan: RunPlan
    earlier: int
    """The year of an earlier stock, for Hamilton and Perry's rule: one period before, or else the nearest."""
    horizons: dict[int, int]
    """For each later year that has a published stock, how many periods ahead it is."""

    @property
    def year(self) -> int:
        """The year in which the projection starts."""
        return self.known.year


def choose_origins(
    study: Study, plan: RunPlan, stocks: PublishedStocks, horizon: int | None
) -> tuple[list[Origin], list[str]]:
    """Every year that ends a period of flows, and has a stock, an earlier one, and a later one within the `horizon`.

    Also gives notes on the years that are passed over. Raises `InputError` if none is left.
    """
    _refuse_unfit(study, plan)
    given = {piece.period for table in FLOW_TABLES for piece in study.slices(table)}
    periods = sorted(given & {own.period for own in plan.periods})
    years = max(own.period for own in plan.periods if own.kind == "historical").years
    origins, problems, passed_over = [], list[Problem](), defaultdict[str, list[int]](list)
    for period in periods:
        horizons = _horizons(period, stocks.years, horizon)
        earlier = [year for year in stocks.years if year < period.end]
        if period.end not in stocks.years or not horizons:
            continue
        if period.years != years:
            passed_over["Its period has another length than the study's last."].append(period.end)
        elif not earlier:
            passed_over["There is no earlier stock for Hamilton-Perry."].append(period.end)
        else:
            known = KnownInputs(study, period.end)
            try:
                projection = plan_from(study, known, max(horizons), years)
            except InputError as error:
                problems = error.problems
                passed_over[f"With what was known then: {problems[0].message}"].append(period.end)
            else:
                before = period.start if period.start in earlier else earlier[-1]
                origins.append(Origin(known, projection, before, horizons))
    notes = [f"No projection starts in {some(map(str, own))}. {reason}" for reason, own in passed_over.items()]
    if problems and not origins:
        raise InputError([_from_the_past(problem) for problem in problems])
    if not origins:
        raise InputError([_too_short(study, periods, stocks, horizon, notes)])
    return origins, notes


def _horizons(period: Period, stock_years: list[int], most: int | None) -> dict[int, int]:
    steps = {year: divmod(year - period.end, period.years) for year in stock_years if year > period.end}
    return {year: ahead for year, (ahead, rest) in steps.items() if not rest and ahead <= (most or ahead)}


def _refuse_unfit(study: Study, plan: RunPlan) -> None:
    if plan.model in ("given", "life_table"):
        message = f"A backtest needs a study that can be projected, and one of the model '{plan.model}' cannot."
        raise InputError(f"{message} Give tables of population, births, deaths and migration.")
    if not study.slices("population") and "mid_population" in study.files:
        message = "A backtest compares with stocks at the ends of periods, and these are at mid-period."
        remedy = (
            "Add population.csv with the stocks of three or more years in which periods end. Stocks that are worked "
            "out from these would be estimates, and no test."
        )
        raise InputError([Problem(study.files["mid_population"], None, message, remedy)])


def _from_the_past(problem: Problem) -> Problem:
    message = f"No past year can be projected from, with only what was known then. {problem.message}"
    return Problem(problem.file, problem.line, message, problem.remedy)


def _too_short(
    study: Study, periods: list[Period], stocks: PublishedStocks, horizon: int | None, notes: list[str]
) -> Problem:
    dates = f"stocks for {some(map(str, stocks.years), 12)}" if stocks.years else "no stocks to use"
    message = f"The history is too short for a backtest: it has flows for {some(map(str, periods))}, and {dates}."
    within = f", within the horizon of {horizon}" if horizon else ""
    remedy = (
        "It needs a period with its flows and the stocks at both its ends, and a stock a whole number of periods "
        f"later{within}."
    )
    file = study.files.get("population", "population.csv")
    return Problem(file, None, message, " ".join([remedy, *stocks.notes, *notes]))
