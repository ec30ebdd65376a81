"""Plans the table `control_totals`: which periods it applies to, and which final stocks make up each total."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from popaccounts.errors import Problem, some
from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.arrays import Ints
from popaccounts.model.codes import Sex
from popaccounts.model.inputs import Rows, place_of_line
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.control import Controlling, ControlTotal
from popaccounts.study.planning.survey import Survey

TABLE = "control_totals"
EVERY_AGE = Age(0, OPEN)


def with_control_totals(survey: Survey, plans: list[PeriodPlan]) -> list[PeriodPlan]:
    """The plans, with a stage in each projected period whose last year has control totals."""
    if not survey.exists(TABLE):
        return plans
    ending = {plan.period.closing: plan for plan in plans if plan.kind == "projected"}
    if unused := [str(date) for date in survey.periods(TABLE) if date not in ending]:
        survey.note(f"The control totals of {some(unused)} are not used, as no projected period ends then.")
    controlled = {}
    for date, plan in ending.items():
        if survey.has(TABLE, date) and plan.stages:
            survey.note(f"The control totals of {date} are not used, as the projection is balanced to given figures.")
        elif survey.has(TABLE, date):
            totals = tuple(_totals(survey, plan, survey.inputs.rows(TABLE, date)))
            controlled[plan.period] = replace(plan, stages=(Controlling(totals),))
    if controlled:
        years = some(str(period.end) for period in controlled)
        survey.note(f"The projection is scaled to the control totals of {years}, and the difference is other change.")
    return [controlled.get(plan.period, plan) for plan in plans]


def _refuse(survey: Survey, rows: Rows, message: str, remedy: str) -> None:
    """A fault is mostly the same in every year, sex and group, so only its first place is told."""
    if not any(problem.remedy == remedy for problem in survey.problems):
        survey.problems.append(Problem(*place_of_line(rows.line.min(), survey.inputs.files_of(TABLE)), message, remedy))


def _totals(survey: Survey, plan: PeriodPlan, rows: Rows) -> Iterator[ControlTotal]:
    """The totals of one year."""
    layout, groups = plan.layout, survey.inputs.control_groups
    zone_of = {code: zone for zone, code in enumerate(layout.zones.regions, 1)}
    held_by: dict[str, str] = {}
    for number in np.unique(rows.group_no).tolist():
        own, (name, codes) = rows.take(rows.group_no == number), groups[number]
        if not codes:
            _refuse(survey, own, f"'{name}' has none of the latest regions.", "Give totals on the latest boundaries.")
            continue
        if shared := [code for code in codes if code in held_by]:
            message = f"The groups '{held_by[shared[0]]}' and '{name}' both have {some(shared)} in {plan.period.end}."
            _refuse(survey, own, message, "Keep one level in each year, so that no region has two totals.")
        held_by |= dict.fromkeys(codes, name)
        regions = np.array([zone_of[code] for code in codes])
        for sex, parts in _by_sex(survey, own, layout.sexes).items():
            yield from _by_age(survey, plan, parts, number, sex, regions)


def _by_sex(survey: Survey, rows: Rows, sexes: Sequence[Sex]) -> dict[Sex, list[Rows]]:
    """For each sex of a total, the rows of each sex that go into it. A study without sexes adds up both."""
    given = {Sex(sex): rows.take(rows.sex == sex) for sex in np.unique(rows.sex).tolist()}
    if sexes == (Sex.ALL,) and set(given) == {Sex.FEMALE, Sex.MALE}:
        return {Sex.ALL: list(given.values())}
    for sex in [sex for sex in given if sex not in sexes and not (sex == Sex.ALL and len(sexes) == 2)]:
        theirs = " and ".join(own.label for own in sexes)
        message = f"The totals have sex '{sex.label}', but the stocks have {theirs}."
        _refuse(survey, given.pop(sex), message, "Give the totals the same sexes as the stocks.")
    return {sex: [own] for sex, own in given.items()}


def _by_age(
    survey: Survey, plan: PeriodPlan, parts: list[Rows], group_no: int, sex: Sex, regions: Ints
) -> Iterator[ControlTotal]:
    """A total for each of the narrowest spans of ages that split neither a row nor a stock."""
    layout, rows = plan.layout, Rows.concat(parts)
    given = [sorted(_in_years(Age.from_id(age)) for age in np.unique(part.age)) for part in parts]
    for younger, older in (pair for ages in given for pair in pairwise(ages)):
        if younger.upper > older.lower:
            where = rows.take(np.isin(rows.age, (younger.id, older.id, ALL.id)))
            _refuse(survey, where, f"The ages {younger} and {older} overlap.", "Count each age once.")
            return
    ends = [_in_years(plan.scheme.ages_at_end(cohort)) for cohort in layout.cohorts]
    stock_from = np.repeat([age.lower if age != BORN else -1 for age in ends], len(layout.sexes))
    row_from = np.maximum(rows.age, 0) // Age(1, 0).id
    for span in _spans([*(age for age in ends if age != BORN), *(age for ages in given for age in ages)]):
        inside = (row_from >= span.lower) & (row_from < span.upper)
        if not inside.any():
            survey.note("Where control totals leave some ages out, the projection's own stocks stand.")
            continue
        accounts = (stock_from >= span.lower) & (stock_from < span.upper) & ((layout.sex == sex) | (sex == Sex.ALL))
        if any(sum(age.width for age in ages if span.contains(age)) != span.width for ages in given):
            message = (
                f"The totals of {plan.period.end} have only some of the ages {span}, which the stocks cannot split."
            )
            _refuse(survey, rows.take(inside), message, "Add the other ages, and write the last like 85+.")
        elif not accounts.any():
            message = f"Nobody in the projection can be aged {span} in {plan.period.end}, as it has no births."
            _refuse(survey, rows.take(inside), message, "Add births, or remove these rows.")
        else:
            people = float(rows.value[inside].sum())
            yield ControlTotal(group_no, sex, span, people, np.flatnonzero(accounts), regions)


def _in_years(age: Age) -> Age:
    return EVERY_AGE if age == ALL else age


def _spans(ages: list[Age]) -> list[Age]:
    """Join the age groups that overlap."""
    spans: list[Age] = []
    for age in sorted(ages):
        if spans and age.lower < spans[-1].upper:
            spans[-1] = Age(spans[-1].lower, max(spans[-1].upper, age.upper))
        else:
            spans.append(age)
    return spans
