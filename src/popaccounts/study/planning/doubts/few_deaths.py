"""Doubts life tables that rest on so few deaths that chance moves their life expectancy by years."""

import numpy as np

from popaccounts.model.codes import Component, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.plan import Plan
from popaccounts.model.schedules import SURVIVORS
from popaccounts.study.planning.doubts.flows import TableFlow
from popaccounts.study.planning.doubts.stocks import by_sex_and_age
from popaccounts.study.planning.survey import Survey

SPREAD_OF_LIVES = 15
"""Years: about the standard deviation of the age at death. Over the root of the deaths, it is the error of its mean."""
LARGEST_ERROR = 2
"""Years of life expectancy."""


class FewDeaths:
    """Gathers the regions, sexes and periods that have too few deaths, and raises one `few_deaths` for them all."""

    def __init__(self, survey: Survey, plan: Plan) -> None:
        self._survey, self._options = survey, plan.life_table
        self._count = 0
        self._worst: list[tuple[float, Period, str]] = []

    def see(self, flow: TableFlow) -> None:
        """Look over one table and period. Rates do not say how many deaths they rest on."""
        if not self._options or flow.component != Component.DEATHS or flow.is_rate or flow.planned.kind != "historical":
            return
        deaths = by_sex_and_age(flow.rows, flow.groups, flow.zone, flow.zones, flow.rows.value)
        codes, is_present = self._survey.inputs.zones, flow.is_present
        if self._survey.has_states:
            # A life passes through several states, so its length rests on the deaths of them all.
            deaths, codes, is_present = deaths.sum(axis=2, keepdims=True), ["all states"], np.ones(1, bool)
        if flow.planned.layout.sexes == (Sex.ALL,):
            deaths[Sex.ALL], sexes = deaths.sum(axis=0), [Sex.ALL]
        else:
            sexes = sorted(flow.sexes)
        last = min(flow.planned.layout.existing[-1].lower, flow.groups[-1].lower)
        total, oldest = deaths[sexes].sum(axis=1), deaths[sexes][:, [g.upper > last for g in flow.groups]].sum(axis=1)
        # The years lived in the open group are the inverse of its death rate, and as uncertain as that is.
        beyond_last = SURVIVORS[last:].sum() if last > 0 and self._options.closing == "open" else 0
        errors = np.sqrt(SPREAD_OF_LIVES**2 / np.maximum(total, 1) + beyond_last**2 / np.maximum(oldest, 1))
        errors = errors * is_present
        if count := int((errors > LARGEST_ERROR).sum()):
            at = np.unravel_index(errors.argmax(), errors.shape)
            sex, region = sexes[at[0]], codes[at[1]]
            place = ", ".join([region, *[sex.label] * (sex != Sex.ALL), str(flow.period)])
            within = f", {oldest[at]:,.0f} of them at ages {last}+" * bool(beyond_last)
            self._count += count
            self._worst.append((errors[at], flow.period, f"({place}) rests on {total[at]:,.0f} deaths{within}"))

    def conclude(self) -> None:
        """Raise the finding."""
        if self._worst:
            error, period, words = max(self._worst)
            more = f" {self._count - 1:,} more may be out by over {LARGEST_ERROR}." * (self._count > 1)
            self._survey.doubt(
                "few_deaths",
                f"The life table of {words}, so chance alone moves its life expectancy by some {error:.0f} "
                f"years.{more} Pool several years with sum_into, or merge small regions with region_changes.",
                period,
            )
