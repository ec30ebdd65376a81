"""Works out a study's cohorts from the age groups of its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from popaccounts.model.ages import OPEN, Age
from popaccounts.model.codes import Component
from popaccounts.model.inputs import Period
from popaccounts.model.lexis import CohortBands, cohorts_between
from popaccounts.study.planning.survey import Survey

Timing = Literal["start", "end", "event", "before", "after"]
"""`before` and `after` are the mid-period stocks on either side of a stock that is interpolated."""


@dataclass(frozen=True)
class Use:
    """The rows of one table and period, as a period's accounts read them."""

    component: Component
    table: str
    period: Period
    timing: Timing
    needed: bool = True

    def cohorts_lost(self) -> int:
        """How many of the oldest starting groups this use cannot tell apart from the open one."""
        return (self.timing in ("end", "event", "after")) + (
            self.timing in ("before", "after") and self.component == Component.FINAL_POPULATION
        )


def choose_cohorts(survey: Survey, uses: Sequence[Use], years: int) -> list[Age]:
    """The cohorts span the first stock that a period needs, and end where the coarsest table does."""
    stock = uses[0]
    ages = survey.ages(stock.table, stock.period)
    shift = years * (stock.component == Component.FINAL_POPULATION)
    narrower = years * (stock.timing in ("event", "before", "after"))
    youngest = max(ages[0].lower - shift, 0)
    if not ages[-1].is_open:
        span = max(ages[-1].upper - shift - narrower - youngest, 1)
        return cohorts_between(youngest, youngest + (span - 1) // years * years, years, is_open=False)

    limits = {}
    for use in uses:
        groups = survey.ages(use.table, use.period)
        if use.needed and use.table != "births" and groups and groups[-1].is_open:
            band = groups[-1].lower - (groups[-1].lower - youngest) % years
            limits[use] = max(band - years * use.cohorts_lost(), youngest)
    cause = min(limits, key=limits.__getitem__)
    if limits[cause] < ages[-1].lower:
        last = survey.ages(cause.table, cause.period)[-1]
        survey.note(
            f"The last cohort is {Age(limits[cause], OPEN)}: {cause.table} ends at {last}, "
            "and cannot tell older starting ages apart."
        )
    return cohorts_between(youngest, limits[cause], years, is_open=True)


def misfits(survey: Survey, use: Use, grid: CohortBands) -> list[Age]:
    """The age groups of a table that straddle two cohorts."""
    return [age for age in survey.ages(use.table, use.period) if not grid.fits(age)]
