"""Makes the grid of one component, which looks like the file of an ordinary table, and keeps its lines."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from popaccounts.model.arrays import Flags
from popaccounts.reading.components.layout import FileLayout
from popaccounts.reading.components.vocabulary import Heading
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.columns import integers, strings
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.shaping.stated_units import OF_COMPONENT
from popaccounts.reading.shaping.text_table import Column, folded
from popaccounts.reading.specification import TableSpec


def label_name(layout: FileLayout, at: int) -> str:
    """The name of a label column in the grids. One that the tables use for something else gets a longer one."""
    name = folded(layout.headers[at]) or f"column {at + 1}"
    return f"{name} group" if name in ("region", "name", "year", "period", "sex", "age", "count") else name


def cut(layout: FileLayout, headings: Mapping[int, Heading], spec: TableSpec, own: TableSettings) -> Grid:
    """The grid of one component, under the headers that an ordinary table has."""
    roles = {at: spec.keys[0] if role == "period" else role for role, at in layout.roles.items() if role != "component"}
    headers = roles | {at: label_name(layout, at) for at in layout.labels}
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
    last = int(lines[-1]) if "component" in layout.roles else layout.last_with_figures()
    return replace(layout.grid, columns=arrays, lines=lines, titles=titles, data_until=last)


def _with_unit(header: str, heading: Heading) -> str:
    return f"{header} ({heading.unit})" if header and heading.unit else header


def _under(header: str, column: Column, rows: Flags) -> pa.DictionaryArray:
    which = np.insert(column.which[rows], 0, len(column.texts))
    texts = pa.concat_arrays([column.texts.cast(pa.string()), strings([header])])
    return pa.DictionaryArray.from_arrays(integers(which), texts, safe=False)


def for_part(own: TableSettings, layout: FileLayout) -> TableSettings:
    """A table's settings, less those that the cutting has carried out."""
    columns = {role: source for role, source in dict[str, object](own.columns).items() if isinstance(source, list)}
    relabel = {key: labels for key, labels in own.relabel.items() if key != "component"}
    done = {"columns": columns, "relabel": relabel, "header": layout.header_line, "fill_down": False}
    return own.model_copy(update=done)
