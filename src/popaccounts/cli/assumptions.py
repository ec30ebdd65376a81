"""Lays out a projection's changes for the terminal: each in words, and then its factor in each period."""

from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

from popaccounts.cli.output import print_grid, say

if TYPE_CHECKING:
    import pyarrow as pa

STYLES = {"total_fertility": ".3f", "life_expectancy": ".2f"}


def print_assumptions(table: "pa.Table") -> None:
    """Print a table for each change. One with a target also has the value that was wanted, and that reached."""
    for position, (number, group) in enumerate(groupby(table.to_pylist(), itemgetter("assumption_no"))):
        rows = list(group)
        first, style = rows[0], STYLES.get(rows[0]["indicator"], ",.0f")
        title = f"{number}. {'In the scenario, ' * first['is_of_scenario']}{first['assumption']}"
        figures = ["wanted", "reached"] if first["indicator"] else []
        say("\n" * (position > 0) + title + (f" (base value {first['base_value']:{style}})" if figures else ""))
        print_grid(
            ["period", "factor", *figures],
            [[row["period"], f"{row['factor']:.4f}", *(format(row[name], style) for name in figures)] for row in rows],
            [False] + [True] * (1 + len(figures)),
        )
