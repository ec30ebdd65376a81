"""Drafts the setting `headers` for a file whose headers each hold two things, like '5 years To West' or 'Males 0-4'.

Each usual way to cut the headers in two is tried. One is taken only if it is clear what both halves are.
"""

import re
from collections.abc import Collection
from difflib import get_close_matches
from typing import Any

from popaccounts.reading.labels import is_total, is_unknown
from popaccounts.reading.shaping.text_table import folded
from popaccounts.reading.specification import TableSpec
from popaccounts.study.drafting.sketch import Sketch, SketchedColumn, dimension_of

ENDS = {"to": "destination", "from": "origin"}
SEPARATORS = (" To ", " to ", " From ", " from ", ", ", ": ", " - ", "_", " ")
MOST = 0.8
"""The share of the headers that a pattern must match. The others are usually totals."""


def packed_settings(sketch: Sketch, spec: TableSpec, regions: Collection[str]) -> tuple[dict[str, Any], list[str]]:
    """The settings that take the headers of the figures apart, and comments on them. Empty if no pattern does.

    `regions` are the folded labels of the stocks' regions, where they are known.
    """
    headers = [column.header for column in sketch.of_kind("figures")]
    for separator in SEPARATORS if len(headers) > 1 and not sketch.across else ():
        for first in (".+", ".+?"):
            halves = [found.groups() for text in headers if (found := re.fullmatch(f"({first}){separator}(.+)", text))]
            if len(halves) < MOST * len(headers):
                continue
            left, right = (list(dict.fromkeys(half)) for half in zip(*halves, strict=True))
            end = ENDS.get(separator.strip().casefold()) if spec.is_matrix else None
            names = [_held(left, spec, regions), _held(right, spec, regions) or end]
            if all(names) and names[0] != names[1]:
                pattern = f"^(?P<{names[0]}>{first}){separator}(?P<{names[1]}>.+)$"
                more, comments = _other_end(sketch, end, right) if end and end in names else ({}, [])
                return {"headers": pattern} | more, comments
    return {}, []


def _held(labels: list[str], spec: TableSpec, regions: Collection[str]) -> str | None:
    details = [label for label in labels if not is_total(label)]
    if not spec.is_matrix and details and all(folded(label) in regions for label in details):
        return "region"
    dimension = dimension_of(details)
    return spec.keys[0] if dimension == "period" else dimension


def _other_end(sketch: Sketch, end: str, in_headers: list[str]) -> tuple[dict[str, Any], list[str]]:
    """Find the column of the other end of the flows, and match the two ends' ways of writing the regions."""
    word, other = next((word, name) for word, name in ENDS.items() if name != end)
    written = set(map(folded, in_headers))

    def bare(column: SketchedColumn) -> list[str]:
        return [re.sub(f"(?i)^{word} ", "", text) for text in column.texts]

    rows = max(sketch.of_kind("labels"), key=lambda own: len(written & set(map(folded, bare(own)))), default=None)
    if rows is None:
        return {}, []
    settings: dict[str, Any] = {"columns": {other: rows.header or rows.number}}
    if bare(rows) != rows.texts:
        settings["extract"] = {other: f"(?i)^(?:{word} )?(.+)"}
    listed = set(map(folded, bare(rows)))
    spare = [label for label in bare(rows) if folded(label) not in written]
    strays = [label for label in in_headers if folded(label) not in listed and not is_unknown(label)]
    misspelt = {label: near[0] for label in strays if (near := get_close_matches(label, spare, 1, 0.85))}
    comments = [f"Check this: '{label}' in the headers is taken for '{meant}'." for label, meant in misspelt.items()]
    return settings | ({"relabel": {end: misspelt}} if misspelt else {}), comments
