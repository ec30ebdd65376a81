"""Makes the codes, names and groupings of a components file's regions.

Most files have a column of codes and one of names. The US Census Bureau spreads its code over several columns, whose
leading zeros a spreadsheet often loses. Any other label that never varies within a region, such as its country, says
which group it is in.
"""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from popaccounts.model.keys import combine
from popaccounts.reading.components.layout import FileLayout
from popaccounts.reading.components.vocabulary import key_of
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import is_total
from popaccounts.reading.parsing.regions import Region, mentioned_regions
from popaccounts.reading.shaping.text_table import Column, TextTable, folded

WHOLE_AREA = "area"
"""The code of the one region of a file that names none."""

NATIONS = {"E": "England", "W": "Wales", "S": "Scotland", "N": "Northern Ireland"}
CENSUS_GROUPINGS = {"stname": "state", "region group": "census region"}
CENSUS_GROUPS = {
    "region group": {"1": "Northeast", "2": "Midwest", "3": "South", "4": "West"},
    "division": {
        "1": "New England",
        "2": "Middle Atlantic",
        "3": "East North Central",
        "4": "West North Central",
        "5": "South Atlantic",
        "6": "East South Central",
        "7": "West South Central",
        "8": "Mountain",
        "9": "Pacific",
    },
}


def with_places(layout: FileLayout, own: TableSettings, notes: list[str]) -> None:
    """Complete the `layout`'s columns of regions and names, and apply what an office's codes are known to mean."""
    if "region" not in own.columns and "region" not in own.constants:
        _census_codes(layout)
        if "region" not in layout.roles:
            _guess_region(layout, notes)
    if "region" in layout.roles and _is_of_the_ons(layout, layout.roles["region"]):
        _ons_labels(layout, own, notes)
    # A header like 'Kreisname' holds the regions' names, if it tells them all apart.
    names = [at for at in layout.labels if key_of(layout.headers[at]).endswith(("name", "namn", "navn"))]
    if "name" not in layout.roles and "region" in layout.roles:
        regions = len(layout.columns[layout.roles["region"]].compact().texts)
        for at in [at for at in names if len(layout.columns[at].compact().texts) == regions][:1]:
            layout.roles["name"] = at
            layout.labels.remove(at)


def _is_of_the_ons(layout: FileLayout, at: int) -> bool:
    """Its files have had several headers for their codes, such as `ladcode21` and `lad2014_code`."""
    header = re.sub(r"\d", "", key_of(layout.headers[at]))
    return header in ("ladcode", "ladcd", "lacode")


def _made(layout: FileLayout, role: str, sources: list[int], make: Callable[..., str]) -> None:
    """Give a role to a new column, whose text `make` builds from those of the `sources`."""
    columns = [layout.columns[at] for at in sources]
    _, first, which = np.unique(combine(*(c.which for c in columns)), return_index=True, return_inverse=True)
    cells = [np.array(column.texts.to_pylist(), object)[column.which[first]] for column in columns]
    texts = [make(*map(str.strip, row)) for row in zip(*cells, strict=True)]
    if role in layout.roles:
        layout.labels.append(layout.roles[role])
    layout.roles[role] = layout.add(" + ".join(layout.headers[at] for at in sources), Column.listed(texts, which))


def _census_codes(layout: FileLayout) -> None:
    at = {key_of(header): position for position, header in enumerate(layout.headers)}

    def has(*headers: str) -> list[int]:
        return [at[header] for header in headers] if set(headers) <= set(at) else []

    def padded(code: str, width: int) -> str:
        return code.zfill(width) if code.isdigit() else code

    def larger_area(state: str, region: str, division: str) -> str:
        if state.strip("0") or not state:
            return padded(state, 2)
        return f"division {division}" if division.strip("0") else f"region {region}" if region.strip("0") else "US"

    if (parts := has("state", "county")) and all(layout.columns[part].at(0).isdigit() for part in parts):
        _made(layout, "region", parts, lambda state, county: padded(state, 2) + padded(county, 3))
        if names := has("ctyname", "stname", "county"):
            _made(layout, "name", names, lambda own, state, county: f"{own}, {state}" if county.strip("0") else own)
        # Counties of different states share numbers and names, which make no grouping.
        layout.labels = [label for label in layout.labels if label not in (at["county"], at.get("ctyname"))]
    elif parts := has("stcou", "mdiv", "cbsa"):
        # A county and a metropolitan area may have the same five digits.
        _made(layout, "region", parts, lambda county, part, area: padded(county, 5) or f"M{part or area}")
    elif has("sumlev") and (parts := has("state", "region", "division")):
        _made(layout, "region", parts, larger_area)
    elif parts := has("state", "county") and [at["county"], at["state"]]:
        _made(layout, "region", parts, lambda county, state: ", ".join(filter(None, (county, state))))


def _guess_region(layout: FileLayout, notes: list[str]) -> None:
    """With no usual header, the region is in the first column, or in the label that has most values."""
    # Numeric codes under an unknown header look like figures.
    if 0 in layout.figures and not any(layout.figures[0][1:]):
        del layout.figures[0]
        layout.roles["region"] = 0
    elif layout.labels:
        layout.roles["region"] = max(layout.labels, key=lambda at: len(layout.columns[at].compact().texts))
        layout.labels.remove(layout.roles["region"])
    elif "name" in layout.roles:
        layout.roles["region"] = layout.roles.pop("name")
        return
    else:
        layout.roles["region"] = layout.add("region", Column.listed([WHOLE_AREA], np.zeros(len(layout.lines), int)))
        notes.append(f"no column names a region, so the figures are those of one, called '{WHOLE_AREA}'.")
        return
    notes.append(
        f"the column '{layout.headers[layout.roles['region']]}' is taken as the region. "
        'If it is not, give components columns = { region = "its header" }.'
    )


def _ons_labels(layout: FileLayout, own: TableSettings, notes: list[str]) -> None:
    """The ONS numbers the sexes, and writes its open age group as a plain 90."""
    for role, meant in (("sex", {"1": "male", "2": "female"}), ("age", {"90": "90+"})):
        if role in layout.roles and role not in own.relabel:
            column = layout.columns[layout.roles[role]].compact()
            present = {text.strip() for text in column.texts.to_pylist()}
            if set(meant) <= present and "91" not in present:
                texts = [meant.get(text.strip(), text) for text in column.texts.to_pylist()]
                layout.columns[layout.roles[role]] = Column.listed(texts, column.which)
                notes.append(f"as in the ONS's files, {role} {' and '.join(f'{a} is {b}' for a, b in meant.items())}.")


def describing_columns(layout: FileLayout, own: TableSettings) -> list[int]:
    """The positions of the label columns that never vary within a region."""
    declared: object = own.columns.get("region")
    joined = [layout.position(header) for header in declared] if isinstance(declared, list) else []
    keys = [at for at in joined or [layout.roles.get("region")] if at is not None]
    if not keys:
        return []
    _, first, region = np.unique(combine(*(layout.columns[at].which for at in keys)), True, True)
    # Footnotes have no code, and may differ as they like.
    uncoded = ~layout.columns[keys[0]].where(str.strip)
    labels = {at: layout.columns[at].which for at in layout.labels if at not in keys}
    return [at for at, which in labels.items() if ((which == which[first][region]) | uncoded).all()]


def described_regions(table: TextTable, described: list[str], without_unknown: bool) -> list[Region]:
    """The regions of a table, with their names, and with their label under each of the columns in `described`."""
    codes, which = table.texts("region")
    first = np.unique(which, return_index=True)[1]
    names = [name for name in ("name", *described) if name in table.columns]
    cells = {name: replace(table, columns={name: table.columns[name].take(first)}).cells(name) for name in names}
    rows = {folded(code): row for row, code in enumerate(codes)}
    regions = []
    for region in sorted(
        mentioned_regions([table], without_unknown), key=lambda region: first[rows[folded(region.code)]]
    ):
        labels = {name: column[rows[folded(region.code)]] for name, column in cells.items()}
        name = labels.pop("name", "") or region.code
        regions.append(Region(region.code, name, {k: v for k, v in labels.items() if v and not is_total(v)}))
    return regions


def with_useful_groupings(regions: list[Region]) -> list[Region]:
    """Leave out the groupings that put all regions together, or each alone, and so say nothing.

    Of several that make the same groups, as a state's number and its name do, the one with the longest labels is kept.
    """
    groupings = dict.fromkeys(name for region in regions for name in region.groups)
    labels = {name: [region.groups.get(name, "") for region in regions] for name in groupings}
    kept: dict[tuple[int, ...], str] = {}
    for name in sorted(labels, key=lambda name: -len("".join(labels[name]))):
        numbers: dict[str, int] = {}
        groups = tuple(numbers.setdefault(label, len(numbers)) for label in labels[name])
        if 1 < len(numbers) < len(regions):
            kept.setdefault(groups, name)
    # In the views, `region` and `all` are levels of their own.
    names = {name: f"{name} group" if name in ("region", "all") else name for name in kept.values()}
    words = {"country": NATIONS} if set(labels.get("country", "?")) <= set(NATIONS) else {}
    if "sumlev" in labels:
        names |= {name: plain for name, plain in CENSUS_GROUPINGS.items() if name in names}
        words = CENSUS_GROUPS
    return [
        replace(region, groups={names[k]: words.get(k, {}).get(v, v) for k, v in region.groups.items() if k in names})
        for region in regions
    ]
