"""Cuts a components file into one small grid for each component, and shapes each as an ordinary table.

The file is read once. Each grid shares its columns of labels and keeps its lines, so every setting for reading a table
applies to it, and every value can be traced to the file.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from popaccounts.errors import some, suggest
from popaccounts.reading.components.choice import choose
from popaccounts.reading.components.cutting import cut, for_part, label_name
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
from popaccounts.reading.doubts import about
from popaccounts.reading.formats.columns import matches
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.labels import LabelError, parse_period
from popaccounts.reading.parsing.numbers import MISSING
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.shaping.reshape import shape
from popaccounts.reading.shaping.text_table import TextTable, folded
from popaccounts.reading.sources import format_notes
from popaccounts.reading.specification import TableSpec


@dataclass(frozen=True)
class Portion:
    """What a file gives a table under one of its names. Other change may have several, which are added."""

    table: str
    name: str
    text: TextTable
    headers: dict[str, str]
    """The headers of its columns in the file, by the time that each is of, which is empty if the rows say."""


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
    vocabulary, notes = Vocabulary(own.names), list[str]()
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
    described = [label_name(layout, at) for at in describing]
    portions, shaping_notes = list[Portion](), list[str]()
    # Opening stocks come before closing ones, which then only add the years that those lack.
    for (table, component, _), found in sorted(sources.items(), key=lambda item: item[0][1] == FINAL):
        spec, settings = tables[table]
        wider = replace(spec, optional=(*spec.optional, "name", *described))
        part = cut(layout, {at: headings[at] for at in found}, spec, own)
        text, _, said = shape(part, wider, for_part(settings, layout))
        shaping_notes += said
        if spec.is_stock or table == "other_change":
            (text,) = _without_empty_times([text], headings[found[0]].name, notes)
        if component in (INITIAL, FINAL):
            # Under stock_date, the parser moves a stock of 31 December to the next year.
            at_end = component == FINAL and settings.stock_date != "31 December"
            text = _dated(text, settings, at_end, [p.text for p in portions if p.table == table])
        if len(text.lines):
            wide = [] if "component" in layout.roles else found
            dated = partial(_year_of, settings, component == FINAL) if component in (INITIAL, FINAL) else str
            headers = {dated(headings[at].time): layout.headers[at] for at in wide}
            portions.append(Portion(table, headings[found[0]].name, text, headers))
    portions = _without_flowless_times(portions, notes)
    _check_once_each(layout, portions, vocabulary)
    _check_stocks(layout, headings.values(), {*elsewhere, *(portion.table for portion in portions)})
    portions, regions = _with_regions(portions, described, own, notes)
    how = [grid.description, f"header on line {layout.header_line}"]
    how += [f"'{layout.headers[at]}' as {role}" for role, at in layout.roles.items() if layout.headers[at] != role]
    notes = [
        *format_notes(grid, own, "components"),
        *dict.fromkeys(shaping_notes),
        *(about(grid.file, note) for note in notes),
    ]
    return SplitFile(portions, with_useful_groupings(regions), "; ".join(how), notes)


def _with_regions(
    portions: list[Portion], described: list[str], own: TableSettings, notes: list[str]
) -> tuple[list[Portion], list[Region]]:
    """The smallest regions of the file, and the portions with only their rows, less the `described` columns."""
    if not portions:
        return [], []
    listing = next((portion for portion in portions if portion.table == "population"), portions[0])
    regions = described_regions(listing.text, described, bool(own.unknown_region))
    texts, regions = without_larger_areas([portion.text for portion in portions], regions, own, notes)
    extra = {"name", *described}
    texts = [replace(text, columns={k: v for k, v in text.columns.items() if k not in extra}) for text in texts]
    return [replace(portion, text=text) for portion, text in zip(portions, texts, strict=True)], regions


def _check_stocks(layout: FileLayout, headings: Collection[Heading], tables: set[str]) -> None:
    if not {"population", "mid_population"} & tables:
        unknown = some(dict.fromkeys(heading.name for heading in headings if not heading.component), 12)
        raise layout.refusal(
            "The file has no population." + f" These names are not known: {unknown}." * bool(unknown),
            'Give components names = { population = "its word" }, or give the study a population table beside it.',
        )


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


def _time(text: TextTable) -> str:
    return "year" if "year" in text.columns else "period"


def _without_flowless_times(portions: list[Portion], notes: list[str]) -> list[Portion]:
    """A flow that is blank when the others are not is missing, and is left for the parser to report."""
    flows = [at for at, portion in enumerate(portions) if portion.table not in ("population", "other_change")]
    texts = dict(zip(flows, _without_empty_times([portions[at].text for at in flows], "any flow", notes), strict=True))
    portions = [replace(portion, text=texts.get(at, portion.text)) for at, portion in enumerate(portions)]
    return [portion for portion in portions if len(portion.text.lines)]


def _without_empty_times(texts: list[TextTable], name: str, notes: list[str]) -> list[TextTable]:
    """Leave out the times at which all the `texts` are blank. Stocks have one more date than flows have periods."""
    present, filled = dict[str, None](), set[str]()
    for text in texts:
        values, (times, which) = text.columns.get("count") or text.columns["rate"], text.texts(_time(text))
        has_figure = np.bincount(which, ~matches(values.texts, MISSING)[values.which], len(times)) > 0
        present |= dict.fromkeys(times)
        filled.update(np.array(times, object)[has_figure])
    if empty := [time for time in present if time not in filled]:
        notes.append(f"there are no figures of {name} for {some(empty)}.")
    return [text.take(text.columns[_time(text)].where(filled.__contains__)) for text in texts] if empty else texts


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
