"""Runs a backtest: projects from each origin by the study's methods and by the simple rules, and scores them all."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from popaccounts.backtesting.cutting import ASSUMPTIONS
from popaccounts.backtesting.origins import Origin, choose_origins
from popaccounts.backtesting.published import (
    GROUP_YEARS,
    OPEN_AGE,
    PublishedStocks,
    common_groups,
    first_ages,
    headcount,
)
from popaccounts.backtesting.scores import Forecast, Scores, age_labels
from popaccounts.errors import InputError, RunError, some
from popaccounts.model.ages import ALL, Age
from popaccounts.model.arrays import Floats
from popaccounts.model.codes import Sex
from popaccounts.model.ensemble.draw import Ensemble
from popaccounts.model.events import EnsembleReady, PeriodSolved
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.simple_rules import Headcount, hamilton_perry
from popaccounts.model.results import Accounts
from popaccounts.model.series import series
from popaccounts.service.drawing import drawn_intervals
from popaccounts.study.contents import Study
from popaccounts.study.planning.plan import RunPlan
from popaccounts.workers import Workers


def run_backtest(
    study: Study,
    plan: RunPlan,
    horizon: int | None,
    by: Sequence[str],
    progress: Callable[[str], None],
    workers: Workers,
) -> pa.Table:
    """The table of errors, with notes in its schema's metadata. `plan` is that of the whole study."""
    stocks = PublishedStocks(study, plan)
    origins, passed_over = choose_origins(study, plan, stocks, horizon)
    years = {year for origin in origins for year in (origin.earlier, origin.year, *origin.horizons)}
    projected = [first_ages(_final_ages(origin.plan.periods[-1])) for origin in origins]
    ages = common_groups([*map(stocks.ages, years), *projected])
    if "age" in by and len(ages) == 1:
        raise InputError("The study's stocks have no ages in common, so there are no errors by age. Leave out 'age'.")
    scores = Scores(by, ages, study.names)
    for number, origin in enumerate(origins, 1):
        progress(f"projecting from {origin.year}, origin {number} of {len(origins)}")
        at_origin = stocks[origin.year]
        for year, forecast in _forecasts(origin, stocks[origin.earlier], at_origin, workers):
            scores.add(forecast, stocks[year], at_origin)
    if not scores.has_any:
        raise InputError(f"The later stocks have no people{' by age' * ('age' in by)} to compare with.")
    notes = [
        *_on_origins(origins, horizon),
        *passed_over,
        *stocks.notes,
        *_on_ages(ages, any(len(own) > 1 for own in projected)),
        *_on_study(study, plan),
    ]
    if scores.empty:
        notes.append(f"Published figures of zero have no percentage error, and are left out: {scores.empty:,}.")
    return scores.table().replace_schema_metadata({"notes": "\n".join(notes)})


def _forecasts(
    origin: Origin, earlier: Headcount, latest: Headcount, workers: Workers
) -> Iterator[tuple[int, Forecast]]:
    """Yield each method's forecasts from one origin, with the year that each is for."""
    horizons, stocks = origin.horizons, dict[int, Headcount]()
    intervals: dict[int, tuple[Floats, Floats]] = {}
    try:
        for event in series(origin.plan, origin.known):
            if isinstance(event, PeriodSolved) and (year := event.plan.period.end) in horizons:
                stocks[year] = _final_stock(event.plan, event.accounts)
            elif isinstance(event, EnsembleReady):
                intervals = _regions_intervals(event.ensemble, workers)
    except RunError as error:
        raise RunError(f"The projection from {origin.year} failed. {error}") from None
    for year, stock in stocks.items():
        yield year, Forecast("study", origin.year, horizons[year], stock, intervals.get(year))
    by_rule = hamilton_perry(earlier, latest, origin.year - origin.earlier)
    for year, stock in zip(range(origin.year + 1, max(horizons) + 1), by_rule, strict=False):
        if year in horizons:
            yield year, Forecast("no_change", origin.year, horizons[year], latest)
            yield year, Forecast("hamilton_perry", origin.year, horizons[year], stock)


def _regions_intervals(ensemble: Ensemble, workers: Workers) -> dict[int, tuple[Floats, Floats]]:
    """By year, the ends of the 80% interval of each region's total."""
    with drawn_intervals(ensemble, workers) as intervals:
        totals = (rows.take((rows.sex == Sex.ALL) & (rows.age == ALL.id)) for rows, _ in intervals)
        # The regions are the last of the areas, in their own order.
        regions = (rows.take(slice(-ensemble.layout.regions, None)) for rows in totals)
        return {int(rows.year[0]): (rows.low_80, rows.high_80) for rows in regions}


def _final_ages(plan: PeriodPlan) -> list[Age]:
    """For each cohort, the ages of the final stock that is filed under it."""
    return [plan.scheme.ages_at_end(cohort) for cohort in plan.layout.cohorts]


def _final_stock(plan: PeriodPlan, accounts: Accounts) -> Headcount:
    layout = plan.layout
    account, zone = layout.shape.entries()
    age = np.array([own.id for own in _final_ages(plan)])[account // len(layout.sexes)]
    people = layout.shape.in_regions(accounts.final_stocks())
    return headcount(zone - 1, layout.sex[account], age, people, layout.regions)


def _on_origins(origins: list[Origin], horizon: int | None) -> Iterator[str]:
    years = origins[0].plan.periods[-1].period.years
    yield (
        f"Projections start in {some((str(origin.year) for origin in origins), 30)}, each with only what was known "
        f"then. A horizon counts periods of {years} year{'s' * (years > 1)}. Errors, bias and coverage are percentages."
    )
    farthest = max(ahead for origin in origins for ahead in origin.horizons.values())
    if horizon and farthest < horizon:
        yield f"The published stocks reach only to a horizon of {farthest}."


def _on_ages(ages: tuple[int, ...], is_projected_by_age: bool) -> Iterator[str]:
    if len(ages) == 1:
        yield "With no ages there is no age_error, and hamilton_perry continues each region's last growth."
    elif not is_projected_by_age:
        yield "The study is projected without ages, so only the simple rules have errors by age."
    if len(ages) > 1 and ages != tuple(range(0, OPEN_AGE + 1, GROUP_YEARS)):
        yield f"The ages do not make five-year groups to 85+, so they are compared as {', '.join(age_labels(ages))}."


def _on_study(study: Study, plan: RunPlan) -> Iterator[str]:
    """Yield what the study has that a backtest leaves out, or cannot put a date to."""
    assumed = ["projection.changes"] * bool(plan.settings.projection.changes)
    if assumed := assumed + [table for table in ASSUMPTIONS if table in study.files]:
        yield f"The study's assumptions about the future are left out, as made with hindsight: {some(assumed)}."
    if "schedules" in study.files:
        yield f"{study.files['schedules']} has no dates, so it is taken as known at every origin."
    if study.mover:
        yield "Every year is on the latest boundaries, by the shares of region_changes, whatever their dates."
    moved = [own.period.end for own in plan.periods for found in own.findings if found.kind == "boundary_change"]
    if moved:
        yield (
            f"Boundaries seem to have changed by {some(map(str, sorted(set(moved))))}, which every method's errors "
            "then include. 'popaccounts check' gives the rows of region_changes that would allow for it."
        )
