"""Takes the rows of larger areas out of a components file, and keeps those areas as groupings.

The codes of the US Census Bureau and of the ONS say which rows are totals. In any other file a total is known by its
figures alone: every stock and flow, in every year, is the sum of those of its parts.
"""

import re
from collections.abc import Sequence

import numpy as np

from popaccounts.errors import InputError, Problem, some
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.nesting import Nesting, find_nesting
from popaccounts.reading.parsing.numbers import LARGEST, parse_numbers
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.shaping.text_table import TextTable, folded

ONS_PARTS = {
    "E10": "E07",
    "E11": "E08",
    "E13": "E09",
    "E12": "E0[6-9]|E1[013]",
    "E92": "E[01]",
    "W92": "W0",
    "S92": "S[01]",
    "N92": "N0",
    "K04": "[EW]",
    "K03": "[EWS]",
    "K02": "[EWSN]",
}
"""By the start of an ONS code, how the codes of the areas within it start."""


def without_larger_areas(
    texts: list[TextTable], regions: list[Region], own: TableSettings, notes: list[str]
) -> tuple[list[TextTable], list[Region]]:
    """Return the tables and the regions of one file without its totals, and add a note on these to `notes`.

    Raises `InputError` if a total whose parts are known disagrees with them, unless its `own` settings ignore totals.
    """
    if len(regions) < 2:
        return texts, regions
    places = [_places(text, regions) for text in texts]
    figures, columns = _figures(texts, places, len(regions))
    codes, census = [region.code for region in regions], _census_totals(regions)
    if census:
        nesting = Nesting(codes, figures)
        nesting.is_detail[list(census)] = False
    else:
        groupings = dict.fromkeys(name for region in regions for name in region.groups)
        labels = [[region.groups.get(grouping, "") for region in regions] for grouping in groupings]
        nesting = find_nesting(codes, figures, labels, _ons_totals(regions))
    for total, parts in census.items():
        if not nesting.accept(total, parts, 1) and own.totals == "check":
            worst = int(np.abs(figures[total] - figures[parts].sum(axis=0)).argmax())
            text, at = texts[columns[worst]], places[columns[worst]]
            message = (
                f"{regions[total].name} is a total, but has {figures[total, worst]:,.10g} "
                f"where the regions within it add up to {figures[parts, worst].sum():,.10g}."
            )
            remedy = 'Look for missing or doubled rows. Or give components totals = "ignore" to use the details.'
            raise InputError([Problem(text.file, int(text.lines[(at == total).argmax()]), message, remedy)])

    totals = np.flatnonzero(~nesting.is_detail).tolist()
    for checked, words in ((True, "checked against the regions within"), (False, "unchecked")):
        if names := [regions[total].name for total in totals if (total in nesting.parts) == checked]:
            areas = f"{len(names):,} larger area{'s' * (len(names) > 1)}"
            notes.append(f"the totals of {areas} are left out, {words}: {some(names, 4)}.")
    kept = np.append(nesting.is_detail, True)
    return [text.take(kept[at]) for text, at in zip(texts, places, strict=True)], _grouped(regions, nesting, census)


def _places(text: TextTable, regions: list[Region]) -> Ints:
    """For each row, the position of its region, or the number of regions if it is none of them."""
    positions = {folded(region.code): at for at, region in enumerate(regions)}
    codes, which = text.texts("region")
    return np.array([positions.get(folded(code), len(regions)) for code in codes])[which]


def _figures(texts: list[TextTable], places: list[Ints], regions: int) -> tuple[Floats, list[int]]:
    """Each region's sum for each table and time, shape (regions, figures), and the table of each figure.

    A figure that some region lacks is left out, as its sums would not agree. The largest comes first.
    """
    blocks, tables = [], []
    for number, (text, at) in enumerate(zip(texts, places, strict=True)):
        if "count" in text.columns:
            column = text.columns["count"]
            values = parse_numbers(column.texts, text.decimal, text.delimiter, whole=True).values[column.which]
            # Values that are too large are refused later, and their sums could overflow here.
            values = np.clip(values, -LARGEST, LARGEST)
            times, time = text.texts("year" if "year" in text.columns else "period")
            blocks.append(sum_by(at * len(times) + time, values, (regions + 1, len(times)))[:-1])
            tables += [number] * len(times)
    figures = np.hstack([*blocks, np.zeros((regions, 1))])
    is_whole = ~np.isnan(figures).any(axis=0)
    if not is_whole[:-1].any() or np.nansum(figures, axis=0).max() > 2 * figures[:, is_whole].sum(axis=0).max():
        # No stock is complete. Counting gaps as nobody can only hide a total, and never makes one up.
        is_whole[np.nansum(figures, axis=0).argmax()] = True
    figures = np.nan_to_num(figures)
    order = [at for at in np.argsort(-figures.sum(axis=0), kind="stable").tolist() if is_whole[at]]
    return figures[:, order], [[*tables, 0][at] for at in order]


def _census_totals(regions: list[Region]) -> dict[int, Ints]:
    """The totals of a file of the US Census Bureau, each with its parts. Empty for any other file."""
    codes = np.array([region.code for region in regions])
    if not any(name in regions[0].groups for name in ("sumlev", "cbsa", "stname")):
        return {}
    is_total = np.array([bool(re.fullmatch(r"\d\d000|M\d+|US|(region|division) \d", code)) for code in codes])
    labels = {
        name: np.array([region.groups.get(name, "") for region in regions])
        for name in ("region group", "division", "cbsa", "mdiv")
    }
    totals: dict[int, Ints] = {}
    for at in np.flatnonzero(is_total).tolist():
        code = regions[at].code
        if code == "US":
            # Puerto Rico is listed, but is in no region, and not in the nation's total.
            within = np.char.isdigit(labels["region group"])
        elif code.startswith(("region", "division")):
            within = labels["division" if code.startswith("division") else "region group"] == code[-1]
        elif code.startswith("M"):
            within = labels["mdiv" if labels["mdiv"][at] else "cbsa"] == code[1:]
        else:
            within = np.char.startswith(codes, code[:2])
        if (parts := np.flatnonzero(within & ~is_total)).size:
            totals[at] = parts
    return totals


def _ons_totals(regions: list[Region]) -> dict[int, Ints]:
    """The totals among ONS codes, each with the regions that are of a kind to lie within it."""
    kinds = np.array([region.code[:3] if re.fullmatch(r"[A-Z]\d{8}", region.code) else "" for region in regions])
    totals: dict[int, Ints] = {}
    for kind in set(kinds) & set(ONS_PARTS):
        smaller = [other for other in set(kinds) if re.match(ONS_PARTS[kind], other)]
        if smaller:
            totals |= dict.fromkeys(np.flatnonzero(kinds == kind).tolist(), np.flatnonzero(np.isin(kinds, smaller)))
    return totals


def _grouped(regions: list[Region], nesting: Nesting, census: dict[int, Ints]) -> list[Region]:
    """The details, each in the groups of the totals that hold it. `level 1` has the largest of these."""
    groups: list[dict[str, str]] = [{} for _ in regions]
    totals = census | nesting.parts
    for total in sorted(totals, key=lambda total: (-len(totals[total]), total)):
        if len(totals[total]) < nesting.is_detail.sum():
            level = _level(regions[total], [groups[part] for part in totals[total]])
            for part in totals[total].tolist():
                groups[part][level] = regions[total].name
    details = np.flatnonzero(nesting.is_detail).tolist()
    # A column of the file may give the same groups under the same names already.
    given = {tuple(regions[at].groups.get(name) for at in details) for name in regions[details[0]].groups}
    levels = {name for own in groups for name in own}
    new = {name for name in levels if tuple(groups[at].get(name) for at in details) not in given}
    return [
        Region(
            regions[at].code, regions[at].name, regions[at].groups | {k: v for k, v in groups[at].items() if k in new}
        )
        for at in details
    ]


def _level(total: Region, taken: Sequence[dict[str, str]]) -> str:
    """The name of the grouping for a total: its kind if its ONS code tells it, or else the first that is free."""
    kinds = {"E10": "county", "E11": "county", "E13": "county", "E12": "english region", "92": "nation"}
    if re.fullmatch(r"[A-Z]\d{8}", total.code):
        return kinds.get(total.code[:3]) or kinds.get(total.code[1:3]) or folded(total.name)
    used = {name for groups in taken for name in groups}
    return next(name for depth in range(1, len(used) + 2) if (name := f"level {depth}") not in used)
