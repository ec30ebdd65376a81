"""Doubts a list of regions in which some are the totals of others, so that people are counted more than once."""

import json
from collections.abc import Iterator

import numpy as np

from popaccounts.errors import some
from popaccounts.model.arrays import Floats, sum_by
from popaccounts.model.inputs import Period
from popaccounts.reading.nesting import find_nesting
from popaccounts.reading.whole_levels import WholeLevels
from popaccounts.study.planning.doubts.stocks import Stocks
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS, STOCK_TABLES

EVENTS = ("deaths", "births")
MOST_PERIODS = 12
"""Of each table, in a search for whole levels."""


def doubt_nesting(survey: Survey, stocks: Stocks) -> None:
    """Raise the finding `nested_regions`, with the setting that leaves only the smallest regions."""
    table = next((table for table in STOCK_TABLES if survey.periods(table)), None)
    # States come in few and unequal sizes, so one may equal the sum of others by chance.
    if table is None or survey.has_states or len(survey.inputs.zones) < 4:
        return
    first, *later = survey.periods(table)
    rows = survey.inputs.rows(table, first)
    lines = np.full(len(survey.inputs.zones), np.inf)
    np.minimum.at(lines, rows.origin, rows.line)
    order = np.argsort(lines[1:], kind="stable") + 1
    compared = [(table, period) for period in later[-1:]]
    compared += [(name, period) for name in EVENTS for period in survey.periods(name)[:1]]
    figures = np.column_stack([sum_by(rows.origin, rows.value, lines.shape), *_of_every_region(survey, compared)])[
        order
    ]
    codes = np.array(survey.inputs.zones)[order].tolist()
    nesting, file = find_nesting(codes, figures), survey.inputs.files[table]
    is_total, times = ~nesting.is_detail, nesting.times_counted()

    if WholeLevels(figures).possible:
        by_age = stocks.at(table, first).counts.reshape(-1, len(lines))
        rest = [(name, own) for name in (table, *EVENTS) for own in survey.periods(name)[1:MOST_PERIODS]]
        search = WholeLevels(
            np.column_stack([figures, np.column_stack([*by_age, *_of_every_region(survey, rest)])[order]])
        )
        if (found := search.totals()) is not None and figures[~found, 0].sum() < figures[~is_total, 0].sum():
            is_total, times = found, 1
        elif search.certain and not nesting.parts:
            times = search.certain

    if times > 1:
        message = (
            f"The regions of {file} add up to {times} times {figures[~is_total, 0].sum() / times:,.0f} people, so they "
            "seem to be several levels of one country. Under [tables], keep one level in each table, with filter, "
            "exclude or match."
        )
    elif is_total.any():
        totals = [codes[at] for at in np.flatnonzero(is_total)]
        message = (
            f"In {file}, {some(totals)} {'are totals' if len(totals) > 1 else 'is a total'} of other regions, so the "
            f"study has {figures[:, 0].sum():,.0f} people in place of {figures[~is_total, 0].sum():,.0f}. "
            f"Under [tables], give {_exclusions(survey, totals)}. Leave them out of any table of regions too."
        )
    else:
        return
    survey.doubt("nested_regions", message)


def _of_every_region(survey: Survey, wanted: list[tuple[str, Period]]) -> Iterator[Floats]:
    """The counts by zone of each table and period. One with rates, or that lacks a region, could not agree."""
    zones = len(survey.inputs.zones)
    for rows in (survey.inputs.rows(table, period) for table, period in wanted):
        if not rows.is_rate.any() and np.bincount(rows.origin, minlength=zones)[1:].all():
            yield sum_by(rows.origin, rows.value, (zones,))


def _exclusions(survey: Survey, totals: list[str]) -> str:
    """For each entry of [tables], the setting that leaves out those of the `totals` that it has."""
    zones, entries = np.array(survey.inputs.zones), dict[str, dict[str, None]]()
    for table in [table for table in survey.inputs.files if {"region", "origin"} & set(SPECS[table].keys)]:
        present = np.zeros(len(zones), bool)
        for rows in (survey.inputs.rows(table, period) for period in survey.periods(table)):
            for end in (rows.origin, rows.destination):
                present[end[(end > 0) & (end < len(zones))]] = True
        if own := np.array(totals)[np.isin(totals, zones[present])].tolist():
            entries.setdefault(json.dumps(own, ensure_ascii=False), {})[survey.settings.entry_of(table)] = None
    return "; ".join(f"{' and '.join(names)} exclude = {{ region = {codes} }}" for codes, names in entries.items())
