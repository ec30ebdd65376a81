"""Says which setting would read a header that was not understood, judging by what its cells look like.

Following the advice must never misread the file. So where headers like 'births_2020' and 'deaths_2020' stand side by
side, it does not suggest taking the year out of them all.
"""

import re
from collections import Counter
from collections.abc import Sequence

from popaccounts.errors import some
from popaccounts.reading.labels import is_total, parse_age, parse_period, parse_sex, parse_year, parses
from popaccounts.reading.specification import TableSpec

LONGEST_LABEL = 100
"""No age or sex takes more characters, so a long cell is searched only this far."""
YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")


def is_date(cell: str, spec: TableSpec) -> bool:
    """Whether a header is, as it stands, a year or a period of this kind of table."""
    return bool(YEAR.search(cell)) and parses(parse_year if "year" in spec.keys else parse_period, cell)


def layout_advice(cells: Sequence[str], spec: TableSpec, across: Sequence[str]) -> str:
    """The setting to add where these headers hold years, ages or sexes, or "" if they show no such layout."""
    time = spec.keys[0] if spec.keys else ""
    dated = [cell for cell in cells if len(YEAR.findall(cell)) == 1]
    if time in ("year", "period") and len(dated) > 1 and not all(is_date(cell, spec) for cell in dated):
        series = Counter(YEAR.sub("<year>", cell) for cell in dated)
        if len(series) == 1:
            return f"If headers like '{dated[0]}' are years, give {spec.name} extract = {{ {time} = '(\\d{{4}})' }}."
        return (
            f"It has several series, such as {some((name for name, _ in series.most_common()), 3)}. If they are "
            f"components of change, declare the file as the table components. To read one, give {spec.name} "
            f"headers = '^ITS_NAME(?P<{time}>\\d{{4}})$'."
        )
    for name, parse in (("age", parse_age), ("sex", parse_sex)):
        whole = sum(parses(parse, cell) and not is_total(cell) for cell in cells)
        if name not in across and whole > 1:
            return f'If there is a column for each {name}, give {spec.name} across = "{name}".'
        packed = [cell for cell in cells if any(parses(parse, start) for start in _beginnings(cell))]
        if 2 * len(packed) > len(cells) > 2 and not whole:
            start = max((start for start in _beginnings(packed[0]) if parses(parse, start)), key=len)
            between = re.findall(r"(?i)^[\s_,]+(?:to |from )?", packed[0][len(start) :])[0]
            rest = "origin" if "from" in between.lower() else "destination" if "to" in between.lower() else "OTHER"
            return (
                f"Headers like '{packed[0]}' hold the {name} and more. Give {spec.name} a regular expression with a "
                f"group for each dimension, like headers = '^(?P<{name}>.+){between}(?P<{rest}>.+)$'."
            )
    return ""


def _beginnings(cell: str) -> list[str]:
    gaps = re.finditer(r"[\s_,]+", cell[:LONGEST_LABEL])
    return [cell[: gap.start()] for gap in gaps if not is_total(cell[: gap.start()])]
