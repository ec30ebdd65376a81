"""Shows how tables were read, so that a misreading can be seen before it reaches the accounts.

A file can be read without error and still be misunderstood, say with thousands taken for decimals. So `check` prints
each table's dimensions and totals, for the user to compare with the source, and `read_table` gives its rows.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from popaccounts.errors import InputError, some, suggest
from popaccounts.model.ages import ALL, Age
from popaccounts.model.codes import MIGRANTS, FinalState, InitialState, Sex, Triangle
from popaccounts.model.inputs import LINES_PER_FILE, Period
from popaccounts.model.zones import OUTSIDE_ZONES, Zones
from popaccounts.reading.finding import matching
from popaccounts.reading.gathering import read_files
from popaccounts.reading.parsing.parser import TableParser
from popaccounts.reading.parsing.regions import mentioned_regions
from popaccounts.reading.sources import read_frame
from popaccounts.study.contents import Study
from popaccounts.study.planning.triangles import implied_timing, with_implied_timings
from popaccounts.study.settings import Settings
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.tables import SPECS

AGES_AT = {
    "start": "age at the start of the period",
    "end": "age at the end of the period",
    "event": "age at the event",
}


@dataclass(frozen=True)
class Reading:
    """How one table was read. `how` describes its format and layout, and `dimensions` its regions, sexes and ages."""

    table: str
    file: str
    how: str
    dimensions: str
    totals: dict[str, float]
    """The sum of the table's values in each year or period that has counts."""


def readings(study: Study) -> list[Reading]:
    """Describe how each of a study's tables was read."""
    found, settings = [], with_implied_timings(study.settings, study)
    for table, rows in study.tables.items():
        pieces = study.slices(table)
        periods, ages = sorted({p.period for p in pieces}), sorted({p.age for p in pieces} - {ALL})
        ends = (end.clip(0) for part in rows.parts() for end in (part.origin, part.destination))
        regions = np.count_nonzero(np.sum([np.bincount(end, minlength=len(study.zones)) for end in ends], axis=0)[1:])
        parts = [f"{len(rows):,} values", f"{regions:,} regions", some(sorted({p.sex.label for p in pieces}))]
        parts += [f"{len(ages)} ages from {ages[0]} to {ages[-1]}"] if ages else []
        counted = sorted({p.period for p in pieces if not p.is_rate}) if SPECS[table].values else []
        parts += ["rates"] * (counted != periods and bool(SPECS[table].values))
        parts += _meaning(table, settings, has_ages=bool(ages))
        parts += ["Lexis triangles"] * (implied_timing(pieces) == "event")
        totals = {str(period): float(study.rows(table, period).value.sum()) for period in counted}
        found.append(Reading(table, study.files[table], study.how[table], "; ".join(filter(None, parts)), totals))
    return found


def _meaning(table: str, settings: Settings, has_ages: bool) -> list[str]:
    """Put in words when age was measured and whether moves are counted, which the figures cannot confirm."""
    own = settings.table(table)
    parts = [AGES_AT[own.age]] if has_ages and own.age else []
    if set(SPECS[table].components) & set(MIGRANTS):
        parts.append("moves" if settings.counts_moves(table) else "people who survived the period, not moves")
    return parts


def read_alone(source: object, table: str, declaration: dict[str, Any]) -> pa.Table:
    """Read a file or a data frame as the kind of `table` named, outside any study.

    `declaration` holds the settings that it would have under `[tables]`. Its regions are those that it names. Returns
    one row for each value, with its labels, `value` and `line`. The schema's metadata say how it was read.
    """
    if table not in SPECS or not SPECS[table].values:
        raise InputError(f"There is no table '{table}' to read. {suggest(table, SPECS)}".strip())
    own = SettingsFile("", table, {f"tables.{table}": declaration}).read().table(table)
    try:
        if isinstance(source, str | Path):
            path = Path(source)
            read = read_files(path.parent, matching(path.parent, path.name), SPECS[table], own)
        else:
            read = read_frame(source, SPECS[table], own)
    except OSError as error:
        raise InputError(f"{source}: {error.strerror}.") from None
    regions = mentioned_regions([read.text], without_unknown=bool(own.unknown_region))
    parser = TableParser(SPECS[table], read.text, own, regions)
    rows = parser.parse()
    if parser.said.problems:
        raise InputError(parser.said.problems)
    zones = Zones(tuple(region.code for region in regions), OUTSIDE_ZONES)
    codes = np.array(zones.codes, object)
    periods = [Period(*years) for years in zip(rows.start_year.tolist(), rows.end_year.tolist(), strict=True)]
    columns = {
        "year": rows.start_year.tolist(),
        "period": list(map(str, periods)),
        "region": codes[np.maximum(rows.origin, rows.destination)].tolist(),
        "origin": codes[zones.from_stored(rows.origin)].tolist(),
        "destination": codes[zones.from_stored(rows.destination)].tolist(),
        "final_state": [FinalState(died).label for died in rows.died.tolist()],
        "sex": [Sex(sex).label for sex in rows.sex.tolist()],
        "age": [str(Age.from_id(age)) for age in rows.age.tolist()],
        "initial_state": [InitialState(born).label for born in rows.born.tolist()],
    }
    wanted = [name for name in SPECS[table].columns if name in columns and name in (*read.text.columns, "sex", "age")]
    if rows.triangle.any():
        columns["triangle"] = [Triangle(triangle).label for triangle in rows.triangle.tolist()]
        wanted = list(dict.fromkeys([*wanted, "triangle"]))
    numbers, lines = np.divmod(rows.line.astype(np.int64), LINES_PER_FILE)
    result = {name: columns[name] for name in wanted} | {"value": rows.value.tolist(), "line": lines.tolist()}
    if read.source.parts:
        result["file"] = [read.source.parts[number].file for number in numbers.tolist()]
    return pa.table(result).replace_schema_metadata(
        {"read": read.how, "notes": "\n".join(read.notes + parser.said.notes)}
    )
