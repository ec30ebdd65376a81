"""Reads which Lexis triangle an event is in, from a column of triangles or of years of birth.

The events at one age in one period befall two cohorts. The lower triangle has those of the younger, who reached that
age during the period. The upper triangle has those of the older, who were of that age when it began.

Until a table is cleaned, a row's `triangle` keeps what the file says, so that repeats and totals can be told: a
`Triangle`, `UNSTATED`, or a span of years of birth as `first * SPAN + last`. Only `in_triangles` leaves a `Triangle`
in every row.
"""

import re

import numpy as np

from popaccounts.model.ages import ALL, OPEN, Age
from popaccounts.model.arrays import Array, Flags
from popaccounts.model.codes import Triangle
from popaccounts.model.inputs import Rows
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import OLDEST, LabelError, is_total, is_unknown
from popaccounts.reading.parsing.complaints import Complaints

UNSTATED = -1
SPAN = 10000
AGE_ID_BASE = Age(1, 0).id

SPELLINGS = {
    word: triangle
    for triangle, words in (
        (Triangle.LOWER, "l tl lt low lower younger inferieur inférieur inferior inferiore unteres untere nedre"),
        (Triangle.UPPER, "u tu ut up upper older superieur supérieur superior superiore oberes obere øvre övre"),
    )
    for word in words.split()
} | {"after birthday": Triangle.LOWER, "before birthday": Triangle.UPPER}
FILLERS = re.compile(r"\b(lexis|triangle|triangel|tri[aá]ngulo|triangolo|dreieck|trekant|cohort|the)\b|[-_()]")
YEAR = r"([12][0-9]{3})(?:\.0+)?"
BLANKS = ("", ".", "..", "-", "na", "n/a")


def parse_triangle(text: str) -> int:
    """Read a triangle, like 'Lower' or 'TU'. Numbers are refused, as offices differ on which comes first."""
    label = " ".join(FILLERS.sub(" ", text.casefold().replace("_", " ")).split())
    if label in SPELLINGS:
        return SPELLINGS[label]
    if is_total(text) or label in ("t", "both", "rr", "square"):
        return Triangle.NONE
    if text.strip().casefold() in BLANKS or is_unknown(text):
        return UNSTATED
    remedy = "Write lower or upper, or say which is which with the table setting `relabel`."
    raise LabelError(f"'{text}' is not a Lexis triangle.", remedy)


def parse_birth_years(text: str) -> int:
    """Read a year of birth, a span like '1950-1954', or an open one like '1920 or earlier'."""
    label = " ".join(text.replace("\u2013", "-").casefold().split())
    if is_total(label):
        return Triangle.NONE
    if label in BLANKS or is_unknown(label):
        return UNSTATED
    if found := re.fullmatch(rf"{YEAR}(?: ?(?:-|to) ?{YEAR})?", label):
        first, last = sorted(int(year or found[1]) for year in found.groups())
        return first * SPAN + last
    if found := re.fullmatch(rf"{YEAR} (?:or|and|&) (?:earlier|before)|(?:<=|\u2264|-) ?{YEAR}", label):
        return SPAN + int(found[1] or found[2])
    if found := re.fullmatch(rf"(?:before|<) ?{YEAR}", label):
        return SPAN + int(found[1]) - 1
    raise LabelError(f"'{text}' is not a year of birth.", "Write it like 1950, 1950-1954 or 1920 or earlier.")


def with_ages_from_birth(
    rows: Rows, born_in: Array, unknown_age: int, own: TableSettings, said: Complaints
) -> tuple[Rows, Flags]:
    """Give ages to the rows of a table that has none, from their years of birth `born_in`, shape (rows,).

    With triangles, that is the age at the event. Without, it is the age at the end of the period.
    Also returns which rows are of people who have been born by then, shape (rows,).
    """
    youngest, beyond = _ages_at_end(born_in, rows, own)
    back = np.where(rows.triangle == Triangle.UPPER, rows.end_year - rows.start_year, 0)
    youngest, beyond = youngest - back, np.where(beyond == OPEN, OPEN, beyond - back)
    dated = born_in >= SPAN
    unborn = dated & ((youngest < 0) | (youngest > OLDEST))
    # A total over periods is of no one age, and a full grid of years and cohorts has zeros for those not yet born.
    idle = unborn & ((rows.start_year == 0) | ~(np.abs(rows.value) > 0))
    said.once(rows.line[unborn & ~idle], "Nobody with that year of birth is alive in that period.", _remedy(own))
    age = np.where(dated, youngest * AGE_ID_BASE + beyond, np.where(born_in == UNSTATED, unknown_age, ALL.id))
    triangle = rows.triangle if rows.triangle.any() else Triangle.BOTH
    return rows.with_columns(age=age.astype(np.int32), triangle=triangle), ~unborn


def in_triangles(rows: Rows, periods: Rows, own: TableSettings, said: Complaints) -> Array:
    """The `Triangle` of each row, shape (rows,), within the period that the same row has in `periods`.

    That is its own period, or a longer one that it is summed into. A row whose people may be of either cohort has none.
    """
    if not rows.triangle.any() or (rows.triangle == Triangle.BOTH).all():
        return rows.triangle
    said.once(rows.line[rows.is_rate.astype(bool)][:1], "Rates cannot be added over Lexis triangles.", "Give counts.")
    lower, upper = np.divmod(rows.age, AGE_ID_BASE)
    years, is_open = rows.end_year - rows.start_year, upper == OPEN
    has_age, dated, is_upper = lower >= 0, rows.triangle >= SPAN, rows.triangle == Triangle.UPPER

    # Either way of saying it gives the ages of the row's people at the end of its period.
    youngest, beyond = _ages_at_end(rows.triangle, rows, own)
    first = lower + years * (own.age == "start")
    last = upper + years * (own.age != "end")
    misfit = dated & has_age & ((beyond <= first) | (youngest >= last)) & (rows.value != 0)
    said.once(rows.line[misfit], "Nobody with that year of birth is of that age in that period.", _remedy(own))
    if own.age in ("start", "end") and dated.any():
        return np.zeros(len(rows), np.int8)
    youngest = np.where(dated, youngest, lower + years * is_upper)
    beyond = np.where(dated, beyond, np.where(is_open & is_upper, OPEN, youngest + years))
    stated = has_age & (dated | ((rows.triangle > 0) & (is_open | (upper - lower == years))))

    length, later = periods.end_year - periods.start_year, periods.end_year - rows.end_year
    # Groups that are finer than the period are summed to its width, so their triangles are those of that band.
    divide = np.where(upper - lower == length, lower, lower - lower % np.maximum(length, 1)) + length
    sides = [stated & (beyond + later <= divide), stated & (youngest + later >= divide)]
    triangle = np.select(sides, [Triangle.LOWER, Triangle.UPPER], Triangle.NONE).astype(np.int8)
    _note_unplaced(rows, has_age & (triangle == Triangle.NONE) & (length > 0), said)
    return triangle


def _ages_at_end(born_in: Array, rows: Rows, own: TableSettings) -> tuple[Array, Array]:
    """The ages at the end of each row's period of those born in a span of years: the youngest, and one past the oldest.

    Periods are taken as calendar years. Where a year names the period that it ends, that year is the period's last.
    """
    first, last = np.divmod(born_in.astype(np.int32), SPAN)
    last_year = rows.end_year.astype(np.int32) - (own.year != "ending")
    return last_year - last, np.where(first == 1, OPEN, last_year - first + 1)


def _remedy(own: TableSettings) -> str:
    other = "starting" if own.year == "ending" else "ending"
    return (
        f'Correct it, or try year = "{other}". Years of birth tell cohorts apart only in calendar years: '
        'for other periods, set sum_over = ["birth_year"].'
    )


def _note_unplaced(rows: Rows, unplaced: Flags, said: Complaints) -> None:
    if people := np.abs(rows.value[unplaced]).sum():
        said.note(
            f"{people:,.10g} in {unplaced.sum():,} rows are taken by age alone. Their triangle or year of birth is "
            "not stated, or does not settle their cohort, as when the age group is not as wide as the period."
        )
