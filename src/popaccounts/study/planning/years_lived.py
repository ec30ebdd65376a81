"""Checks `life_table.years_lived`, and deaths that are given as probabilities, against the ages of the life tables."""

from collections.abc import Iterator

import numpy as np

from popaccounts.errors import Problem, some
from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags
from popaccounts.model.inputs import Rows, place_of_line
from popaccounts.model.life_tables.options import intervals
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.survey import Survey

SETTING = "life_table.years_lived"


def check_probabilities(survey: Survey) -> None:
    """Refuse probabilities that no life table can take, and note how the others become rates."""
    wanted = survey.settings.life_table
    for rows in _probabilities(survey):
        if survey.settings.model != "life_table":
            remedy = 'For accounts, give counts or rates. For life tables alone, set model = "life_table".'
            _refuse(survey, rows, rows.is_probability, "Only the model 'life_table' takes probabilities.", remedy)
            return
        ages = [Age.from_id(age) for age in np.unique(rows.age)]
        is_open = np.isin(rows.age, [age.id for age in ages if age.is_open])
        remedy = "If they are per 1,000, give deaths scale = 0.001 under [tables]."
        _refuse(survey, rows, rows.value > 1, "A probability cannot be above 1.", remedy)
        remedy = "Label the last age as an open group, like 100+."
        _refuse(
            survey, rows, (rows.value == 1) & ~is_open, "A probability of 1 leaves nobody for the next age.", remedy
        )
        for age in ages:
            if age.is_open and age not in wanted.years_by_age and wanted.closing == "open":
                message = f"Everyone aged {age} dies in the end, so a probability does not say how long they live."
                remedy = f'Give their life expectancy, like {SETTING} = {{ "{age}" = 5.5 }}, or give that row a rate.'
                _refuse(survey, rows, rows.age == age.id, message, remedy)
        if survey.problems:
            return
        survey.note(
            "A probability of deaths is the chance of dying within the age group, for someone who stays in the region. "
            "It becomes the yearly rate that gives it."
        )


def _probabilities(survey: Survey) -> Iterator[Rows]:
    for period in survey.periods("deaths"):
        if any(piece.is_rate for piece in survey.slices("deaths", period)):
            rows = survey.inputs.rows("deaths", period)
            if rows.is_probability.any():
                yield rows.take(rows.is_probability).summed("value", "sex", "age", "origin")


def _refuse(survey: Survey, rows: Rows, wrong: Flags, message: str, remedy: str) -> None:
    if wrong.any():
        place = place_of_line(rows.line[wrong].min(), survey.inputs.files_of("deaths"))
        survey.problems.append(Problem(*place, message, remedy))


def check_years_lived(survey: Survey, plan: RunPlan) -> None:
    """Refuse years lived in an age group that no life table of the run has, and note those that are used."""
    if not (given := plan.settings.life_table.years_by_age) or survey.problems:
        return
    known = {age for age in _intervals(plan) if not age.is_open}
    if not known:
        survey.note(f"{SETTING} is not used, as the study's ages give no life table.")
        return
    known |= {Age.from_id(age) for rows in _probabilities(survey) for age in np.unique(rows.age)}
    for age in sorted(set(given) - known):
        if age.is_open:
            message = f"{SETTING} has {age}, but an open group takes it only beside a probability."
            survey.refuse_setting(SETTING, message, "Remove it: the death rate says how long those people live.")
        else:
            message = f"{SETTING} has {age}, which is no interval of the life tables."
            survey.refuse_setting(SETTING, message, f"Choose from {some(map(str, sorted(known)), 25)}.")
    stated = some((f"{years:g} years at ages {age}" for age, years in given.items()), 12)
    survey.note(f"In the life tables, those who die in an interval live half of it, but {stated}.")


def _intervals(plan: RunPlan) -> Iterator[Age]:
    """Of the multiregional tables, or in a run without them of the ordinary ones."""
    for planned in plan.periods:
        groups = planned.layout.existing
        if plan.life_table:
            yield from plan.life_table.ages(planned.layout)
        elif len(groups) > 1 and planned.scheme.has_every_age:
            yield from intervals(groups, plan.model != "age_group", "open")
