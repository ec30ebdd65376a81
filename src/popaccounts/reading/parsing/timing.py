"""Finds the time of year that a table's labels show, and tells the user how the dates of stocks were taken."""

import re

from popaccounts.reading.dates import TimeOfYear, from_serial
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import YEAR, LabelError, parse_year, tidy, timing_of
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.shaping.text_table import TextTable

TAKEN: dict[TimeOfYear, str] = {
    "31 December": "stocks at 31 December open the next year, so '{}' is {}.",
    "mid-year": "stocks are at mid-year, so '{}' is {}, and the study's periods run from mid-year to mid-year.",
}
DATED = {"1 January": "1 January {}", "31 December": "31 December {}", "mid-year": "mid-{}"}


def dated(label: str, own: TableSettings) -> str:
    """The label of a stock as a date, if it is a spreadsheet's number for one, or a year alone under `stock_date`."""
    if own.stock_date and (year := re.fullmatch(YEAR, tidy(label))):
        return DATED[own.stock_date].format(year[1].zfill(4))
    return from_serial(label)


def timings(text: TextTable, own: TableSettings, said: Complaints) -> set[TimeOfYear]:
    """The times of year in the table `text`, with its `own` settings. Notes and problems are added to `said`."""
    if "year" in text.columns:
        return _of_stocks(text, own, said)
    labels = text.texts("period")[0] if "period" in text.columns else []
    found = {timing for label in labels if (timing := timing_of(label, is_stock=False))}
    # Whoever says what a year alone means has thought about it.
    return found - {"calendar year"} if "year" in own.written() else found


def _of_stocks(text: TextTable, own: TableSettings, said: Complaints) -> set[TimeOfYear]:
    labels, which = text.texts("year")
    first: dict[TimeOfYear | None, tuple[int, int]] = {}
    for position, label in enumerate(dated(label, own) for label in labels):
        try:
            first.setdefault(timing_of(label, is_stock=True), (position, parse_year(label).start))
        except LabelError:
            continue  # The parser reports it.
    shown = {timing: labels[position].strip() for timing, (position, _) in first.items()}
    known = [timing for timing in first if timing]
    for timing in [timing for timing in known if timing in TAKEN]:
        said.note(TAKEN[timing].format(shown[timing], first[timing][1]))
        if None in first:
            message = f"'{shown[None]}' has no date, and is taken to open that year. Others are at {timing}."
            said.doubt("doubtful_date", f'{message} If it is too, give the table stock_date = "{timing}".')
    if "mid-year" in known and len(known) > 1:
        other = next(timing for timing in known if timing != "mid-year")
        message = f"The stocks are at different times of year: '{shown['mid-year']}' and '{shown[other]}'."
        later = max(first["mid-year"][0], first[other][0])
        said.once(text.lines[which == later], message, "Keep those of one time of year, with filter or exclude.")
    return set(known)
