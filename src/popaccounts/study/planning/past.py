"""Plans the mortality trend and the smoothing of a projection: which periods each draws on, or why it cannot apply."""

from dataclasses import replace
from itertools import takewhile

from popaccounts.model.codes import Component
from popaccounts.model.inputs import Period
from popaccounts.model.plan import Held, PeriodPlan
from popaccounts.model.projection.smoothing import PAST_PERIODS
from popaccounts.study.planning.survey import Survey


def with_past(survey: Survey, plans: list[PeriodPlan]) -> list[PeriodPlan]:
    """The plans, with the periods that each held component takes its trend and its prior from."""
    wanted = survey.settings.projection
    asked = [name for name in ("mortality_trend", "smoothing") if getattr(wanted, name) != "none"]
    if not asked:
        return plans
    if any(plan.kind == "backcast" for plan in plans):
        settings = " or ".join(f"projection.{name}" for name in asked)
        survey.note(f"A backcast holds its base as it is, and does not use {settings}.")
    projected = [plan for plan in plans if plan.kind == "projected"]
    if not projected:
        return plans
    history = [plan for plan in plans if plan.kind == "historical"]
    alike = takewhile(lambda plan: plan.layout == projected[0].layout, reversed(history))
    past = tuple(sorted(plan.period for plan in alike))
    if len(past) < len(history):
        survey.note(
            f"The periods before {past[0].start} have another length or other cohorts, and are left out of "
            f"{' and '.join(f'projection.{name}' for name in asked)}."
        )

    def completed(held: Held, plan: PeriodPlan) -> Held:
        if wanted.mortality_trend == "fitted" and held.component in (Component.DEATHS, Component.DYING_CELLS):
            held = held._replace(trend_over=_trend_periods(survey, held, plan, past))
        if wanted.smoothing == "own_past":
            held = held._replace(smoothed_with=_prior_periods(survey, held, plan, past))
        return held

    return [
        replace(plan, held=tuple(completed(held, plan) for held in plan.held)) if plan.kind == "projected" else plan
        for plan in plans
    ]


def _trend_periods(survey: Survey, held: Held, plan: PeriodPlan, past: tuple[Period, ...]) -> tuple[Period, ...]:
    if len(past) < 2:
        survey.note("A trend in mortality needs two periods of history, so none is applied.")
        return ()
    is_from_history = held.base[-1] in past
    if held.is_replaced or not is_from_history:
        survey.note("New deaths are taken as given, and then held, without the trend in mortality.", plan.period)
    else:
        what = "The numbers of deaths" if held.form == "counts" else "Death rates"
        survey.note(f"{what} follow the trend in mortality of {_span(past)}, which v_mortality_trends shows.")
    # Regions that new deaths leave out still take theirs from history, and follow the trend that far.
    return past if is_from_history else ()


def _prior_periods(survey: Survey, held: Held, plan: PeriodPlan, past: tuple[Period, ...]) -> tuple[Period, ...] | None:
    if held.component == Component.IMMIGRATION_TOTAL:
        return None
    if held.is_replaced or held.base[-1] not in past:
        survey.note("New values are taken as given, and then held, without smoothing.", plan.period)
        if held.base[-1] not in past or held.component not in (Component.DEATHS, Component.BIRTHS):
            return None
    if held.component == Component.IMMIGRATION and held.form == "rates" and plan.existed.immigration_base == "total":
        survey.note("The regions' shares of the total of immigrants are not smoothed, as they must still add up to it.")
        return None
    if len(past) == 1:
        survey.note(
            "With one period of history, the base is smoothed towards the pattern of all regions, as v_smoothing shows."
        )
        return ()
    pooled = past[-PAST_PERIODS:]
    if not (earlier := tuple(period for period in pooled if period not in held.base)):
        survey.note(f"The base already pools all of {_span(pooled)}, so it is not smoothed.")
        return None
    survey.note(f"The base is smoothed towards each region's own pattern of {_span(pooled)}, as v_smoothing shows.")
    return earlier


def _span(periods: tuple[Period, ...]) -> Period:
    return Period(periods[0].start, periods[-1].end)
