"""Changes to the components of a projection, for chosen regions, ages, sexes and years: its own, and a scenario's."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from popaccounts.errors import some, suggest
from popaccounts.model.ages import BORN, Age
from popaccounts.model.arrays import Flags
from popaccounts.model.codes import Component, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.control import Controlling
from popaccounts.model.projection.scenarios import Change
from popaccounts.reading.labels import LabelError, parse_age
from popaccounts.study.planning.change_words import in_words, refuse_change
from popaccounts.study.planning.indicator_targets import check_target, with_target
from popaccounts.study.planning.survey import Survey
from popaccounts.study.settings import ChangeSettings


def plan_changes(survey: Survey, name: str | None, projected: Sequence[Period], layout: Layout) -> list[Change]:
    """The study's own changes, and then those of any named scenario. All are checked, so that mistakes show early."""

    def planned(scenario: str | None, changes: list[ChangeSettings]) -> list[Change]:
        periods = projected if scenario in (None, name) else []
        return [
            part
            for change in changes
            for part in with_target(survey, _change(survey, scenario, change, periods, layout), change, periods, layout)
        ]

    reached = []
    for change in planned(None, survey.settings.projection.changes):
        if not projected or change.first_year >= projected[-1].end:
            survey.note(f"The projection does not reach this change: {change.description}.")
            continue
        reached.append(change)
        if not change.target:
            survey.note(f"The projection assumes that {change.description}.")
    scenarios = survey.settings.scenarios
    if name is not None and name not in scenarios:
        remedy = suggest(name, scenarios) + (
            f"It has {some(scenarios)}." if scenarios else "Add one under [scenarios]."
        )
        survey.refuse_setting("scenarios", f"The study has no scenario '{name}'.", remedy)
    elif name is not None and not projected:
        message = f"The scenario '{name}' changes a projection, and there is none."
        survey.refuse_setting(("scenarios", name), message, "Set projection.periods.")
    changes = {own: planned(own, scenario.changes) for own, scenario in scenarios.items()}
    if name in changes:
        survey.note(f"Scenario {name}: {scenarios[name].description or 'as set in study.toml'}")
    return reached + changes.get(name or "", [])


def doubt_overridden(survey: Survey, changes: Sequence[Change], plans: Sequence[PeriodPlan]) -> None:
    """Record a finding for each projected period that is balanced to given figures after a change has begun.

    Balancing undoes the change in that period, and also what the stocks carry of it from earlier ones.
    """
    changed: dict[str, None] = {}
    for plan in (plan for plan in plans if plan.kind == "projected"):
        period = plan.period
        changed |= {change.component.label: None for change in changes if change.acts_in(period)}
        whose = "The scenario" if any(change.scenario for change in changes) else "projection.changes"
        if not (changed and plan.stages):
            continue
        if isinstance(plan.stages[0], Controlling):
            # The study's own changes still decide how each total is shared, which is their purpose.
            if any(own.scenario and own.first_year < period.end for own in changes):
                message = (
                    f"The scenario's population of {period.end} is scaled to the control totals, so their sums are the "
                    "same with or without it, and other change makes up for it. To see its whole effect, run it "
                    "without control_totals."
                )
                survey.doubt("scenario_overridden", message, period)
            continue
        if survey.has("population", period.closing):
            effect = f"the given population of {period.end}. So that population is the same with or without the change"
        else:
            effect = "the given constraints. So the totals that they name are the same with or without the change"
        survey.doubt(
            "scenario_overridden",
            f"{whose} changes {some(changed)}, but the period is then balanced to {effect}, and other flows move "
            "to make up for it. Set projection.targets = false to let the scenario take effect.",
            period,
        )


def _change(
    survey: Survey, name: str | None, change: ChangeSettings, projected: Sequence[Period], layout: Layout
) -> Change:
    refuse = partial(refuse_change, survey, name)

    def zones(key: str, named: list[str] | None) -> Flags:
        codes = set()
        for text in named or ():
            try:
                codes.add(survey.region_code(text))
            except LabelError as error:
                refuse(key, error.message, error.remedy)
        return np.array([named is None or code in codes for code in layout.zones.codes])

    if not change.model_fields_set & {"scale", "trend"} and change.target is None:
        refuse("component", f"the change to {change.component} does nothing.", "Give it a scale, a trend or a target.")
    if change.destinations is not None and change.component != "migration":
        refuse("destinations", "only migration has destinations.", "Use regions.")
    if survey.has_unknown_ends and change.destinations is not None and change.regions is not None:
        message = "flows through the pool have no pairs of origin and destination."
        refuse(
            "destinations", message, "Give regions, to change how many leave, or destinations, to change where they go."
        )
    sexes = [sex.label for sex in layout.sexes]
    for sex in sorted(set(change.sexes or ()) - set(sexes)):
        refuse("sexes", f"the study has no sex '{sex}'.", f"It has {' and '.join(sexes)}.")
    start, end = (projected[0].start, projected[-1].end) if projected else (0, 10000)
    first_year = start if change.first_year is None else change.first_year
    # The study's own changes stay valid when its projection is cut short.
    if first_year < start or (first_year >= end and name is not None):
        refuse("from", f"{first_year} is not a projected year.", f"The projection runs from {start} to {end}.")
    if change.until is not None and change.until <= first_year:
        refuse("until", f"the change ends in {change.until}, before it starts.", f"Give a year after {first_year}.")
    check_target(change, first_year, layout, refuse)

    cohorts = set(layout.cohorts)
    if change.ages is not None:
        cohorts = set()
        for label in [change.ages] if isinstance(change.ages, str) else change.ages:
            try:
                cohorts |= _cohorts_within(parse_age(label), layout)
            except LabelError as error:
                refuse("ages", error.message, error.remedy)
    by_sex = np.array([Sex(sex).label in (change.sexes or sexes) for sex in layout.sex])
    accounts = by_sex & np.isin(layout.cohort, [cohort.id for cohort in cohorts])
    return Change(
        Component[change.component.upper()],
        change.scale,
        change.trend,
        first_year,
        change.until,
        accounts,
        zones("regions", change.regions),
        zones("destinations", change.destinations),
        name,
        in_words(change),
    )


def _cohorts_within(ages: Age, layout: Layout) -> set[Age]:
    """Ages are those at the start of each period. Ages from 0 take in those born in it."""
    if not ages.is_numeric:
        return {BORN} & set(layout.cohorts) if ages == BORN else set(layout.cohorts)
    touched = {c for c in layout.existing if c.lower < ages.upper and ages.lower < c.upper}
    if not touched or not all(map(ages.contains, touched)):
        remedy = f"The cohorts are {some(map(str, layout.existing), 4)}, up to {layout.existing[-1]}."
        raise LabelError(f"the ages {ages} are not a set of whole cohorts.", remedy)
    return touched | ({BORN} if ages.lower == 0 else set())
