"""Cuts a components file into one small grid for each component, and shapes each as an ordinary table.

The file is read once. Each grid shares its columns of labels and keeps its lines, so every setting for reading a table
applies to it, and every value can be traced to the file.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa

from popaccounts.errors import some, suggest
from popaccounts.model.arrays import Flags
from popaccounts.reading.components.choice import choose
from popaccounts.reading.components.layout import FileLayout, find_layout
from popaccounts.reading.components.levels import without_larger_areas
from popaccounts.reading.components.places import (
    described_regions,
    describing_columns,
    with_places,
    with_useful_groupings,
)
from popaccounts.reading.components.vocabulary import FINAL, INITIAL, Heading, Vocabulary, key_of
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.columns import integers, matches, strings
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.labels import LabelError, parse_period
from popaccounts.reading.parsing.numbers import MISSING
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.shaping.reshape import shape
from popaccounts.reading.shaping.stated_units import OF_COMPONENT
from popaccounts.reading.shaping.text_table import Column, TextTable, folded
from popaccounts.reading.specification import TableSpec


@dataclass(frozen=True)
class Portion:
    """What a file gives a table under one of its names. Other change may have several, which are added."""

    table: str
    name: str
    text: TextTable


@dataclass(frozen=True)
class SplitFile:
    """A components file as tables of text, with its regions, its layout in words, and notes for the user."""

    portions: list[Portion]
    regions: list[Region]
    how: str
    notes: list[str]


def split_components(
    grid: Grid,
    own: TableSettings,
    tables: Mapping[str, tuple[TableSpec, TableSettings]],
    elsewhere: Collection[str],
) -> SplitFile:
    """Split a grid, which has its `own` settings, into the `tables`: by name, each one's kind and settings.

    The tables named in `elsewhere` come from other files, and are passed over. Raises `InputError`.
    """
    vocabulary, notes = Vocabulary(own.names), list(grid.notes)
    layout = find_layout(grid, own, vocabulary)
    with_places(layout, own, notes)
    describing = describing_columns(layout, own)
    headings = _headings(layout, own, vocabulary, notes)
    _check_names(layout, vocabulary, list(headings.values()))
    chosen = choose(list(headings.values()), elsewhere, notes)

    sources: dict[tuple[str, str | None, str], list[int]] = {}
    for at, heading in headings.items():
        if heading in chosen:
            sources.setdefault((chosen[heading], heading.component, key_of(heading.name)), []).append(at)
    described = [_label_name(layout, at) for at in describing]
    portions, shaping_notes = [], []
    # Opening stocks come before closing ones, which then only add the years that those lack.
    for (table, component, _), found in sorted(sources.items(), key=lambda item: item[0][1] == FINAL):
        spec, settings = tables[table]
        wider = replace(spec, optional=(*spec.optional, "name", *described))
        part = _cut(layout, {at: headings[at] for at in found}, spec, own)
        text, _, said = shape(part, wider, _for_part(settings, layout))
        shaping_notes += said
        text = _without_empty_times(text, headings[found[0]].name, notes)
        if component in (INITIAL, FINAL):
            text = _dated(text, settings, component == FINAL, [p.text for p in portions if p.table == table])
        if len(text.lines):
            portions.append(Portion(table, headings[found[0]].name, text))
    _check_once_each(layout, portions, vocabulary)

    regions: list[Region] = []
    if portions:
        stocks = [portion for portion in portions if portion.table == "population"]
        regions = described_regions((stocks or portions)[0].text, described)
        texts, regions = without_larger_areas([portion.text for portion in portions], regions, own, notes)
        extra = {"name", *described}
        texts = [replace(text, columns={k: v for k, v in text.columns.items() if k not in extra}) for text in texts]
        portions = [replace(portion, text=text) for portion, text in zip(portions, texts, strict=True)]
    how = [grid.description, f"header on line {layout.header_line}"]
    how += [f"'{layout.headers[at]}' as {role}" for role, at in layout.roles.items() if layout.headers[at] != role]
    notes = [*dict.fromkeys(shaping_notes), *(f"{grid.file}: {note}" for note in notes)]
    return SplitFile(portions, with_useful_groupings(regions), "; ".join(how), notes)


def _headings(layout: FileLayout, own: TableSettings, vocabulary: Vocabulary, notes: list[str]) -> dict[int, Heading]:
    """The components: in a wide file by their column, and in a long one by their label's place among the texts."""
    if "component" not in layout.roles:
        return layout.figures
    if "count" not in layout.roles and len(layout.figures) == 1 and not any(h.time for h in layout.figures.values()):
        layout.roles["count"] = layout.figures.popitem()[0]
    unused = [at for at, h in layout.figures.items() if "count" in layout.roles or not (h.time or own.across)]
    if unused:
        notes.append(f"these columns of figures are not used: {some((layout.headers[at] for at in unused), 30)}.")
        layout.figures = {at: heading for at, heading in layout.figures.items() if at not in unused}
    column = layout.columns[layout.roles["component"]].compact()
    relabel = {folded(old): new for old, new in own.relabel.get("component", {}).items()}
    column = column.mapped(lambda text: relabel.get(folded(text), text.strip()))
    layout.columns[layout.roles["component"]] = column
    values = [layout.roles["count"]] if "count" in layout.roles else list(layout.figures)
    if not values:
        raise layout.refusal("There is no column of values.", 'Give components columns = { count = "its header" }.')
    # A footnote has no figures, and is no component.
    has_figure = np.any([matches(layout.columns[at].texts, "[0-9]")[layout.columns[at].which] for at in values], axis=0)
    texts = column.texts.to_pylist()
    return {at: vocabulary.heading(texts[at]) for at in np.unique(column.which[has_figure]).tolist()}


def _check_names(layout: FileLayout, vocabulary: Vocabulary, headings: list[Heading]) -> None:
    present = {key_of(name) for h in headings for name in (h.name, h.name + h.time, h.time + h.name)}
    for name, component in vocabulary.declared.items():
        if key_of(name) not in present:
            names = list(dict.fromkeys(heading.name for heading in headings))
            message = f"The file has no '{name}', which names gives for {component}."
            raise layout.refusal(message, suggest(name, names) + f"It has {some(names, 15)}.")


def _label_name(layout: FileLayout, at: int) -> str:
    """The name of a label column in the grids. One that the tables use for something else gets a longer one."""
    name = folded(layout.headers[at]) or f"column {at + 1}"
    return f"{name} group" if name in ("region", "name", "year", "period", "sex", "age", "count") else name


def _cut(layout: FileLayout, headings: Mapping[int, Heading], spec: TableSpec, own: TableSettings) -> Grid:
    """The grid of one component, under the headers that an ordinary table has."""
    roles = {at: spec.keys[0] if role == "period" else role for role, at in layout.roles.items() if role != "component"}
    headers = roles | {at: _label_name(layout, at) for at in layout.labels}
    columns, rows = [layout.columns[at] for at in headers], np.ones(len(layout.lines), bool)
    names, times = list(headers.values()), [heading.time for heading in headings.values()]
    if "component" in layout.roles:
        component = layout.columns[layout.roles["component"]]
        rows = np.isin(component.which, list(headings))
        if all(times) and "period" not in layout.roles:
            dates = [headings[at].time if at in headings else "" for at in range(len(component.texts))]
            names, columns = [*names, spec.keys[0]], [*columns, Column.listed(dates, component.which)]
        if any(heading.unit for heading in headings.values()):
            units = [headings[at].unit if at in headings else "" for at in range(len(component.texts))]
            names, columns = [*names, OF_COMPONENT], [*columns, Column.listed(units, component.which)]
        names += [_with_unit(heading.time, heading) or layout.headers[at] for at, heading in layout.figures.items()]
        columns += [layout.columns[at] for at in layout.figures]
    else:
        name = next(iter(headings.values())).name
        if len(set(times)) < len(times):
            raise layout.refusal(f"Two columns hold '{name}' for the same time.", "Remove or rename one.")
        if not all(times) and not ({"period"} & set(layout.roles) or {"year", "period"} & set(own.constants)):
            raise layout.refusal(
                f"Nothing says which year '{name}' is of.",
                f"Put the year in its header, as in {name}_2020. Or give components columns = "
                '{ year = "its header" }, or constants = { year = 2020 }.',
            )
        names += [_with_unit(heading.time or "count", heading) for heading in headings.values()]
        columns += [layout.columns[at] for at in headings]
    arrays = [_under(name, column, rows) for name, column in zip(names, columns, strict=True)]
    above = range(np.searchsorted(layout.grid.lines, layout.header_line))
    titles = tuple(filter(None, (column[row].as_py().strip() for row in above for column in layout.grid.columns)))
    lines = np.insert(layout.lines[rows], 0, layout.header_line)
    return replace(layout.grid, columns=arrays, lines=lines, titles=titles)


def _with_unit(header: str, heading: Heading) -> str:
    return f"{header} ({heading.unit})" if header and heading.unit else header


def _under(header: str, column: Column, rows: Flags) -> pa.DictionaryArray:
    which = np.insert(column.which[rows], 0, len(column.texts))
    texts = pa.concat_arrays([column.texts.cast(pa.string()), strings([header])])
    return pa.DictionaryArray.from_arrays(integers(which), texts, safe=False)


def _for_part(own: TableSettings, layout: FileLayout) -> TableSettings:
    """A table's settings, less those that the cutting has carried out."""
    columns = {role: source for role, source in dict[str, object](own.columns).items() if isinstance(source, list)}
    relabel = {key: labels for key, labels in own.relabel.items() if key != "component"}
    done = {"columns": columns, "relabel": relabel, "header": layout.header_line, "fill_down": False}
    return own.model_copy(update=done)


def _time(text: TextTable) -> str:
    return "year" if "year" in text.columns else "period"


def _without_empty_times(text: TextTable, name: str, notes: list[str]) -> TextTable:
    """Stocks have one more date than flows have periods, so a table with a row for each year leaves some blank."""
    values, (times, which) = text.columns.get("count") or text.columns["rate"], text.texts(_time(text))
    is_empty = np.bincount(which, ~matches(values.texts, MISSING)[values.which], len(times)) == 0
    if is_empty.any():
        notes.append(f"{name} has no figures for {some(np.array(times)[is_empty].tolist())}.")
    return text.take(~is_empty[which])


def _dated(text: TextTable, own: TableSettings, at_end: bool, earlier: list[TextTable]) -> TextTable:
    """Give the stocks in the rows of periods their own years. Those that `earlier` tables have are left out."""
    years = text.columns["year"].compact().mapped(partial(_year_of, own, at_end))
    have = {year.strip() for other in earlier for year in other.texts("year")[0]}
    return replace(text, columns=text.columns | {"year": years}).take(~years.where(have.__contains__))


def _year_of(own: TableSettings, at_end: bool, label: str) -> str:
    with suppress(LabelError):
        return str(parse_period(label, own.period_years, own.year == "ending")[at_end])
    return label


def _check_once_each(layout: FileLayout, portions: list[Portion], vocabulary: Vocabulary) -> None:
    """Two names for one table are added only if they are other change, or flows that the user has listed together."""
    first: dict[tuple[str, str], str] = {}
    listed = set(map(key_of, vocabulary.declared))
    for portion in portions:
        for time in portion.text.texts(_time(portion.text))[0] if portion.table != "other_change" else ():
            other = first.setdefault((portion.table, time), portion.name)
            are_added = portion.table != "population" and {key_of(other), key_of(portion.name)} <= listed
            if other != portion.name and not are_added:
                raise layout.refusal(
                    f"Both '{other}' and '{portion.name}' give {portion.table} for {time}.",
                    f'Give components names = {{ ignore = "{portion.name}" }}, or the same for the other.',
                )
