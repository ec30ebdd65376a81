"""Takes from a view as much detail as fits an allowance of rows, and says what did not fit.

If even one year is too large, the regions are summed where that makes sense. Then whole years are left out, at even
steps. As a last resort, only the largest figures of one year are kept.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from popaccounts.store.bulk import fetch, fetch_rows

AT_ONCE = 200_000
"""A table of up to this many rows is read whole and cut down here, so that its view is worked out only once."""


@dataclass(frozen=True)
class Extract:
    """One table of a report: a view grouped by `keys`, in at most `allowance` rows.

    `measures` gives the SQL for each column of figures, by name. `title` names the table in the list of omissions.
    """

    title: str
    view: str
    keys: str
    """The columns to group by, separated by spaces. The first is the year, or the year in which a period starts."""
    measures: dict[str, str]
    allowance: int
    where: str = "run_id = :run_id"
    sums_regions: bool = False
    """Whether to sum the regions if one year has too many rows. If not, the largest rows are kept."""
    of_cells: str | None = None
    """If it is made from the stored cells, the SQL condition that picks them. They are far quicker to count than it."""
    is_by_account: bool = False
    """Whether it has about a row for each such cell, from a view that is quick if told `account_no` and `iteration`."""
    about: str | None = None
    """SQL for the rows about one place, from `:level`, `:area` and `{members}`, where the keys do not tell.

    Empty text means that no place has rows of its own.
    """
    compares_places: bool = False
    """Whether a panel draws all places from it at once, as a map does. The server then sends all of its rows."""
    is_costly: bool = False
    """Whether one region's rows take as long to read as all. The server then reads all once, and sums them itself."""
    shared_among: tuple[str, ...] = ()
    """Keys that hold regions. If rows must be cut, each region in turn keeps its largest, so small ones have some."""

    @property
    def is_additive(self) -> bool:
        """Whether the figures of several regions are the sums of their own."""
        return self.sums_regions and all(total.startswith("sum(") for total in self.measures.values())


def each(function: str, names: str) -> dict[str, str]:
    """Return measures that apply one SQL function to each of the columns in `names`, which spaces separate."""
    return {name: f"{function}({name})" for name in names.split()}


@dataclass(frozen=True)
class Taken:
    """The rows that an extract gave, with a sentence for each thing that was left out."""

    extract: Extract
    run_id: int
    table: pa.Table
    omissions: list[str] = field(default_factory=list)
    is_cut: bool = False
    """Whether even the years that were kept lack some of their rows."""
    every_row: pa.Table | None = None
    """The table before anything was left out, if it was read whole."""


def take(connection: sa.Connection, extract: Extract, run_id: int, anchors: Sequence[int]) -> Taken:
    """Read an extract for one run, within its allowance. If years must be left out, `anchors` are kept first."""
    keys, omissions = extract.keys.split(), []
    time = keys[0]
    rows = every_row = None if extract.of_cells else _every_row(connection, extract, keys, run_id)
    if extract.of_cells:
        sizes = _sizes_from_cells(connection, extract, run_id, anchors)
    else:
        sizes = _sizes(connection, extract, keys, run_id, rows)
    if extract.sums_regions and max(sizes.values(), default=0) > extract.allowance:
        keys.remove("region")
        if rows is not None and extract.is_additive:
            rows = summed(rows, keys, list(extract.measures))
        else:
            rows = _every_row(connection, extract, keys, run_id)
        sizes = _sizes(connection, extract, keys, run_id, rows)
        omissions.append("all regions are summed")
    if not sizes:
        return Taken(extract, run_id, pa.table({}))
    years = spread(sorted(sizes), extract.allowance // max(sizes.values()), anchors)
    if len(years) < len(sizes):
        what = "the years" if time == "year" else "the periods starting in"
        which, listed = ("only", years) if 2 * len(years) <= len(sizes) else ("all but", sorted(sizes.keys() - years))
        omissions.append(f"{which} {what} {', '.join(map(str, listed))}")
    takes_turns = bool(extract.shared_among) and max(sizes.values()) > extract.allowance
    if rows is None or takes_turns:
        table = _largest(connection, extract, keys, run_id, years, takes_turns)
    else:
        table = _largest_first(rows.filter(pc.is_in(rows[time], pa.array(years, rows[time].type))), keys)
    if is_cut := table.num_rows > extract.allowance:
        whose = ", taking each region in turn" if takes_turns else ""
        omissions.append(f"the {extract.allowance:,} largest figures only{whose}")
    sentences = [f"{extract.title}: {text}." for text in omissions]
    return Taken(extract, run_id, table.slice(0, extract.allowance), sentences, is_cut, every_row)


def grouped(extract: Extract, keys: list[str], condition: str = "TRUE") -> str:
    """Return the query for the extract's figures by these `keys`, from the rows that meet a SQL `condition`."""
    measures = ", ".join(f"{total} AS {column}" for column, total in extract.measures.items())
    return f"""
        SELECT {", ".join(keys)}, {measures} FROM {extract.view}
        WHERE ({extract.where}) AND ({condition}) GROUP BY {", ".join(keys)}"""


def summed(table: pa.Table, keys: list[str], measures: list[str]) -> pa.Table:
    """Return the sums of the `measures` by `keys`, in the order of those."""
    sums = table.group_by(keys, use_threads=False).aggregate([(name, "sum") for name in measures])
    return sums.rename_columns({f"{name}_sum": name for name in measures}).sort_by([(key, "ascending") for key in keys])


def _every_row(connection: sa.Connection, extract: Extract, keys: list[str], run_id: int) -> pa.Table | None:
    """None if there are too many."""
    most = max(AT_ONCE, extract.allowance)
    table = fetch(connection, f"{grouped(extract, keys)} LIMIT {most + 1}", run_id=run_id)
    return table if table.num_rows <= most else None


def _largest_first(table: pa.Table, keys: list[str]) -> pa.Table:
    """The rows in the order that `_largest` gives them: by the size of their first figure."""
    sizes = table.select(keys).append_column("size", pc.abs(table.column(len(keys))))
    return table.take(pc.sort_indices(sizes, [("size", "descending"), *((key, "ascending") for key in keys)]))


def _largest(
    connection: sa.Connection, extract: Extract, keys: list[str], run_id: int, years: list[int], takes_turns: bool
) -> pa.Table:
    """The largest rows of these years, with one more than the allowance if there are as many."""
    order = f"abs({next(iter(extract.measures.values()))}) DESC NULLS LAST, {', '.join(keys)}"
    if takes_turns:
        ranks = ", ".join(f"row_number() OVER (PARTITION BY {key} ORDER BY {order})" for key in extract.shared_among)
        order = f"least({ranks}), {order}"
    condition = f"{keys[0]} IN ({', '.join(map(str, years))})"
    if extract.is_by_account:
        condition += f" AND {_last_iterations(connection, run_id, condition)}"
    query = f"{grouped(extract, keys, condition)} ORDER BY {order} LIMIT {extract.allowance + 1}"
    return fetch(connection, query, run_id=run_id)


def spread(years: list[int], room: int, anchors: Sequence[int]) -> list[int]:
    """Choose at most `room` of the sorted `years`, but at least one, and return them in order.

    The `anchors` are taken first, then the last and first years, and then others at even steps.
    """
    if room >= len(years):
        return years
    kept = [year for year in dict.fromkeys([*anchors, years[-1], years[0]]) if year in years][: max(room, 1)]
    others, spare = [year for year in years if year not in kept], room - len(kept)
    return sorted(kept + [others[(2 * step + 1) * len(others) // (2 * spare)] for step in range(spare)])


def _last_iterations(connection: sa.Connection, run_id: int, periods: str) -> str:
    """A SQL condition on numbers alone, which the final iterations of the accounts of these `periods` all meet."""
    query = f"""
        SELECT min(account_no) AS low, max(account_no) AS high, min(iteration) AS earliest, max(iteration) AS latest
        FROM iterations JOIN accounts USING (run_id, account_no) WHERE run_id = :id AND converged AND {periods}"""
    (ends,) = fetch_rows(connection, query, id=run_id)
    if ends["low"] is None:
        return "FALSE"
    return "account_no BETWEEN {low:d} AND {high:d} AND iteration BETWEEN {earliest:d} AND {latest:d}".format(**ends)


def _sizes(
    connection: sa.Connection, extract: Extract, keys: list[str], run_id: int, rows: pa.Table | None = None
) -> dict[Any, int]:
    """The number of rows in each year: counted in the `rows`, if they are at hand."""
    time = keys[0]
    if rows is not None:
        return Counter(rows[time].to_pylist())
    distinct = f"SELECT DISTINCT {', '.join(keys)} FROM {extract.view} WHERE {extract.where}"
    query = f"SELECT {time}, count(*) AS n FROM ({distinct}) t GROUP BY {time}"
    return {row[time]: row["n"] for row in fetch_rows(connection, query, run_id=run_id)}


def _sizes_from_cells(
    connection: sa.Connection, extract: Extract, run_id: int, anchors: Sequence[int]
) -> dict[Any, int]:
    """The number of rows in each period, or that of their cells wherever this leads to the same choice of periods."""
    query = f"""
        SELECT a.start_year, CAST(sum(c.n) AS BIGINT) AS n
        FROM (SELECT account_no, count(*) AS n FROM cells WHERE run_id = :id AND {extract.of_cells} GROUP BY 1) c
        JOIN accounts a ON a.run_id = :id AND a.account_no = c.account_no GROUP BY 1"""
    cells = {row["start_year"]: row["n"] for row in fetch_rows(connection, query, id=run_id)}
    if extract.is_by_account or len(cells) <= 1 or len(cells) * max(cells.values()) <= extract.allowance:
        return cells
    # If one period fills more than half of the allowance, only one is kept, however large the others are.
    keys, (first,) = extract.keys.split(), spread(sorted(cells), 1, anchors)
    of_first = _sizes(connection, replace(extract, where=f"{extract.where} AND start_year = {first:d}"), keys, run_id)
    return cells if 2 * of_first[first] > extract.allowance else _sizes(connection, extract, keys, run_id)
