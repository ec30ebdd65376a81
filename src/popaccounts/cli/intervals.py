"""Prints the intervals of a projection."""

from typing import TYPE_CHECKING

from popaccounts.cli.indicators import area_label
from popaccounts.cli.output import bullets, people, print_grid, say

if TYPE_CHECKING:
    import pyarrow as pa

    from popaccounts.report.summary import RunSummary

HEADINGS = {
    "low_95": "95%\nfrom",
    "low_80": "80%\nfrom",
    "median": "median",
    "high_80": "80%\nto",
    "high_95": "95%\nto",
}


def print_intervals(table: "pa.Table") -> None:
    """Print each area's projected population by year, between the ends of its intervals."""
    rows = table.to_pylist()
    sex, age = rows[0]["sex"], rows[0]["age"]
    say("Projected population" + f", {sex}" * (sex != "all") + f", aged {age}" * (age != "all"))
    print_grid(
        ["area", "year", *HEADINGS.values()],
        [[area_label(row), str(row["year"]), *(people(row[name]) for name in HEADINGS)] for row in rows],
        [False, False] + [True] * len(HEADINGS),
    )
    say("Intervals do not add up: that of a total is narrower than the sum of its parts'.")


def print_last_interval(summary: "RunSummary") -> None:
    """Print the range of the whole population at the end of the projection. Nothing if the run has no intervals."""
    for row in summary.intervals.to_pylist():
        say(
            f"\nRange of the whole population in {row['year']} ('popaccounts show intervals' has every region and year)"
        )
        bullets([f"{n}% of the draws: {people(row[f'low_{n}'])} to {people(row[f'high_{n}'])}" for n in (80, 95)])
