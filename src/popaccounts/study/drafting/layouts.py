"""Drafts the settings by which one file is read as one table.

The readers are asked first, since they know the usual headers. Where they find no table, the sketch of the file says
which column is which. Only the settings that make a difference are kept.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from popaccounts.errors import InputError, some
from popaccounts.reading.components.vocabulary import label_rank
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import is_total, is_unknown
from popaccounts.reading.shaping.reshape import shape
from popaccounts.reading.shaping.text_table import TextTable, folded
from popaccounts.reading.specification import REGION_CHANGES
from popaccounts.study.drafting.candidates import YEAR, Candidate
from popaccounts.study.drafting.entries import Entry
from popaccounts.study.drafting.naming import ABROAD, BETWEEN_REGIONS, table_named, table_of_direction, words_of
from popaccounts.study.drafting.packed_headers import packed_settings
from popaccounts.study.drafting.sketch import FIGURE, SketchedColumn
from popaccounts.study.tables import TABLES

COUNTS = {"number", "nr", "persons", "people", "count", "counts", "estimate", "total", "antal", "anzahl"}
OTHER_MEASURES = {"rate", "percent", "percentage", "pc", "share", "error", "moe", "index", "per", "ratio"}
ARRIVAL_WORDS = {"to", "in", "destination", "dest", "current", "till", "til", "nach", "ziel", "destino", "naar"}
DEPARTURE_WORDS = {"from", "out", "origin", "orig", "previous", "fran", "fra", "von", "herkunft", "origen", "van"}


def entries_for(candidate: Candidate, table: str | None, regions: Collection[str]) -> list[Entry]:
    """The entries that read a candidate, whose name speaks of this `table` or of none.

    There are several if a column says which table each row is of, and none if nothing tells. `regions` are the folded
    labels of the stocks' regions, where they are known.
    """
    if table == REGION_CHANGES.name:
        # Its two columns of regions would pass for the ends of flows.
        return [entry_for(candidate, table, regions)]
    sketch = candidate.sketch
    abroad = bool(ABROAD & {word for text in candidate.names + sketch.titles for word in words_of(text)})
    for column in sketch.of_kind("labels"):
        tables = {label: table_of_direction(label, abroad) for label in column.texts[:9] if not is_total(label)}
        if len(column.texts) < 9 and len(named := {own: label for label, own in tables.items() if own}) > 1:
            # A net figure follows from the gross ones beside it.
            gross = [own for own in named if not TABLES[own].is_net] or list(named)
            return [entry_for(candidate, own, regions, {column.header: named[own]}) for own in gross]
    if sketch.two_ends or sketch.across == "region":
        table = BETWEEN_REGIONS
    return [entry_for(candidate, table, regions)] if table else []


def entry_for(candidate: Candidate, table: str, regions: Collection[str], only: dict[str, str] | None = None) -> Entry:
    """The entry that reads a candidate as this table. `only` keeps the rows with these labels, by header."""
    entry = Entry(table, dict(candidate.place) | ({"filter": only} if only else {}))
    if candidate.grid is None or not TABLES[table].values:
        return entry
    dated = _time_from_name(candidate, entry)
    text = _shaped(candidate, table, entry.settings | dated)
    if text is None or (regions and "region" in text.columns and not _has_any(text.texts("region")[0], regions)):
        proposed = _from_sketch(candidate, entry, regions)
        for more in ({}, *_two_header_rows(candidate, table)):
            if other := _shaped(candidate, table, entry.settings | dated | proposed | more):
                text = other
                entry.settings |= proposed | more
                break
        else:
            # What the file then still lacks, such as its year, is for the trial to say.
            entry.comments.clear()
            entry.settings |= {key: proposed[key] for key in ("origins", "across") if key in proposed}
    if text is not None:
        _use_other_columns(candidate, entry, text)
        _keep_what_matters(candidate, entry, dated)
    return entry


def _time_from_name(candidate: Candidate, entry: Entry) -> dict[str, Any]:
    """Take the year from the name or title of a file that has none inside. Returns what stands in for it meanwhile."""
    sketch, time = candidate.sketch, TABLES[entry.table].keys[0]
    years = [found[0] for text in candidate.names + sketch.titles if (found := YEAR.search(text))]
    is_in_headers = f"<{time}>" in packed_settings(sketch, TABLES[entry.table], ())[0].get("headers", "")
    if sketch.of_kind("period") or sketch.across == "period" or is_in_headers or not years:
        return {}
    constant = {"constants": {time: years[0].replace("_", "-")}}
    if candidate.is_series:
        entry.settings["file_names"] = rf"(?P<{time}>\d{{4}}{'' if len(years[0]) == 4 else r'-[0-9]{4}'})"
    else:
        entry.settings |= constant
    return constant


def _shaped(candidate: Candidate, table: str, settings: dict[str, Any]) -> TextTable | None:
    """The candidate's first file as that table, or None if these settings do not find it."""
    own = TableSettings(
        **{key: value for key, value in settings.items() if key not in ("file", "member", "file_names")}
    )
    try:
        text = shape(candidate.grid, TABLES[table], own)[0] if candidate.grid else None
    except InputError:
        return None
    values = text and (text.columns.get("count") or text.columns.get("rate"))
    # A second row of headers would be taken for the first row of figures.
    return text if values and len(values.which) and FIGURE.fullmatch(values.at(0)) else None


def _two_header_rows(candidate: Candidate, table: str) -> list[dict[str, Any]]:
    """Where years run across, the other row of headers may be a unit, a sex, or one end of a flow."""
    if candidate.sketch.across != "period":
        return []
    acrosses = [["year", ""], ["sex", "year"], ["year", "sex"]]
    layouts: list[dict[str, Any]] = [{"across": across} for across in acrosses]
    if TABLES[table].is_matrix and not candidate.sketch.two_ends:
        other_end = "origin" if _rows_are_destinations(candidate) else "destination"
        layouts = [{"across": across, "columns": {}} for across in ([other_end, "year"], ["year", other_end])]
    return layouts


def _rows_are_destinations(candidate: Candidate) -> bool:
    corner = [text for column in candidate.sketch.columns[:1] for text in (column.header, *column.texts[:1])]
    return bool(ARRIVAL_WORDS - {"to", "in"} & {word for text in corner for word in words_of(text)})


def _from_sketch(candidate: Candidate, entry: Entry, regions: Collection[str]) -> dict[str, Any]:
    sketch, spec = candidate.sketch, TABLES[entry.table]
    roles = {name: own[0] for name in ("period", "sex", "age") if (own := sketch.of_kind(name))}
    labels = [own for own in sketch.of_kind("labels") if own.header not in entry.settings.get("filter", {})]
    proposed: dict[str, Any] = {}
    if spec.is_matrix and sketch.across == "region":
        proposed["origins"] = "columns" if _rows_are_destinations(candidate) else "rows"
    elif spec.is_matrix and (ends := sketch.two_ends):
        left, right = (set(words_of(column.header)) for column in ends)
        is_reversed = bool((left - right) & ARRIVAL_WORDS or (right - left) & DEPARTURE_WORDS)
        roles |= dict(zip(("origin", "destination"), ends[::-1] if is_reversed else ends, strict=True))
    elif not spec.is_matrix and labels:
        roles["region"] = max(labels, key=lambda column: _likeness_to_regions(column, regions))
    packed, comments = packed_settings(sketch, spec, regions)
    if packed:
        in_headers = re.compile(packed["headers"]).groupindex
        roles = {role: column for role, column in roles.items() if role not in in_headers}
        entry.comments += comments
    elif sketch.across in ("sex", "age"):
        proposed["across"] = sketch.across
    elif not sketch.across and (figures := sketch.of_kind("figures")):
        named = [own for own in figures if table_named(own.header) == entry.table or label_rank(own.header, "count")]
        roles["count"] = (named or figures)[-1]
        if len(figures) > 1 and not named:
            entry.comments.append(f"Of several columns of figures, the last is taken: '{figures[-1].header}'.")
    headers = [column.header for column in sketch.columns]
    columns = {
        spec.keys[0] if role == "period" else role: own.header if headers.count(own.header) == 1 else own.number
        for role, own in roles.items()
    }
    columns = {role: header or headers.index("") + 1 for role, header in columns.items()}
    return proposed | packed | {"columns": columns | packed.get("columns", {})}


def _likeness_to_regions(column: SketchedColumn, regions: Collection[str]) -> tuple[int, int, int]:
    rank = label_rank(column.header, "region")
    return sum(folded(text) in regions for text in column.texts), len(column.texts), -(99 if rank is None else rank)


def _has_any(labels: list[str], regions: Collection[str]) -> bool:
    return any(folded(label) in regions for label in labels)


def _use_other_columns(candidate: Candidate, entry: Entry, text: TextTable) -> None:
    """Deal with the columns that the readers would pass over, and with labels that say 'unknown'."""
    spec, settings = TABLES[entry.table], entry.settings
    for column in candidate.sketch.columns:
        name = folded(column.header)
        if name not in text.columns or name in spec.columns or column.kind == "figures":
            continue
        if column.kind in ("sex", "age") and column.kind not in text.columns:
            settings["columns"] = settings.get("columns", {}) | {column.kind: column.header}
        elif _adds_rows(text, name, spec.columns):
            _narrow_or_sum(entry, column)
    text = _shaped(candidate, entry.table, settings) or text
    for name in ("age", "sex", "region", "origin", "destination"):
        labels = [label.strip() for label in text.texts(name)[0]] if name in text.columns else []
        if any(map(is_unknown, labels)):
            settings[f"unknown_{name if name in ('age', 'sex') else 'region'}"] = "spread"
        if name == "sex" and {"1", "2"} <= set(labels) <= {"0", "1", "2"}:
            codes = {"0": "all", "1": "male", "2": "female"}
            settings["relabel"] = settings.get("relabel", {}) | {
                "sex": {code: sex for code, sex in codes.items() if code in labels}
            }
            entry.comments.append("Check that the sex 1 is male in this file, as it is at most offices.")


def _adds_rows(text: TextTable, name: str, used: Collection[str]) -> bool:
    """Whether a column tells apart rows that have the same labels. A column of regions' names does not."""
    keys = [own.which for other, own in text.columns.items() if other in used and other not in ("count", "rate")]
    without, with_it = (np.unique(np.stack(own), axis=1).shape[1] for own in (keys, [*keys, text.columns[name].which]))
    return with_it > without


def _narrow_or_sum(entry: Entry, column: SketchedColumn) -> None:
    """Parts of a whole are added up. Different measures of one thing must never be."""
    words = {label: set(words_of(label.replace("%", " percent "))) for label in column.texts}
    if any(own & OTHER_MEASURES for own in words.values()):
        counts = [label for label, own in words.items() if not own & OTHER_MEASURES]
        if counts := [label for label in counts if words[label] & COUNTS] or counts:
            entry.settings["filter"] = entry.settings.get("filter", {}) | {column.header: counts[0]}
    else:
        entry.settings["sum_over"] = [*entry.settings.get("sum_over", []), column.header]
        entry.comments.append(
            f"The rows of '{column.header}' ({some(column.texts, 4)}) are added up. If they are not parts of one "
            "whole, choose one with filter instead."
        )


def _keep_what_matters(candidate: Candidate, entry: Entry, dated: dict[str, Any]) -> None:
    """Leave out each of `columns` that the readers find by themselves."""
    columns = dict(entry.settings.pop("columns", {}))
    whole = _shaped(candidate, entry.table, entry.settings | dated | {"columns": columns})
    for role in list(columns) if whole else ():
        fewer = {other: header for other, header in columns.items() if other != role}
        text = _shaped(candidate, entry.table, entry.settings | dated | {"columns": fewer})
        if text and whole and role in text.columns and text.texts(role)[0] == whole.texts(role)[0]:
            columns = fewer
    entry.settings |= {"columns": columns} if columns else {}
