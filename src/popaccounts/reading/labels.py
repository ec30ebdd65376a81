"""Reads the labels that say what a value is about: its age, year, period and sex.

Statistical offices write one thing in many ways: '85+', '85 years and over' and 'Y_GE85' are the same age group. Each
parser takes the text of one cell and accepts the usual spellings. It does not guess at a label with two meanings, but
raises `LabelError` with a remedy.
"""

import re
from collections.abc import Callable
from functools import lru_cache

from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.codes import MIGRANTS, Code, Component, Sex, Side
from popaccounts.model.inputs import Period
from popaccounts.reading.dates import StockDate, TimeOfYear, stock_date

OLDEST = 150

DASHES = dict.fromkeys([*range(0x2010, 0x2016), 0x2212, 0xFE58, 0xFE63, 0xFF0D, 0xFF5E, 0x301C], "-")
"""The last two are the wavy dashes with which Japanese and Korean tables write a range."""
FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3000: 0x20}
"""For `str.translate`: from the wide digits, letters and signs of East Asian text to the usual ones."""
TOTAL = re.compile(
    r"_t|all|(grand )?totals?|both sexes|(total ?[,:-]? ?)?all "
    r"(ages|age groups|persons|people|sexes|genders|regions|areas|origins|destinations)|total ?[,:-]? ?(persons|ages?)"
)
NOT_KNOWN = "unknown|unspecified|unstated|not (stated|known|specified|reported|given)"
DIMENSION = "age|sex|gender|region|area|place|residence|county|state|municipality|origin|destination|within country"
UNKNOWN = re.compile(rf"(({DIMENSION})( of residence)?[,:]? )?(unk|y_unk|_u|{NOT_KNOWN})( ({DIMENSION}))?")
SEXES = {
    word: sex
    for sex, words in (
        (Sex.FEMALE, "f w female females woman women girls femmes frauen weiblich mujeres kvinnor kvinner kvinder"),
        (Sex.MALE, "m male males man men boys hommes männer männlich hombres män menn mænd"),
        (Sex.ALL, "t both persons people"),
    )
    for word in words.split()
}

YEAR = r"(?:y(?=[0-9]{4}))?([0-9]{1,4})(?:\.0+| \1| \[yr\1\])?"

AGE_WORDS = re.compile(r"\bof age\b|^age[sd]?(?![a-z])|(?<![a-z])(years?|yrs?\.?)(?![a-z])( old\b)?|^y_?|(?<=[0-9])y$")
N = "([0-9]{1,3})"
AGE_FORMS: list[tuple[re.Pattern[str], Callable[..., tuple[int, int]]]] = [
    (re.compile(rf"{N}(?:\.0+)?"), lambda age: (age, age + 1)),
    (re.compile(rf"(?:from )?{N} ?(?:-|to|t|through) ?{N}"), lambda lower, last: (lower, last + 1)),
    (re.compile(rf"{N} ?(?:to|and|-) ?(?:under|less than|<) ?{N}"), lambda lower, upper: (lower, upper)),
    (re.compile(rf"\[{N}, ?{N}\)"), lambda lower, upper: (lower, upper)),
    (re.compile(rf"(?:<|under|less than|below|younger than|lt) ?{N}"), lambda upper: (0, upper)),
    (re.compile(rf"(?:<=|\u2264|le) ?{N}"), lambda last: (0, last + 1)),
    (re.compile(rf"{N} (?:and|or|&) (?:under|less|younger)"), lambda last: (0, last + 1)),
    (re.compile(rf"{N} ?(?:\+|plus|(?:and|or|&) (?:over|more|older|above|up))"), lambda lower: (lower, OPEN)),
    (re.compile(rf"(?:>=|\u2265|ge) ?{N}"), lambda lower: (lower, OPEN)),
]
"""'Over 85' is left out, as it is used both for 85+ and for 86+."""

MONTHS = {
    name: number
    for number, names in enumerate(
        ("jan", "feb", "mar", "apr avr abr", "may mai maj mei", "jun", "jul", "aug", "sep", "oct okt", "nov", "dec"), 1
    )
    for name in names.split()
}
DATE_PRONE = {(1, 4), (5, 9), (10, 14), (5, 14), (10, 19)}
"""The usual age groups that a spreadsheet takes for dates."""


class LabelError(ValueError):
    """A label that cannot be read. The caller adds the file and line to its `message` and `remedy`."""

    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(f"{message} {remedy}")
        self.message, self.remedy = message, remedy


def is_total(text: str) -> bool:
    """Whether a label stands for a total, like 'Total' or 'All ages'.

    Only words that cannot be the name of a place count: `T` and `All Saints` may be regions.
    """
    return bool(TOTAL.fullmatch(tidy(text)))


def parses(parse: Callable[[str], object], text: str) -> bool:
    """Whether one of the parsers here accepts a label."""
    try:
        parse(text)
    except LabelError:
        return False
    return True


def is_unknown(text: str) -> bool:
    """Whether a label says that the age, sex or region is not known, like 'Not stated', 'UNK' or 'Region unknown'."""
    return bool(UNKNOWN.fullmatch(tidy(text)))


@lru_cache(4096)
def parse_age(text: str) -> Age:
    """Read an age group as an interval of exact ages: '5-9' runs from 5 up to, but not including, 10.

    'born' gives `BORN`, those born during the period, and a total gives `ALL`. A group that a spreadsheet has turned
    into a date, like '5-Sep', is recovered if only one of the usual groups gives that date.
    """
    label = tidy(text)
    if label == "born":
        return BORN
    if label in ("t", "persons") or TOTAL.fullmatch(label):
        return ALL
    if label == "y_open":
        remedy = "Say where it starts with the table setting `relabel`, as in Y_OPEN to 100+."
        raise LabelError(f"'{text}' is not an age: it does not say where the open group starts.", remedy)
    if (readings := _date_readings(label)) is not None:
        if len(groups := readings & DATE_PRONE) == 1:
            lower, last = groups.pop()
            return Age(lower, last + 1)
        remedy = "Format the column as text and type the age again, or use the table setting `relabel`."
        raise LabelError(f"'{text}' is not an age: a spreadsheet seems to have turned it into a date.", remedy)
    bare = " ".join(AGE_WORDS.sub(" ", label).split())
    for pattern, bounds in AGE_FORMS:
        if found := pattern.fullmatch(bare):
            lower, upper = bounds(*map(int, found.groups()))
            if lower < upper and max(map(int, found.groups())) <= OLDEST:
                return Age(lower, upper)
    raise LabelError(f"'{text}' is not an age.", "Write it like 7, 5-9, 85+ or born.")


def parse_year(text: str) -> Period:
    """Read the year or date of a stock, as a period that starts and ends in the year that the stock opens.

    '2001', '1 January 2001', '31 December 2000' and 'mid-2001' all open 2001.
    """
    label = tidy(text)
    found, date = re.fullmatch(YEAR, label), stock_date(label)
    if 0 < (year := int(found[1]) if found else date.year if date else 0) <= 9999:
        return Period(year, year)
    if re.fullmatch(r"[0-9]{4}[-+]", label):
        remedy = (
            "Such stocks are from before (-) and after (+) a change of borders. Exclude one, and relabel the other."
        )
        raise LabelError(f"'{text}' is not a year.", remedy)
    remedy = "Write it like 2001, 2000-12-31 or mid-2001. For another date, write the year of the period that it opens."
    raise LabelError(f"'{text}' is not a year.", remedy)


def timing_of(text: str, is_stock: bool) -> TimeOfYear | None:
    """The time of year that the label of a stock's date, or of a flow's period, shows. None if it shows none."""
    label = tidy(text)
    if is_stock:
        return date.timing if (date := stock_date(label)) else None
    if re.fullmatch(YEAR, label):
        return "calendar year"
    dates = _dates_of(label)
    return dates[1].timing if dates else "mid-year" if label.startswith("mid") else None


def parse_period(text: str, years: int = 1, ending: bool = False) -> Period:
    """Read a period, like '1996-2001' or '2001/02'.

    A year alone stands for the period of this many `years` that starts in it, or if `ending` is set that ends in it.
    """
    label = tidy(text)
    start = end = 0
    if (found := re.fullmatch(YEAR, label)) and len(found[1]) == 4:
        start = int(found[1]) - years * ending
        end = start + years
    elif found := re.fullmatch(r"(?:mid[ -])?([0-9]{1,4}) ?(?:-|/|to) ?(?:mid[ -])?([0-9]{1,4})", label):
        start, end = int(found[1]), int(found[2])
        if (len(found[1]), len(found[2])) == (4, 2):
            span = (end - start) % 100
            # 2001-06 may as well be a month.
            end = start + span if span == 1 or (span <= 25 and not 1 <= end <= 12) else 0
    elif dates := _dates_of(label):
        start, end = dates[0].year, dates[1].year
    if 0 < start < end <= min(start + OLDEST, 9999):
        return Period(start, end)
    raise LabelError(f"'{text}' is not a period.", "Write both years in full, like 1996-2001.")


def parse_sex(text: str) -> int:
    """Read a sex, like 'F' or 'Men', as the number of a `Sex`. Numeric codes are refused, as offices differ."""
    label = tidy(text)
    if label in SEXES:
        return int(SEXES[label])
    if TOTAL.fullmatch(label):
        return int(Sex.ALL)
    if re.fullmatch(r"[0-9]+(\.0)?", label):
        remedy = 'Say which is which, with a table setting like relabel = { sex = { 1 = "male", 2 = "female" } }.'
        raise LabelError(f"'{text}' is not a sex: offices number the sexes differently.", remedy)
    return parse_code(text, Sex, "a sex")


def parse_side(text: str) -> int:
    """Read which margin of the accounts a constraint is on (initial, survived or died), as a `Side`'s number."""
    if text.strip().casefold() not in ("initial", "survived", "died"):
        raise LabelError(f"'{text}' is not a side.", "Write initial, survived or died.")
    return parse_code(text, Side, "a side")


def parse_component(text: str) -> int:
    """Read the name of a table of flows, like 'deaths', as the number of the first `Component` that it feeds."""
    flows = {component.label: component for component in (Component.DEATHS, Component.BIRTHS, *MIGRANTS)}
    flows |= {"net_immigration": Component.IMMIGRATION, "net_internal_migration": Component.IN_MIGRATION}
    flows |= {"other_change": Component.OTHER_GAIN}
    if (label := tidy(text).replace(" ", "_")) in flows:
        return int(flows[label])
    raise LabelError(f"'{text}' is not a component.", f"Write one of: {', '.join(flows)}.")


def parse_code(text: str, codes: type[Code], what: str) -> int:
    """Return the number of the member of `codes` that has this label. `what` names the kind in an error."""
    labels = {code.label: int(code) for code in codes}
    if (label := text.strip().casefold()) in labels:
        return labels[label]
    raise LabelError(f"'{text}' is not {what}.", f"Write one of: {', '.join(labels)}.")


@lru_cache(4096)
def tidy(text: str) -> str:
    """Return a label in lower case, with plain dashes, digits and signs, and without stray spaces."""
    return " ".join(text.translate(DASHES).translate(FULL_WIDTH).casefold().split())


def _dates_of(label: str) -> tuple[StockDate, StockDate] | None:
    """The dates that bound a period like '1 July 2019 to 30 June 2020' or 'year ending 30 June 2020', if any do."""
    if (found := re.fullmatch(r"year (?:to|ending|ended) (.+)", label)) and (end := stock_date(found[1])):
        return end._replace(year=end.year - 1), end
    dates = [date for part in re.split(r" to | - |(?<=-[0-9]{2})/", label) if (date := stock_date(part))]
    is_whole = len(dates) == 2 and (dates[0].timing == "mid-year") == (dates[1].timing == "mid-year")
    return (dates[0], dates[1]) if is_whole else None


def _date_readings(label: str) -> set[tuple[int, int]] | None:
    """The pairs of numbers that a spreadsheet may have turned into this date, or None if it is not a date."""
    label = label.removesuffix(" 00:00:00")
    if found := re.fullmatch(r"([0-9]{4})-([0-9]{2})-([0-9]{2})", label):
        year, one, other = map(int, found.groups())
    elif found := re.fullmatch(r"([0-9]{1,2})[-./]([0-9]{1,2})[-./]([0-9]{4}|[0-9]{2})", label):
        one, other, year = map(int, found.groups())
    elif re.fullmatch(r"[0-9]{1,2}[-./ ]+[a-z]{3,9}\.?|[a-z]{3,9}[-./ ]+[0-9]{1,2}", label):
        word, other = re.sub("[^a-z]", "", label), int(re.sub("[^0-9]", "", label))
        if word[:3] not in MONTHS:
            return None
        return {(MONTHS[word[:3]], other), (other, MONTHS[word[:3]])}
    else:
        return None
    # A month and a year are stored as the first of that month.
    return {(one, other), (other, one)} | ({(one * other, year % 100)} if 1 in (one, other) else set())
