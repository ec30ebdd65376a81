"""Gives a study the tables that its components file holds.

The file is split once. Each table then goes through the ordinary parser, under the settings of `[tables.components]`
with any of its own laid over them.
"""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from popaccounts.errors import Problem, some
from popaccounts.model.inputs import Rows
from popaccounts.model.keys import in_order, sorting
from popaccounts.reading.components.splitting import Portion, SplitFile, split_components
from popaccounts.reading.dates import TimeOfYear
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.reader import frame_grid, read_grid
from popaccounts.reading.gathering import only_file
from popaccounts.reading.labels import LabelError, parse_period, parse_year
from popaccounts.reading.parsing.parser import TableParser
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.shaping.text_table import TextTable
from popaccounts.reading.sources import Source, frame_checksum, place_of
from popaccounts.study.settings import Settings
from popaccounts.study.tables import COMPONENTS, SPECS, WITHIN_COMPONENTS


def read_components(
    source: object, files: list[str], settings: Settings, elsewhere: Collection[str]
) -> tuple[Source, SplitFile]:
    """Read and split a components file, given as a data frame, or as the path of a folder and its `files`.

    `elsewhere` names the tables that the study has from other files. Raises `InputError` or `OSError`.
    """
    own = settings.table(COMPONENTS.name)
    if isinstance(source, Path):
        file, content = only_file(source, files, COMPONENTS.name, own)
        grid = read_grid(content, file, encoding=own.encoding, delimiter=own.delimiter, sheet=own.sheet)
        checksum = hashlib.sha256(content).hexdigest()
    else:
        grid = frame_grid(source, f"the data frame for {COMPONENTS.name}")
        checksum = frame_checksum(grid)
    inherited = settings.with_components(WITHIN_COMPONENTS)
    tables = {name: (SPECS[name], inherited.table(name)) for name in WITHIN_COMPONENTS}
    split = split_components(replace(grid, file=place_of(grid.file, own)), own, tables, elsewhere)
    return Source(grid.file, checksum), split


@dataclass
class ParsedComponents:
    """The tables of a components file as checked rows, with the problems and notes that parsing gave."""

    tables: dict[str, Rows] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    timings: dict[str, set[TimeOfYear]] = field(default_factory=dict)
    headers: dict[str, dict[int, str]] = field(default_factory=dict)
    """By table and the year in which a value's period starts, the header of the column that it stands in."""


def parse_components(
    portions: list[Portion], settings: Settings, regions: list[Region], stock_years: Collection[int]
) -> ParsedComponents:
    """Parse the portions of a components file. `stock_years` are the years of any stocks from another file.

    The flows of a period with no opening stock are left out, with a note.
    """
    parsed, years, unopened = ParsedComponents(), set(stock_years), dict[str, None]()
    noted: dict[str, list[str]] = {}
    for portion in sorted(portions, key=lambda portion: portion.table != "population"):
        spec, own, text = SPECS[portion.table], settings.table(portion.table), portion.text
        if spec.is_flow and not own.sum_into:
            text = _with_opening_stock(text, own, years, unopened)
        parser = TableParser(spec, text, own, regions)
        rows = parser.parse()
        earlier = [parsed.tables[portion.table]] if portion.table in parsed.tables else []
        parsed.tables[portion.table] = _in_file_order(Rows.concat([*earlier, rows]))
        headers = parsed.headers.setdefault(portion.table, {})
        for year, header in _headers_by_year(portion, own, rows).items():
            headers[year] = f"{headers[year]} or {header}" if year in headers else header
        parsed.timings[portion.table] = parser.timings
        if spec.is_stock:
            years |= {piece.period.start for piece in rows.slices()}
        parsed.problems += [_about_components(problem, portion) for problem in parser.said.problems]
        for note in parser.said.notes:
            noted.setdefault(note, []).append(portion.name)
        parsed.notes += [f"{text.file}: {how}." for how in parser.how]
    parsed.notes += [note.replace(": ", f", {some(names)}: ", 1) for note, names in noted.items()]
    if unopened:
        parsed.notes.append(
            f"{portions[0].text.file}: the flows of {some(unopened)} are left out, as they have no opening stock."
        )
    parsed.notes = list(dict.fromkeys(parsed.notes))
    # The tables share their labels, so a fault in one is found by each.
    causes = {(problem.message.split(" The same for")[0], problem.remedy): problem for problem in parsed.problems[::-1]}
    parsed.problems = [p for p in parsed.problems if not p.message.startswith("'") or p in causes.values()]
    return parsed


def _headers_by_year(portion: Portion, own: TableSettings, rows: Rows) -> dict[int, str]:
    years = np.unique(rows.start_year).tolist()
    if "" in portion.headers or (own.sum_into and portion.headers):
        return dict.fromkeys(years, portion.headers.get("", portion.name))
    headers = {}
    for time, header in portion.headers.items():
        with suppress(LabelError):
            is_stock = SPECS[portion.table].is_stock
            period = parse_year(time) if is_stock else parse_period(time, own.period_years, own.year == "ending")
            headers[period.start] = header
    return {year: headers[year] for year in years if year in headers}


def _in_file_order(rows: Rows) -> Rows:
    return rows if in_order(rows.line) else rows.take(sorting(rows.line))


def _with_opening_stock(text: TextTable, own: TableSettings, years: set[int], unopened: dict[str, None]) -> TextTable:
    """If no period has an opening stock, all are kept: the stocks may be meant to be worked backwards."""
    lacking = text.columns["period"].compact().where(partial(_lacks_stock, own, years))
    if lacking.all() or not lacking.any():
        return text
    unopened |= dict.fromkeys(label.strip() for label in text.take(lacking).texts("period")[0])
    return text.take(~lacking)


def _lacks_stock(own: TableSettings, years: set[int], label: str) -> bool:
    with suppress(LabelError):
        start = parse_period(label, own.period_years, own.year == "ending").start
        # Between two stocks, such as those of censuses, each period opens with the result of the one before.
        return not years or start < min(years) or start > max(years)
    return False


def _about_components(problem: Problem, portion: Portion) -> Problem:
    """A remedy must name the entry that the user has, and a fault in a value the column that it is in."""
    remedy = problem.remedy.replace(f"give {portion.table} ", f"give {COMPONENTS.name} ")
    if portion.table == "population" and problem.message.split("'")[-1].startswith(" is not a year"):
        remedy += f' If it opens that period, give components names = {{ initial_population = "{portion.name}" }}.'
    is_of_value = problem.message.startswith(("The count", "The value", "The total"))
    return replace(problem, message=f"{portion.name}: " * is_of_value + problem.message, remedy=remedy)
