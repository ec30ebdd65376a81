"""Reads the table `region_changes`, and works out from it which regions a study has."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.model.codes import EXTERNAL_CODE
from popaccounts.model.inputs import place_of_line
from popaccounts.reading.doubts import doubt
from popaccounts.reading.labels import LabelError, parse_year
from popaccounts.reading.parsing.numbers import parse_numbers
from popaccounts.reading.parsing.regions import Region, other_spellings
from popaccounts.reading.shaping.text_table import TextTable, folded
from popaccounts.study.boundaries.changes import RegionChange, RegionChanges


class Boundaries(NamedTuple):
    """A study's changes, and its regions before and after them."""

    changes: RegionChanges
    latest: list[Region]
    former: list[Region]
    """Those whose codes are no longer used."""
    notes: list[str]

    @property
    def regions(self) -> list[Region]:
        """All that a table may name. The latest come first, so that a row which is not moved keeps its numbers."""
        return self.latest + self.former

    @property
    def numbers(self) -> dict[str, int]:
        """The zone number of each of those, by its code."""
        return {region.code: zone for zone, region in enumerate(self.regions, 1)}


def read_boundaries(text: TextTable, known: list[Region], is_listed: bool) -> Boundaries:
    """Parse and check the changes. Raises `InputError`.

    The `known` regions are those of the stocks, or if `is_listed` those of a `regions` table, old or new.
    """
    changes = RegionChanges(_parsed(text, known))
    if problems := list(changes.problems()):
        raise InputError(problems)
    regions = {region.code: region for region in known}
    if is_listed and (problems := list(_unlisted(changes, regions))):
        raise InputError(problems)
    sources: dict[str, list[Region]] = {}
    for region in known:
        for code in changes.shares(region.code, 0):
            sources.setdefault(code, []).append(region)
    # A new region stands where the first of its old ones did, unless the user has listed it.
    order = []
    for region in known:
        following = changes.shares(region.code, 0)
        order += [region.code, *(new for new in following if not (is_listed and new in regions))]
    order += [code for row in changes.rows if row.share for code in (row.old, row.new)]
    boundaries = Boundaries(changes, [], [], [])
    for code in dict.fromkeys([*order, *changes.by_region]):
        region = regions.get(code) or _successor(code, sources.get(code, []), changes, boundaries.notes)
        (boundaries.former if changes.end_of(code) else boundaries.latest).append(region)
    if rounded := dict.fromkeys(row.old for row in changes.rows if abs(changes.whole(row) - 1) > 1e-9):
        boundaries.notes.append(f"{text.file}: the shares of {some(rounded)} miss 1 by rounding, and are scaled to it.")
    return boundaries


def _parsed(text: TextTable, known: list[Region]) -> list[RegionChange]:
    spellings, codes = other_spellings(known), {region.code for region in known}
    files, blanks = [part.file for part in text.parts] or [text.file], [""] * len(text.lines)
    olds, news, shares, years = (
        text.cells(name) if name in text.columns else blanks for name in ("old_region", "new_region", "share", "year")
    )

    def code_of(label: str) -> str:
        return label if label in codes else spellings.setdefault(folded(label), " ".join(label.split()))

    figures = pa.array([share.removesuffix("%").strip() if share else "1" for share in shares], pa.string())
    numbers = parse_numbers(figures, text.decimal, text.delimiter, whole=False)
    values = np.where(numbers.missing, np.nan, numbers.values).tolist()
    rows, problems = [], []
    for old, new, share, value, year, line in zip(olds, news, shares, values, years, text.lines.tolist(), strict=True):
        value /= 100 if share.endswith("%") else 1
        row = RegionChange(code_of(old), code_of(new), value, None, *place_of_line(line, files))
        if not (old and new):
            problems.append(row.problem("A region is blank.", "Give the old code and the new one."))
        elif EXTERNAL_CODE in (row.old, row.new):
            message = f"'{EXTERNAL_CODE}' is not one of the regions."
            problems.append(row.problem(message, "Put people whom the country gained or lost in other_change."))
        if not 0 <= value < np.inf:
            problems.append(row.problem(f"The share '{share}' is not a number from 0 to 1.", "Write it like 0.25."))
        try:
            rows.append(row._replace(year=parse_year(year).start) if year else row)
        except LabelError as error:
            problems.append(row.problem(error.message, "Give the year of the first stock on the new boundaries."))
    if problems:
        raise InputError(problems)
    return rows


def _unlisted(changes: RegionChanges, listed: dict[str, Region]) -> Iterator[Problem]:
    """A list of regions must have a new region, or else one that leads to it."""
    reached = {code for old in listed for code in changes.shares(old, 0)}
    for row in changes.rows:
        if row.share and row.new not in listed and row.new not in reached and not changes.end_of(row.new):
            remedy = suggest(row.new, listed) + "Correct the code, or add it to the table of regions."
            yield row.problem(f"Unknown region '{row.new}'.", remedy)


def _successor(code: str, sources: list[Region], changes: RegionChanges, notes: list[str]) -> Region:
    """A region that only the changes name. It is in the groups that all of its old regions were in."""
    groups = {}
    for grouping in dict.fromkeys(name for source in sources for name in source.groups):
        group, *others = {source.groups.get(grouping) for source in sources}
        if group and not others:
            groups[grouping] = group
        else:
            message = (
                f"{code} is in no group of '{grouping}', as its old regions were in different ones. "
                "Add it to the table of regions."
            )
            notes.append(doubt("ungrouped_region", message))
    is_renamed = len(sources) == 1 and len(changes.shares(sources[0].code, 0)) == 1
    return Region(code, sources[0].name if is_renamed and sources[0].name != sources[0].code else code, groups)
