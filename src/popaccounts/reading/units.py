"""Reads the unit in which a file gives its values: thousands, say, or rates per 1,000.

A unit is a few words or an office's code. Most, like 'persons', change nothing. The rest are multiples or rates, and
give a factor by which the values become people, or events per person.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from popaccounts.reading.labels import tidy

SIZES = {
    1e2: "hundreds|(?<=per )hundred",
    1e3: "thousands?|ths|thsd|thous|tsd|tausend|milliers?|mille|mil|miles(?= de|$)|millares"
    "|milhar(?:es)?|migliaia|tusen(?:tals?)?|tusind(?:er?)?|tuhat(?:ta)?|tuhansia|þúsund(?:ir)?|duizend(?:en|tallen)?|tys|tis|tūkst|тыс|千人?|천명",
    1e4: "万人?",
    1e5: "lakhs?",
    1e6: "millions?|mio|mln|mill(?=[.]|$)|million(?:en|er)|millones|milhões|milioni|miljoner|miljoen|miljoonaa|百万人?",
}
CODES = {
    "p_thab": "per 1000",
    "p_hthab": "per 100000",
    "p_mhab": "per million",
    "pc": "%",
    "pc_pop": "%",
    "rt": "rate",
}
"""Eurostat's codes for rates. Its codes for multiples, like THS_PER, are read as words."""
PER = r"\b(?:per|pr|pro|je|pour|por|par|na|op)\b\.? ?(?:cada )?|/ ?"
NUMBER = r"(?<![\d.,-])(?:10*(?:[ ,.']?000)+|(?<=per )10+|100(?=s))(?![.,]?\d|\+)|10\^-?\d{1,2}(?!\d)"
SIZE = re.compile("|".join([f"({NUMBER})", *(rf"\b({words})\b" for words in SIZES.values())]))
YEARS = re.compile(r"\b(19|20)\d\d\b|\b\d{1,2} years?\b")
"""Dates and lengths of time, whose numbers are no multiples."""
OVERLONG = re.compile(r"\d(?:[ ,.']?\d){40,}")
LONGEST_UNIT = 200
SUSPECT = re.compile(
    r"000|\^|\b(tens|dozens?|billions?|bn|crores?|k|mn|index)\b|thous|^(x|\u00d7|in) ?\d|^10+s?( [^\W\d]+)?$|\dp\d"
)
RATE = re.compile(rf"\b(rates?|ratio|taux|tasa|share|proportion)\b|(?:{PER})\d")
PLAIN = r"(number of )?(persons?|people)|numbers?|no\.?|counts?|units?"
TRAILING = re.compile(
    r"(.*?)(?: ?[(\[]([^()\[\]]*)[)\]]|[ _,]+((?:in|per)[ _].*|thousands|millions|'?000s?|%))", re.IGNORECASE
)


class Unit(NamedTuple):
    """A multiple or a rate. Its `factor` is None where the text looks like one, but its size cannot be made out."""

    factor: float | None
    is_rate: bool


def parse_unit(text: str) -> Unit | None:
    """Read a unit, like 'THS' or 'per 1,000 women'. Returns None for one that is neither a multiple nor a rate."""
    label = CODES.get(tidy(text), tidy(text))
    label = re.sub(r"\b(rounded|nearest)\b.*", "", label.replace("_", " "))
    # So long a number is no multiple that can be used, and would slow the patterns down.
    label = OVERLONG.sub(lambda found: "9000" if "000" in found[0] else "9", YEARS.sub("", label))
    label = re.sub(r"(?<![\d,. ])'?000s?\b|(?<=[^\d] )'?000s?\b", " 1000", label.replace("\u2019", "'")).strip()
    label = re.sub(r"\b(ten|hundred) thousands?", lambda found: "10000" if found[1] == "ten" else "100000", label)
    label = re.sub(r"(?<!\d)%|\b(per ?cent(age)?|pro[cz]ent|prosent)\b", " per 100", label)
    label = re.sub(r"\u2030|\b(pe|p)r?o?mille?\b", " per 1000", label)
    sizes = list(SIZE.finditer(label))
    rest, is_rate = SIZE.sub("", label).strip(), bool(RATE.search(label))
    if len(sizes) == 1 and not SUSPECT.search(re.sub(r"^s\b", "", rest)) and not re.search(r"\bof$", rest):
        size, before = _size(sizes[0]), label[: sizes[0].start()]
        if re.search(rf"(?:{PER})$", before):
            return Unit(1 / size, True)
        if not is_rate and not re.search(r"\d ?$", before):
            return Unit(size, False)
    return Unit(None, is_rate) if sizes or is_rate or (SUSPECT.search(label) and label != "1") else None


@lru_cache(1024)
def split_unit(header: str) -> tuple[str, str]:
    """Part a header like 'Population (thousands)' into its name and its unit. With no unit, the second is empty."""
    start, end = header.strip()[:-LONGEST_UNIT], header.strip()[-LONGEST_UNIT:]
    if found := TRAILING.fullmatch(end):
        unit = found[2] or found[3] or ""
        # A number alone is a footnote or a year, unless it is a round thousand.
        is_other_number = re.fullmatch(r"(in )?(?!1?0*000$)\d+", tidy(unit))
        if not is_other_number and (parse_unit(unit) or re.fullmatch(PLAIN, tidy(unit))):
            return (start + found[1]).strip(), unit
    return header, ""


def _size(found: re.Match[str]) -> float:
    if not found[1]:
        return next(size for size, word in zip(SIZES, found.groups()[1:], strict=True) if word)
    return float(found[1].replace("10^", "1e") if "^" in found[1] else re.sub(r"\D", "", found[1]))
