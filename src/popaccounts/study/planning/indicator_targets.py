"""Plans the changes that have a `target`: which indicator each means, by when, and the factors that meet it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import isnan

from popaccounts.errors import some
from popaccounts.model.ages import ALL
from popaccounts.model.codes import Component, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.projection.scenarios import Change, Indicator, IndicatorTarget
from popaccounts.model.projection.targets import OutOfReach, meet_targets
from popaccounts.study.planning.change_words import amount, in_words, refuse_change
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.survey import Survey
from popaccounts.study.settings import ChangeSettings

HUMAN_RANGE: dict[Indicator, tuple[float, float]] = {"total_fertility": (0, 15), "life_expectancy": (10, 120)}
"""A factor could go further, but a figure beyond these is in the wrong unit."""


def check_target(change: ChangeSettings, first_year: int, layout: Layout, refuse: Callable[..., None]) -> None:
    """Refuse a target that the study has no indicator for, or whose settings contradict each other."""
    if change.target is None:
        if change.by is not None:
            refuse("by", "'by' is the year in which a target is reached, and there is none.", "Add a target.")
        return
    for key in sorted(change.model_fields_set & {"scale", "trend"}):
        refuse(key, f"a change cannot have both a target and a {key}.", "Give each a change of its own.")
    if change.until is not None:
        remedy = f"To move on from it, add a change with another target and from = {change.until}."
        refuse("until", "a target stays once it is reached, so it has no 'until'.", remedy)
    if change.by is not None and change.by <= first_year:
        message = f"the target is to be reached by {change.by}, and the change starts only in {first_year}."
        refuse("by", message, "Give a later year, or leave it out to reach the target at once.")
    indicator = _indicator(change)
    if indicator not in HUMAN_RANGE:
        return
    words, (lowest, highest) = indicator.replace("_", " "), HUMAN_RANGE[indicator]
    if ALL in layout.cohorts:
        refuse("target", f"a study without ages has no {words}.", "Use a scale or a trend.")
    elif indicator == "total_fertility" and Sex.FEMALE not in layout.sexes:
        refuse("target", "total fertility is per woman, and the study does not count women.", "Use a scale or a trend.")
    elif not lowest <= change.target <= highest:
        message = f"the target of {change.component} is {words}, and {amount(change.target)} cannot be reached."
        refuse("target", message, f"Give a figure from {lowest:g} to {highest:g}.")


def with_target(
    survey: Survey, planned: Change, change: ChangeSettings, projected: Sequence[Period], layout: Layout
) -> list[Change]:
    """The planned change with its target, if it has one. Life expectancy makes a change of each sex."""
    periods = [period for period in projected if period.end > planned.first_year]
    if change.target is None or not periods:
        return [planned]
    first, indicator = periods[0], _indicator(change)
    steps = max(-((first.start - (change.by or first.end)) // first.years), 1)
    pooled = survey.settings.projection.base_periods if first == projected[0] else 1
    base, line = Period(first.shifted(-pooled).start, first.start), Period(first.start, first.shifted(steps).start)
    if indicator != "life_expectancy":
        counted = planned.accounts | (indicator == "total_fertility")
        return [replace(planned, target=IndicatorTarget(indicator, Sex.ALL, counted, change.target, base, line))]
    return [
        replace(
            planned,
            accounts=planned.accounts & (layout.sex == sex),
            description=in_words(change.model_copy(update={"sexes": None if sex == Sex.ALL else [sex.label]})),
            target=IndicatorTarget(indicator, sex, layout.sex == sex, change.target, base, line),
        )
        for sex in layout.sexes
        if not change.sexes or sex.label in change.sexes
    ]


def _indicator(change: ChangeSettings) -> Indicator:
    match change.component:
        case "births":
            return "total_fertility"
        case "deaths":
            return "life_expectancy"
        case "migration" if change.destinations is None:
            return "internal_out"
        case "migration":
            return "internal_in" if change.regions is None else "internal_flow"
        case _:
            return change.component


def with_targets_met(survey: Survey, plan: RunPlan) -> RunPlan:
    """The plan with a factor for each target and period. Raises `InputError` if a target cannot be reached."""
    if not any(change.target for change in plan.changes):
        return plan
    try:
        plan = replace(plan, changes=meet_targets(plan, survey.inputs, plan.settings.life_table.years_by_age))
    except OutOfReach as miss:
        refuse_change(survey, miss.change.scenario, "target", *_out_of_reach(miss))
    survey.stop_at_problems()
    for change in plan.changes:
        if change.target:
            survey.note(_course(change))
    return plan


def _out_of_reach(miss: OutOfReach) -> tuple[str, str]:
    """The message and the remedy."""
    change, period = miss.change, miss.plan.period
    assert change.target is not None
    opening = f"the target that {change.description} cannot be reached."
    if isnan(miss.wanted):
        message = f"{opening} Nobody dies in the oldest age group in {change.target.base}, so it has no base value."
        return message, "Pool more projection.base_periods, or use a scale or a trend."
    floor, ceiling = HUMAN_RANGE.get(change.target.indicator, (0, miss.highest))
    lowest, highest = (amount(min(max(value, floor), ceiling)) for value in (miss.lowest, miss.highest))
    message = f"{opening} It needs {amount(miss.wanted)} in {period}, and the range that can be reached is "
    message += f"{lowest} to {highest}"
    if miss.lowest < miss.wanted < miss.highest:
        remedy = "Leave some regions or ages without a target of their own, or make the targets agree."
        return f"{message}, but not together with the other targets.", remedy
    if miss.highest == 0:
        lacking = "births by age of mother" if change.component == Component.BIRTHS else "such migrants"
        remedy = f"A factor needs some {lacking} to multiply. Choose more regions or ages, or add rows for {period}."
    else:
        remedy = "Give a target within that, or let the change take in more ages or regions."
    return f"{message}.", remedy


def _course(change: Change) -> str:
    """A note on the way that a target takes. `show assumptions` has every period."""
    assert change.target is not None
    if not change.steps:
        return f"The projection does not use the target that {change.description}, as another takes its place."
    periods, line = list(change.steps), change.target.line
    shown = [period for period in periods if period in (periods[0], periods[-1]) or period.end == line.end]
    factors = ", ".join(f"{change.steps[period].factor:.4g} in {period}" for period in shown)
    start = f"It starts from {amount(change.steps[periods[0]].base_value)} in {change.target.base}"
    note = f"The projection assumes that {change.description}. {start}, and the factor is {factors}."
    if scaled := [str(period) for period, step in change.steps.items() if step.is_scaled]:
        note += f" In {some(scaled)} a scenario, or balancing to given figures, then moves it off its line."
    return note
