"""Finds a study's regions: their codes, names, order and groupings.

They come from the `regions` table if there is one, and otherwise from the labels in other tables. The rest of the
world is never one of them.
"""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from popaccounts.errors import InputError, Problem
from popaccounts.model.codes import EXTERNAL_CODE
from popaccounts.model.inputs import Location, place_of_line
from popaccounts.model.keys import combine
from popaccounts.reading.labels import is_total, is_unknown, parse_year, parses
from popaccounts.reading.shaping.header import ALIASES
from popaccounts.reading.shaping.text_table import TextTable, folded


@dataclass(frozen=True)
class Region:
    """One region: the code that tables use, the name to show, and its group under each grouping."""

    code: str
    name: str
    groups: dict[str, str] = field(default_factory=dict)
    location: Location | None = None


COORDINATES = (("latitude", "lat"), ("longitude", "lon", "long", "lng"))


def listed_regions(table: TextTable, has_figures: bool = False) -> list[Region]:
    """Return the regions of a `regions` table, in its order.

    Each column beyond `region` and `name` is a grouping, but for a latitude and a longitude.
    Raises `InputError` for a blank or repeated code.
    `has_figures` says that the file is also one of the study's other tables, with many rows for each region.
    """
    table = _one_row_each(table) if has_figures else table
    files = [part.file for part in table.parts] or [table.file]
    columns = {name: table.cells(name) for name in table.columns}
    axes = [name for aliases in COORDINATES for name in [name for name in columns if folded(name) in aliases][:1]]
    regions: dict[str, Region] = {}
    problems = []
    for row, line in enumerate(table.lines.tolist()):
        cells = {name: column[row] for name, column in columns.items()}
        code, name = cells.pop("region"), cells.pop("name", "")
        if code in regions:
            names = f", as '{regions[code].name}' and as '{name}'" * (regions[code].name != (name or code))
            remedy = "Give it one name." if has_figures else "Remove one row."
            problems.append(Problem(*place_of_line(line, files), f"Region '{code}' is listed twice{names}.", remedy))
        elif not code:
            problems.append(Problem(*place_of_line(line, files), "The region is blank.", "Give its code."))
        elif code != EXTERNAL_CODE:
            location = None
            if len(axes) == 2:
                latitude, longitude = _degrees(cells.pop(axes[0]), 90), _degrees(cells.pop(axes[1]), 360)
                location = Location(latitude, longitude, *place_of_line(line, files))
            regions[code] = Region(code, name or code, {key: value for key, value in cells.items() if value}, location)
    if problems:
        raise InputError(problems)
    return list(regions.values())


def _degrees(text: str, limit: float) -> float | None:
    """An angle in decimal degrees, or None. That is refused only by a run that needs distances."""
    try:
        angle = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-").removesuffix("°"))
    except ValueError:
        return None
    return angle if abs(angle) <= limit else None


def _one_row_each(table: TextTable) -> TextTable:
    """The first row of each code and name in a table of figures, with only the columns that describe the region."""
    table = table.take(~table.columns["region"].where(lambda code: is_total(code) or is_unknown(code)))
    columns = {name: column.compact().mapped(str.strip) for name, column in table.columns.items()}
    first = np.unique(combine(*(columns[n].which for n in ("region", "name") if n in columns)), return_index=True)[1]
    figures = {word for name in ("year", "sex", "age", "count") for word in (name, *ALIASES[name])}

    def describes(name: str) -> bool:
        if name.replace("_", " ") in (*figures, "rate") or parses(parse_year, name):
            return False
        return len(np.unique(combine(columns["region"].which, columns[name].which))) <= len(first)

    kept = replace(table, columns={name: column for name, column in columns.items() if describes(name)})
    return kept.take(np.isin(np.arange(len(table.lines)), first))


def mentioned_regions(tables: list[TextTable], without_unknown: bool = False) -> list[Region]:
    """Return the regions that these tables name, each spelt as it was first met, leaving out totals.

    A label like 'Unknown' is a region like any other, unless `without_unknown` is set.
    """
    codes: dict[str, str] = {}
    for table in tables:
        for column in (name for name in ("region", "origin", "destination") if name in table.columns):
            for text in table.texts(column)[0]:
                codes.setdefault(folded(text), " ".join(text.split()))
    places = (code for key, code in codes.items() if key not in ("", EXTERNAL_CODE) and not is_total(code))
    return [Region(code, code) for code in places if not (without_unknown and is_unknown(code))]


def other_spellings(regions: list[Region]) -> dict[str, str]:
    """Map other ways to write a region to its code: the code in any letter case, or a name that only it has."""
    spellings = {EXTERNAL_CODE: EXTERNAL_CODE}
    for labels in ([folded(region.name) for region in regions], [folded(region.code) for region in regions]):
        counts = Counter(labels)
        spellings |= {label: region.code for label, region in zip(labels, regions, strict=True) if counts[label] == 1}
    return spellings
