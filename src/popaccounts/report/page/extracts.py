"""Takes from a view as much detail as fits an allowance of rows, and says what did not fit.

If even one year is too large, the regions are summed where that makes sense. Then whole years are left out, at even
steps. As a last resort, only the largest figures of one year are kept.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.store.bulk import fetch, fetch_rows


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
    counted_in: str | None = None
    """A view with about as many rows that is quicker to count, if there is one."""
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


def take(connection: sa.Connection, extract: Extract, run_id: int, anchors: Sequence[int]) -> Taken:
    """Read an extract for one run, within its allowance. If years must be left out, `anchors` are kept first."""
    keys, omissions = extract.keys.split(), []
    time = keys[0]
    sizes = _sizes(connection, extract, keys, run_id)
    if extract.sums_regions and max(sizes.values(), default=0) > extract.allowance:
        keys.remove("region")
        sizes = _sizes(connection, extract, keys, run_id)
        omissions.append("all regions are summed")
    if not sizes:
        return Taken(extract, run_id, pa.table({}))
    years = spread(sorted(sizes), extract.allowance // max(sizes.values()), anchors)
    if len(years) < len(sizes):
        what = "the years" if time == "year" else "the periods starting in"
        which, listed = ("only", years) if 2 * len(years) <= len(sizes) else ("all but", sorted(sizes.keys() - years))
        omissions.append(f"{which} {what} {', '.join(map(str, listed))}")
    grouping = ", ".join(keys)
    order = f"abs({next(iter(extract.measures.values()))}) DESC NULLS LAST, {grouping}"
    if takes_turns := extract.shared_among and max(sizes.values()) > extract.allowance:
        ranks = ", ".join(f"row_number() OVER (PARTITION BY {key} ORDER BY {order})" for key in extract.shared_among)
        order = f"least({ranks}), {order}"
    query = f"""
        SELECT {grouping}, {", ".join(f"{total} AS {name}" for name, total in extract.measures.items())}
        FROM {extract.view} WHERE {extract.where} AND {time} IN ({", ".join(map(str, years))}) GROUP BY {grouping}
        ORDER BY {order}
        LIMIT {extract.allowance + 1}"""
    table = fetch(connection, query, run_id=run_id)
    if is_cut := table.num_rows > extract.allowance:
        whose = ", taking each region in turn" if takes_turns else ""
        omissions.append(f"the {extract.allowance:,} largest figures only{whose}")
    return Taken(
        extract, run_id, table.slice(0, extract.allowance), [f"{extract.title}: {text}." for text in omissions], is_cut
    )


def spread(years: list[int], room: int, anchors: Sequence[int]) -> list[int]:
    """Choose at most `room` of the sorted `years`, but at least one, and return them in order.

    The `anchors` are taken first, then the last and first years, and then others at even steps.
    """
    if room >= len(years):
        return years
    kept = [year for year in dict.fromkeys([*anchors, years[-1], years[0]]) if year in years][: max(room, 1)]
    others, spare = [year for year in years if year not in kept], room - len(kept)
    return sorted(kept + [others[(2 * step + 1) * len(others) // (2 * spare)] for step in range(spare)])


def _sizes(connection: sa.Connection, extract: Extract, keys: list[str], run_id: int) -> dict[Any, int]:
    time = keys[0]
    columns, view = (time, extract.counted_in) if extract.counted_in else (f"DISTINCT {', '.join(keys)}", extract.view)
    query = f"SELECT {time}, count(*) AS n FROM (SELECT {columns} FROM {view} WHERE {extract.where}) t GROUP BY {time}"
    return {row[time]: row["n"] for row in fetch_rows(connection, query, run_id=run_id)}
