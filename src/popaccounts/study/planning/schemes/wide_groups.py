"""Shares the age groups that do not line up with the cohorts: wide ones, open ones that start too low, and 'all ages'.

A count is spread over the cohorts that cross its group, by a schedule. A rate holds at each age of its group, and a
cohort takes the mean of the rates that it lives through.
"""

from collections.abc import Iterator

import numpy as np

from popaccounts.model.ages import ALL, BORN, MOTHERS, Age
from popaccounts.model.codes import MIGRANTS, Component, ScheduleSource, Sex
from popaccounts.model.inputs import Slice
from popaccounts.model.layout import Layout
from popaccounts.model.lexis import AgeAt
from popaccounts.model.plan import Share, Spread, Use
from popaccounts.model.schedules import people_within
from popaccounts.study.planning.schedules import ANY_AGE, Schedule, Schedules, nearest_stock
from popaccounts.study.planning.survey import Survey

MOST_UNEVEN = 2
"""Births and the youngest cohort count as no more unequal than this, so that neither gets a wild death rate."""


def takes_in_infants(survey: Survey, use: Use) -> bool:
    """Whether a figure for all ages includes those born in the period. A census question cannot reach them."""
    is_census = use.component in (*MIGRANTS, Component.IMMIGRATION_TOTAL) and not survey.settings.counts_moves(
        use.table
    )
    is_apart = any(piece.born or piece.age == BORN for piece in survey.slices(use.table, use.period))
    return survey.exists("births") and use.table != "births" and not is_census and not is_apart


def spread_count(schedules: Schedules, piece: Slice, ages: Age, age_at: AgeAt) -> list[Share]:
    """The shares of a count for these `ages`, which are those of the `piece` or the mothers' within them."""
    survey, use, layout = schedules.survey, schedules.use, schedules.scheme.layout
    is_births, pool = use.table == "births", (piece.age, piece.triangle)
    has_infants = takes_in_infants(survey, use) if ages == ALL else age_at != "start" and not is_births
    # With no births there are no infants to take a share, but a group of their ages alone must go somewhere.
    has_infants &= survey.exists("births") or (age_at == "end" and ages.upper <= layout.years)
    cohorts = layout.cohorts if has_infants else layout.existing

    def by(schedule: Schedule) -> dict[Age, Spread]:
        if ages != ALL:
            return {cohort: schedule.spread(pool, cohort, ages, age_at, piece.triangle) for cohort in cohorts}
        span = MOTHERS if is_births and schedule.source == ScheduleSource.STANDARD else ANY_AGE
        return {cohort: schedule.spread(pool, cohort, span) for cohort in cohorts}

    spreads = by(schedules.best)
    if lacking := [sex for at, sex in enumerate(layout.sexes) if not any(own.weights[at] for own in spreads.values())]:
        spreads = by(schedules.standard)
        if schedules.best.source == ScheduleSource.GIVEN and any(any(own.weights) for own in spreads.values()):
            refuse_zeros(survey, use, piece, lacking, len(lacking) == len(layout.sexes))
    shares = [
        Share(piece.age, piece.born, cohort, cohort == BORN or is_births, 1, triangle=piece.triangle, spread=spread)
        for cohort, spread in spreads.items()
        if any(spread.weights)
    ]
    return shares or [Share(piece.age, piece.born, None, False, 1, triangle=piece.triangle)]


def refuse_zeros(survey: Survey, use: Use, piece: Slice, sexes: list[Sex], for_both: bool) -> None:
    """Refuse a count that the user's schedule leaves no cohort for. It is zero at those ages for these `sexes`."""
    rows = survey.inputs.rows(use.table, use.period)
    unplaced = (rows.age == piece.age.id) & (rows.value != 0) & (np.isin(rows.sex, sexes) | for_both)
    if unplaced.any():
        survey.refuse(
            use.table,
            [piece._replace(line=int(rows.line[unplaced][0]))],
            f"The count for the ages '{piece.age}' cannot be spread: its schedule in "
            f"{survey.inputs.files['schedules']} is zero at all of them.",
            "Give the schedule a rate at those ages, or remove its rows to use the standard.",
        )


def rate_shares(
    survey: Survey, use: Use, groups: dict[Age, Age], layout: Layout, age_at: AgeAt, to_born: dict[Age, float]
) -> Iterator[Share]:
    """The weight of each group's rate in each cohort's. `groups` has the ages that each label really spans.

    A cohort by age at the event crosses two bands of ages, which count alike. Within a band, groups count by their
    people, as far as the nearest stock tells those apart. `to_born` has, for the groups of infants' deaths, the share
    that befalls those born in the period.
    """
    older = _older_infants(survey, use, layout) if to_born else 1

    def tilt(label: Age, cohort: Age) -> float:
        """A cohort's share of a group's deaths, over its share of the time that is lived in the group."""
        if label not in to_born:
            return 1
        return to_born[label] * (1 + older) if cohort == BORN else (1 - to_born[label]) * (1 + 1 / older)

    stock = nearest_stock(survey, use.period)
    stock_ages = survey.ages(stock.table, stock.period) if stock else []
    for cohort in layout.cohorts:
        bands = _bands(cohort, layout.years, age_at) if cohort != BORN or use.table != "births" else []
        fixed: dict[Age, float] = {}
        for band in bands:
            parts = {label: own for label, ages in groups.items() if (own := people_within(ages, band))}
            if len(parts) < 2 or sum(_overlap(age, band) is not None for age in stock_ages) < 2:
                fixed |= {
                    label: fixed.get(label, 0) + tilt(label, cohort) * own / len(bands) for label, own in parts.items()
                }
                continue
            survey.note(f"Rates of {use.table} that fall within one cohort are weighted by their people.")
            for label in parts:
                ages = _overlap(groups[label], band) or band
                people = tuple((age, own) for age in stock_ages if (own := people_within(ages, age)))
                spread = Spread((cohort, band), (1.0,) * len(layout.sexes), ScheduleSource.NONE, people=people)
                covered = tilt(label, cohort) * min(sum(parts.values()), 1) / len(bands)
                yield Share(label, False, cohort, cohort == BORN or use.table == "births", covered, spread=spread)
        if any(weight != 1 for weight in fixed.values()):
            survey.note(f"A cohort's rate of {use.table} is the mean over the ages that it spans.")
        for label, weight in fixed.items():
            yield Share(label, False, cohort, cohort == BORN or use.table == "births", weight)


def _older_infants(survey: Survey, use: Use, layout: Layout) -> float:
    """The time that the youngest cohort lives at the ages of infants, for each unit that those born in the period do.

    That is its people for each birth, over all regions. It is 1 where either is not counted.
    """
    first, births = Age(0, layout.years), survey.slices("births", use.period)
    ages = [age.id for age in survey.ages("population", use.period.opening) if first.contains(age)]
    is_alike = len(layout.sexes) == 2 or layout.sexes == (Sex.ALL,) or all(p.sex in layout.sexes for p in births)
    if not (ages and births and is_alike) or any(piece.is_rate for piece in births):
        return 1
    stock, born = survey.inputs.rows("population", use.period.opening), survey.inputs.rows("births", use.period).value
    people = stock.value[np.isin(stock.age, ages)].sum()
    return float(np.clip(people / born.sum(), 1 / MOST_UNEVEN, MOST_UNEVEN)) if people and born.sum() else 1


def _bands(cohort: Age, years: int, age_at: AgeAt) -> list[Age]:
    later = cohort.after(years)
    if cohort == BORN:
        return [] if age_at == "start" else [later]
    first = Age(cohort.lower, cohort.lower + years)
    return {"start": [cohort], "end": [later], "event": [first, later]}[age_at]


def _overlap(one: Age, other: Age) -> Age | None:
    lower, upper = max(one.lower, other.lower), min(one.upper, other.upper)
    return Age(lower, upper) if lower < upper else None
