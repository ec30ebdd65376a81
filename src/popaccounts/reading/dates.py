"""Reads the date of a stock, and says whether a study's tables agree on when its years begin.

A study counts in whole years. They begin either at New Year, when 31 December 2019 and 1 January 2020 are both the
year 2020, or at mid-year, when 30 June and 1 July 2019 are the year 2019. A year alone does not say which.
"""

import datetime
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from popaccounts.reading.doubts import doubt

TimeOfYear = Literal["1 January", "31 December", "mid-year", "calendar year"]
"""What a table's labels say of its time of year. The last is for flows that are labelled by one year alone."""

DAYS: dict[tuple[int, int], TimeOfYear] = {
    (1, 1): "1 January",
    (12, 31): "31 December",
    (6, 30): "mid-year",
    (7, 1): "mid-year",
}
"""By month and day."""
MONTHS = {
    "jan[a-z]*|enero|gennaio": "1",
    "jun[a-z]*|juin|giugno": "6",
    "jul[a-z]*|juil[a-z]*|luglio": "7",
    "d[eéi][czs](?:[ei]*mb[a-z]*)?": "12",
}
FIRST_SERIAL = datetime.date(1899, 12, 30)
"""The day from which spreadsheets count."""


class StockDate(NamedTuple):
    """The `year` of the study that a date opens, and the date's time of year."""

    year: int
    timing: TimeOfYear


def stock_date(label: str) -> StockDate | None:
    """Read a date in lower case, like '31.12.2019' or 'mid-2019'. Returns None unless it opens a study's year.

    Before the year, day and month may come in either order, since only one gives a date on which stocks are taken.
    """
    label = re.sub(r"^(as )?(at|on|of) |[ t]00:00(:00(\.0+)?)?(z|\+00:?00)?$|[ t]23:59(:59)?$", "", label)
    if found := re.fullmatch(r"mid(?:[ -]?year)?[ -]?([0-9]{4})|([0-9]{4}),? \(?mid[ -]?year\)?", label):
        return StockDate(int(found[1] or found[2]), "mid-year")
    if found := re.fullmatch(r"(?:year[ -]end|end(?: of)?)[ -]([0-9]{4})", label):
        return StockDate(int(found[1]) + 1, "31 December")
    for names, number in MONTHS.items():
        label = re.sub(rf"(?<![a-z])(?:{names})(?![a-z])", f" {number} ", label)
    label = re.sub(r"^([0-9]{4})([0-9]{2})([0-9]{2})$", r"\1-\2-\3", label)
    parts = re.split(r"[-./, 年月]+", re.sub(r"(?<=[0-9])(st|th|er)\b| (of|de)\b", "", label).strip(" .日"))
    if len(parts) != 3 or not all(re.fullmatch("[0-9]{1,4}", part) for part in parts):
        return None
    written, one, other = parts if len(parts[0]) == 4 else parts[::-1]
    timing = DAYS.get((int(one), int(other)))
    if len(parts[0]) != 4:
        timing = timing or DAYS.get((int(other), int(one)))
    if not timing or len(written) not in (2, 4):
        return None
    # Two digits are read as spreadsheets read them.
    year = int(written) + (0 if len(written) == 4 else 2000 if int(written) < 30 else 1900)
    return StockDate(year + (timing == "31 December"), timing)


def from_serial(text: str) -> str:
    """Write a spreadsheet's number for a day, like 43830, as a date. Any other text is returned as it is."""
    found = re.fullmatch(r"\s*([1-6][0-9]{4})(\.0+)?\s*", text)
    return str(FIRST_SERIAL + datetime.timedelta(int(found[1]))) if found else text


def mismatches(timings: Mapping[str, set[TimeOfYear]], files: Mapping[str, str]) -> list[str]:
    """A doubt if any table's years do not begin when the stocks are taken. Both arguments are by table."""
    stocks = timings.get("population", set())
    others: set[TimeOfYear] = {"calendar year", "1 January", "31 December"} if "mid-year" in stocks else {"mid-year"}
    apart = dict.fromkeys(files[table] for table, found in timings.items() if table != "population" and found & others)
    if not stocks or not apart:
        return []
    dated, years = ("mid-year", "calendar years") if "mid-year" in stocks else ("New Year", "years from mid-year")
    message = (
        f"The stocks of {files['population']} are at {dated}, but the labels of {', '.join(apart)} show "
        f"{years}, half a year apart. If the flows do run between the stocks, write their periods like 2019-2020."
    )
    return [doubt("doubtful_date", message)]
