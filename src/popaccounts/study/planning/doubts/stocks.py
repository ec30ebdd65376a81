"""Sums a study's stocks for the other checks, and doubts those that look misread."""

from itertools import pairwise

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import BORN, Age
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.codes import Sex
from popaccounts.model.inputs import Period, Rows
from popaccounts.model.levels import People
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import STOCK_TABLES

DWINDLING = 70
"""From this age on, each group should be smaller than the one below."""
JUMP = 20
"""No region of any size grows or shrinks by this factor from one stock to the next."""


def by_sex_and_age(rows: Rows, groups: list[Age], zone: Ints, zones: int, values: Floats) -> Floats:
    """(sexes, groups, zones): the sums of these `values` of some rows, whose ages are all among the `groups`."""
    group = np.searchsorted([age.id for age in groups], rows.age)
    return sum_by(
        (rows.sex.astype(np.int64) * len(groups) + group) * zones + zone, values, (len(Sex), len(groups), zones)
    )


class Stocks:
    """A study's stocks. Each is summed once, when first needed."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._summed: dict[tuple[str, Period], People] = {}

    def at(self, table: str, date: Period) -> People:
        """The people of one table and date."""
        if (table, date) not in self._summed:
            inputs, rows = self._survey.inputs, self._survey.inputs.rows(table, date)
            rows = rows.take(rows.age != BORN.id)
            groups = sorted({piece.age for piece in self._survey.slices(table, date)} - {BORN})
            counts = by_sex_and_age(rows, groups, rows.origin, len(inputs.zones), rows.value)
            self._summed[table, date] = People(counts, groups)
        return self._summed[table, date]


def doubt_jumps(survey: Survey, stocks: Stocks) -> set[Period]:
    """Raise `implausible_rate` for stocks that leap from one date to the next. Returns the dates on either side."""
    dates, zones, leaps = set[Period](), set[int](), []
    for table in STOCK_TABLES:
        for pair in pairwise(survey.periods(table)):
            before, after = (stocks.at(table, date).counts.sum(axis=(0, 1)) for date in pair)
            jumped = (np.minimum(before, after) * JUMP < np.maximum(before, after)) & (before + after > 1000)
            if survey.has_states:
                # One state may fill or empty, so only the whole is judged.
                jumped &= min(before.sum(), after.sum()) * JUMP < max(before.sum(), after.sum())
            if jumped.any():
                dates |= set(pair)
                zones |= set(np.flatnonzero(jumped).tolist())
                leaps.append((table, f"from {pair[0]} to {pair[1]}"))
    if leaps:
        regions = some(np.array(survey.inputs.zones)[sorted(zones)])
        survey.doubt(
            "implausible_rate",
            f"In {survey.inputs.files[leaps[0][0]]}, the population of {regions} "
            f"changes more than twentyfold {some((words for _, words in leaps), 3)}. Give all its years in one unit, "
            "or list a change of boundaries in region_changes.",
        )
    return dates


def doubt_open_age(survey: Survey, stocks: Stocks) -> None:
    """Offices often write the open group as a plain 90. It then has more people than the group below, at every date."""
    for table in STOCK_TABLES:
        dates = [stocks.at(table, date) for date in survey.periods(table)]
        if dates and all(map(_swells_at_the_end, dates)):
            oldest = dates[-1].groups[-1]
            survey.doubt(
                "open_age_unmarked",
                f"In {survey.inputs.files[table]}, age {oldest} has more people than the group below, and nobody "
                f"is older. If it holds all who are older too, give each table by age "
                f'relabel = {{ age = {{ "{oldest}" = "{oldest.lower}+" }} }}.',
            )


def _swells_at_the_end(people: People) -> bool:
    if len(people.groups) < 2 or people.groups[-1].is_open or people.groups[-1].lower < DWINDLING:
        return False
    below, oldest = people.counts.sum(axis=(0, 2))[-2:] / [group.width for group in people.groups[-2:]]
    return bool(oldest > 1.2 * below)
