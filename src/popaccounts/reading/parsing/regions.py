"""Finds a study's regions: their codes, names, order and groupings.

They come from the `regions` table if there is one, and otherwise from the labels in other tables. The rest of the
world is never one of them.
"""

from dataclasses import dataclass, field

from popaccounts.errors import InputError, Problem
from popaccounts.model.codes import EXTERNAL_CODE
from popaccounts.reading.labels import is_total
from popaccounts.reading.shaping.text_table import TextTable, folded


@dataclass(frozen=True)
class Region:
    """One region: the code that tables use, the name to show, and its group under each grouping."""

    code: str
    name: str
    groups: dict[str, str] = field(default_factory=dict)


def listed_regions(table: TextTable) -> list[Region]:
    """Return the regions of a `regions` table, in its order.

    Each column beyond `region` and `name` is a grouping. Raises `InputError` for a blank or repeated code.
    """
    columns = {name: table.cells(name) for name in table.columns}
    regions: dict[str, Region] = {}
    problems = []
    for row, line in enumerate(table.lines.tolist()):
        cells = {name: column[row] for name, column in columns.items()}
        code, name = cells.pop("region"), cells.pop("name", "")
        if code in regions:
            problems.append(Problem(table.file, line, f"Region '{code}' is listed twice.", "Remove one row."))
        elif not code:
            problems.append(Problem(table.file, line, "The region is blank.", "Give its code."))
        elif code != EXTERNAL_CODE:
            regions[code] = Region(code, name or code, {key: value for key, value in cells.items() if value})
    if problems:
        raise InputError(problems)
    return list(regions.values())


def mentioned_regions(tables: list[TextTable]) -> list[Region]:
    """Return the regions that these tables name, each spelt as it was first met, leaving out totals."""
    codes: dict[str, str] = {}
    for table in tables:
        for column in (name for name in ("region", "origin", "destination") if name in table.columns):
            for text in table.texts(column)[0]:
                codes.setdefault(folded(text), " ".join(text.split()))
    return [Region(code, code) for key, code in codes.items() if key not in ("", EXTERNAL_CODE) and not is_total(code)]
