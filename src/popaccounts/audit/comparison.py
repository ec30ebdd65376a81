"""Compares two runs: their settings, their inputs and their results.

Rows are matched by their labels, such as period, sex and region code, so the runs may come from different versions of
a study. The database counts the differences, and only the largest are fetched.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.store.bulk import fetch
from popaccounts.store.runs import summed_periods

SAME = 1e-6
"""People. Sums vary in their last digits, so results that are closer than this have not changed."""


@dataclass(frozen=True)
class Changes:
    """How many values were changed, added and removed, and the rows of the largest differences."""

    changed: int
    added: int
    removed: int
    largest: pa.Table

    @property
    def count(self) -> int:
        """The number of values that differ in any of the three ways."""
        return self.changed + self.added + self.removed


@dataclass(frozen=True)
class Comparison:
    """All that differs between two runs. `before` and `after` are their ids."""

    before: int
    after: int
    settings: dict[str, tuple[Any, Any]]
    """Before and after, by dotted key."""
    inputs: Changes
    populations: Changes
    """At the end of each period, by region."""
    cells: Changes
    periods_without_cells: tuple[str, ...] = ()
    """Those of which either run keeps only the totals. `cells` leaves them out."""


# Each version of a study numbers its own regions and files, so rows are matched by their labels.
_INPUTS = """
    SELECT r.run_id, s.table_name,
           CASE WHEN i.start_year = i.end_year THEN CAST(i.start_year AS TEXT)
                ELSE i.start_year || '-' || i.end_year END AS period,
           x.label AS sex, g.label AS age, b.label AS initial_state, o.code AS origin, f.label AS final_state,
           d.code AS destination, i.is_rate, i.triangle_id, i.value, sf.file, i.line
    FROM runs r
    JOIN inputs i ON i.study_id = r.study_id
    JOIN sources s ON s.study_id = i.study_id AND s.source_no = i.source_no
    JOIN source_files sf ON sf.study_id = i.study_id AND sf.source_no = i.source_no AND sf.file_no = i.file_no
    LEFT JOIN sexes x ON x.sex_id = i.sex_id
    LEFT JOIN age_groups g ON g.study_id = i.study_id AND g.age_id = i.age_id
    LEFT JOIN initial_states b ON b.initial_state_id = i.initial_state_id
    LEFT JOIN final_states f ON f.final_state_id = i.final_state_id
    LEFT JOIN regions o ON o.study_id = i.study_id AND o.region_no = i.origin_no
    LEFT JOIN regions d ON d.study_id = i.study_id AND d.region_no = i.destination_no"""
_INPUT_KEYS = "table_name, period, sex, age, initial_state, origin, final_state, destination, is_rate, triangle_id"
_PLACES = "".join(
    f", min({column}) FILTER (WHERE run_id = :{side}) AS {column}_{side}"
    for side in ("before", "after")
    for column in ("file", "line")
)
_POPULATIONS = "SELECT *, final_population AS value FROM v_components_of_growth"
_CELLS = """
    SELECT *, people AS value FROM v_cells
    WHERE period NOT IN (SELECT period FROM summed_periods WHERE run_id IN (:before, :after))"""
_CELL_KEYS = "period, sex, cohort, initial_state, origin, final_state, destination"


def compare(connection: sa.Connection, before: Mapping[str, Any], after: Mapping[str, Any], limit: int) -> Comparison:
    """Takes two rows of the table `runs`, and returns their differences, with the `limit` largest of each kind."""
    ids = {"before": before["run_id"], "after": after["run_id"]}
    old, new = _settings(before), _settings(after)
    inputs = _INPUTS + " WHERE FALSE" * (before["study_id"] == after["study_id"])
    return Comparison(
        **ids,
        settings={key: (old.get(key), new.get(key)) for key in sorted(old | new) if old.get(key) != new.get(key)},
        inputs=_changes(connection, inputs, _INPUT_KEYS, ids, limit, 0, _PLACES),
        populations=_changes(connection, _POPULATIONS, "period, region", ids, limit, SAME),
        cells=_changes(connection, _CELLS, _CELL_KEYS, ids, limit, SAME),
        periods_without_cells=tuple(sorted({own for run in ids.values() for own in summed_periods(connection, run)})),
    )


def _settings(run: Mapping[str, Any]) -> dict[str, Any]:
    chosen = {"model": run["model"], "scenario": run["scenario"], "popaccounts_version": run["version"]}
    return dict(_flattened(json.loads(run["settings"]) | chosen, ""))


def _flattened(value: Any, key: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else name)
    else:
        yield key, value


def _changes(
    connection: sa.Connection, values: str, keys: str, ids: dict[str, int], limit: int, same: float, more: str = ""
) -> Changes:
    """Compare the column `value` of the query `values` between two runs, matching rows by the columns in `keys`.

    Values that are no more than `same` apart count as equal. `more` adds columns to the result.
    """
    # An input of 0 that appears is a change. A result that is absent is 0.
    appeared = ' OR ("before" IS NULL) <> ("after" IS NULL)' * (not same)
    query = f"""
        WITH pairs AS (
            SELECT {keys}, sum(value) FILTER (WHERE run_id = :before) AS "before",
                   sum(value) FILTER (WHERE run_id = :after) AS "after"{more}
            FROM ({values}) v WHERE run_id IN (:before, :after) GROUP BY {keys}
        ), differences AS (
            SELECT *, coalesce("after", 0) - coalesce("before", 0) AS change FROM pairs
        )
        SELECT *, count(*) OVER () AS total, count("before") OVER () AS in_before, count("after") OVER () AS in_after
        FROM differences WHERE abs(change) > {same}{appeared}
        ORDER BY abs(change) DESC, {keys} LIMIT {int(limit)}"""
    table = fetch(connection, query, **ids)
    counts = ["total", "in_before", "in_after"]
    total, in_before, in_after = (table[name][0].as_py() if table.num_rows else 0 for name in counts)
    return Changes(in_before + in_after - total, total - in_before, total - in_after, table.drop_columns(counts))
