"""Finds the time of year that a table's labels show, and tells the user how the dates of stocks were taken."""

from popaccounts.reading.dates import Timing, from_serial
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import LabelError, parse_year, timing_of
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.shaping.text_table import TextTable

TAKEN: dict[Timing, str] = {
    "31 December": "stocks at 31 December open the next year, so '{}' is {}.",
    "mid-year": "stocks are at mid-year, so '{}' is {}, and the study's periods run from mid-year to mid-year.",
}


def timings(text: TextTable, own: TableSettings, said: Complaints) -> set[Timing]:
    """The times of year in the table `text`, with its `own` settings. Notes and problems are added to `said`."""
    if "year" in text.columns:
        return _of_stocks(text, said)
    labels = text.texts("period")[0] if "period" in text.columns else []
    found = {timing for label in labels if (timing := timing_of(label, is_stock=False))}
    # Whoever says what a year alone means has thought about it.
    return found - {"calendar year"} if "year" in own.written() else found


def _of_stocks(text: TextTable, said: Complaints) -> set[Timing]:
    labels, which = text.texts("year")
    first: dict[Timing | None, tuple[int, int]] = {}
    for position, label in enumerate(map(from_serial, labels)):
        try:
            first.setdefault(timing_of(label, is_stock=True), (position, parse_year(label).start))
        except LabelError:
            continue  # The parser reports it.
    shown = {timing: labels[position].strip() for timing, (position, _) in first.items()}
    dated = [timing for timing in first if timing]
    for timing in [timing for timing in dated if timing in TAKEN]:
        said.note(TAKEN[timing].format(shown[timing], first[timing][1]))
        if None in first:
            said.note(f"Warning: '{shown[None]}' has no date, and is taken to open that year. Others are at {timing}.")
    if "mid-year" in dated and len(dated) > 1:
        other = next(timing for timing in dated if timing != "mid-year")
        message = f"The stocks are at different times of year: '{shown['mid-year']}' and '{shown[other]}'."
        later = max(first["mid-year"][0], first[other][0])
        said.once(text.lines[which == later], message, "Keep those of one time of year, with filter or exclude.")
    return set(dated)
