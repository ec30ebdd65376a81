"""Places the age groups of a table in those of the age-group model, before the coefficients share them out.

Most lie within one of the model's groups. A count then goes to it whole, and a rate counts by its people. A first or
last group of mothers is narrower than its label, and may span several.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from popaccounts.model.ages import Age
from popaccounts.model.inputs import Slice
from popaccounts.model.layout import Layout
from popaccounts.model.plan import Spread, Use
from popaccounts.model.schedules import STANDARD_BIRTHS, mothers
from popaccounts.study.planning.schedules import nearest_stock
from popaccounts.study.planning.schemes.wide_groups import rate_shares
from popaccounts.study.planning.survey import Survey


class GroupPart(NamedTuple):
    """What one of a table's age groups gives to the model's group at the position `group`."""

    group: int
    weight: float = 1.0
    spread: Spread | None = None
    """For a rate that is pooled by its people, what `weight` is further multiplied by."""


def parts_of_groups(survey: Survey, use: Use, pieces: Sequence[Slice], layout: Layout) -> dict[Age, list[GroupPart]]:
    """The parts of each age in `pieces`. A published stock that straddles two groups has none."""
    groups, parts, rated = layout.existing, defaultdict[Age, list[GroupPart]](list), {}
    for piece in pieces:
        ages = _spanned(survey, use, piece.age)
        if not ages.is_numeric:
            parts[piece.age] = [GroupPart(0)]
        elif piece.is_rate:
            rated[piece.age] = ages
        elif use.table == "births":
            parts[piece.age] = _by_fertility(survey, ages, groups)
        else:
            parts[piece.age] = [GroupPart(at) for at, group in enumerate(groups) if group.contains(ages)]
    if rated:
        bands = tuple(_at_risk(survey, use, group) for group in groups)
        for share in rate_shares(survey, use, rated, replace(layout, cohorts=bands), "start", {}):
            parts[share.age].append(GroupPart(bands.index(share.cohort), share.share, share.spread))
    return parts


def reaches_infants(survey: Survey, use: Use, group: Age) -> bool:
    """Whether a table has any age, within one of the model's groups, that those born in the period can reach."""
    return any(group.contains(age) and age.lower < use.period.years for age in survey.ages(use.table, use.period))


def _at_risk(survey: Survey, use: Use, group: Age) -> Age:
    """The ages of a group that a table's rates are about. A census asks nobody younger than the period is long."""
    years = use.period.years
    is_census = use.timing == "end" and use.table not in ("births", "deaths")
    if is_census and group.lower < years < group.upper and not reaches_infants(survey, use, group):
        return Age(years, group.upper)
    return group


def _spanned(survey: Survey, use: Use, age: Age) -> Age:
    """The ages that a label stands for. A group of mothers that the stocks have too means what it says."""
    stock = nearest_stock(survey, use.period)
    if use.table != "births" or not age.is_numeric or (stock and age in survey.ages(stock.table, stock.period)):
        return age
    younger = [other for other in survey.ages(use.table, use.period) if other.upper == age.lower]
    if (ages := mothers(age, younger[0] if younger else None)) != age:
        survey.note(f"Births to mothers aged {age} are taken as to those aged {ages}.")
    return ages


def _by_fertility(survey: Survey, ages: Age, groups: Sequence[Age]) -> list[GroupPart]:
    births = [STANDARD_BIRTHS[max(ages.lower, group.lower) : min(ages.upper, group.upper)].sum() for group in groups]
    parts = [GroupPart(at, float(own / sum(births))) for at, own in enumerate(births) if own]
    if len(parts) > 1:
        survey.note(f"Births to mothers aged {ages} are shared among the age groups by the standard schedule.")
    return parts
