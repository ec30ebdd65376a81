"""Doubts a list of regions in which some are the totals of others, so that people are counted more than once."""

import json

import numpy as np

from popaccounts.errors import some
from popaccounts.model.arrays import Floats, sum_by
from popaccounts.model.inputs import Period
from popaccounts.reading.nesting import find_nesting
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS, STOCK_TABLES


def doubt_nesting(survey: Survey) -> None:
    """Raise the finding `nested_regions`, with the setting that leaves only the smallest regions."""
    stocks = next((table for table in STOCK_TABLES if survey.periods(table)), None)
    if stocks is None or len(survey.inputs.zones) < 4:
        return
    first, *later = survey.periods(stocks)
    rows = survey.inputs.rows(stocks, first)
    lines = np.full(len(survey.inputs.zones), np.inf)
    np.minimum.at(lines, rows.origin, rows.line)
    order = np.argsort(lines[1:], kind="stable") + 1
    compared = [(stocks, period) for period in later[-1:]]
    compared += [(table, period) for table in ("deaths", "births") for period in survey.periods(table)[:1]]
    others = [own for table, period in compared if (own := _of_every_region(survey, table, period)) is not None]
    figures = np.column_stack([sum_by(rows.origin, rows.value, lines.shape), *others])[order]
    codes = [survey.inputs.zones[zone] for zone in order]
    nesting, file = find_nesting(codes, figures), survey.inputs.files[stocks]

    if (times := nesting.times_counted()) > 1:
        whole = codes[int(np.where(nesting.is_detail, figures[:, 0], 0).argmax())]
        message = (
            f"The regions of {file} add up to {times} times {whole}, so they seem to be several levels of one country. "
            "Under [tables], keep one level in each table, with filter, exclude or match."
        )
    elif nesting.parts:
        totals = [codes[at] for at in sorted(nesting.parts)]
        message = (
            f"In {file}, {some(totals)} {'are totals' if len(totals) > 1 else 'is a total'} of other regions, so the "
            f"study has {figures[:, 0].sum():,.0f} people in place of {figures[nesting.is_detail, 0].sum():,.0f}. "
            f"Under [tables], give {_exclusions(survey, totals)}. Leave them out of any table of regions too."
        )
    else:
        return
    survey.doubt("nested_regions", message)


def _of_every_region(survey: Survey, table: str, period: Period) -> Floats | None:
    """A table's counts by zone. None if it has rates, or lacks a region, as a total could then not agree."""
    rows, zones = survey.inputs.rows(table, period), len(survey.inputs.zones)
    if rows.is_rate.any() or not np.bincount(rows.origin, minlength=zones)[1:].all():
        return None
    return sum_by(rows.origin, rows.value, (zones,))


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
