"""Plans `method.lexis = "graduated"`: which age groups of deaths it shares, or why it cannot."""

from collections import Counter

from popaccounts.model.ages import Age
from popaccounts.model.codes import Component, ScheduleSource, Sex
from popaccounts.model.layout import Layout
from popaccounts.model.options import SOLVED_FOR
from popaccounts.model.plan import Graduation, Plan, Share, Spread, Use
from popaccounts.reading.labels import parse_age, parses
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.survey import Survey

NOT_USED = 'method.lexis = "graduated" is not used, as {}.'


def graduate(
    survey: Survey, use: Use, draft: Draft, layout: Layout, shares: list[Share]
) -> tuple[list[Share], Graduation | None]:
    """The cohort model's `shares` of deaths, with the even halves left for the model to set in each region and sex."""
    stock = next(
        (own for own in draft.uses if (own.component, own.timing) == (Component.INITIAL_POPULATION, "start")), None
    )
    if (obstacle := _obstacle(survey, use, draft, layout)) or stock is None:
        obstacle = obstacle or "the period does not start from a published stock, so deaths are shared evenly"
        survey.note(NOT_USED.format(obstacle), draft.period)
        return shares, None
    ages = _closed_ages(survey, stock, layout, shares)
    set_by_user = [
        parse_age(label) for label in survey.settings.table(use.table).lexis_shares if parses(parse_age, label)
    ]
    cohorts = Counter(share.age for share in shares if share.cohort is not None)
    groups = [
        age
        for age, count in cohorts.items()
        if count == 2
        and ages.lower + layout.years <= age.lower
        and age.upper <= ages.upper
        and not any(own.contains(age) for own in set_by_user)
    ]
    if not groups:
        obstacle = "every age group of deaths is the first, is open, is wider than the period, or has lexis_shares"
        survey.note(NOT_USED.format(obstacle), draft.period)
        return shares, None
    survey.note(
        f"Deaths at ages {Age(min(groups).lower, max(groups).upper)} are shared between their two cohorts by a curve "
        f"of mortality, fitted to each region and sex{', unless lexis_shares say otherwise' * bool(set_by_user)}.",
        draft.period,
    )
    alike = (1.0,) * len(layout.sexes)
    return [
        share._replace(share=1, spread=Spread((share.age,), alike, ScheduleSource.GRADUATED))
        if share.age in groups
        else share
        for share in shares
    ], Graduation(stock, ages)


def _obstacle(survey: Survey, use: Use, draft: Draft, layout: Layout) -> str | None:
    pieces = survey.slices(use.table, use.period)
    if Component.DEATHS in SOLVED_FOR.get(draft.existed.closure, ()):
        return "the closure solves for deaths"
    if not survey.ages(use.table, use.period):
        return "deaths have no ages"
    if any(piece.triangle for piece in pieces):
        return "Lexis triangles or years of birth give the cohorts of deaths"
    if use.timing != "event":
        return f"deaths by age at the {use.timing} of the period each belong to one cohort"
    if any(piece.is_rate for piece in pieces):
        return "deaths are given as rates"
    if len(layout.sexes) > 1 and any(piece.sex == Sex.ALL for piece in pieces):
        return "deaths lack the sexes of the stocks, so they are shared evenly"
    return None


def _closed_ages(survey: Survey, stock: Use, layout: Layout, shares: list[Share]) -> Age:
    """The ages at which both the stock and the deaths are known in groups as wide as the period."""
    bands, last = layout.bands, layout.existing[-1]
    coarse = [age for age in survey.ages(stock.table, stock.period) if age.is_open]
    coarse += [share.age for share in shares if share.age.is_numeric and (share.age.is_open or share.spread)]
    return Age(bands.youngest, min([last.lower + layout.years, *(bands.floor(age.lower) for age in coarse)]))


def note_unused_graduation(survey: Survey, plan: Plan) -> None:
    """Say so if the setting is on in a run that has no deaths to share between cohorts."""
    if any(survey.settings.graduates(planned.period) for planned in plan.periods):
        if plan.model != "cohort":
            survey.note(NOT_USED.format("it is for the cohort model"))
        elif not survey.periods("deaths"):
            survey.note(NOT_USED.format("no deaths are given"))
