"""Measures how well the closures of the age-group model recover a table that is withheld.

A study by single years of age, with stocks for every year, is summed into five-year groups. Each closure then solves
for a table that the study has, and a backward projection from the last period for the stocks before it.

Usage: python -m popaccounts.benchmark.comparisons.age_group_closures STUDY
"""

import csv
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import popaccounts
from popaccounts.benchmark.comparisons.age_group_error import regroup

FIVE_YEARS = range(0, 85, 5)
WITHHELD = {
    "backcast": "initial_population",
    "residual_deaths": "deaths",
    "residual_emigrants": "emigration",
    "residual_migration": "net_external",
}
YEARS_BACK = (1, 2, 4)

ResultRows = list[dict[str, Any]]


def error(found: ResultRows, true: ResultRows, column: str, key: Sequence[str]) -> float:
    """The sum of the absolute errors in a column, once it is summed by `key`, over that of the true figures."""
    sums = defaultdict[tuple[Any, ...], list[float]](lambda: [0, 0])
    for side, rows in enumerate((found, true)):
        for row in rows:
            sums[tuple(row[name] for name in key)][side] += row[column]
    return sum(abs(one - other) for one, other in sums.values()) / sum(abs(other) for _, other in sums.values())


def keep_from(folder: Path, year: int) -> None:
    """Drop the rows before a year from every table of the study in `folder`."""
    for path in folder.glob("*.csv"):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(row for row in rows if int(row.get("year") or row["period"][:4]) >= year)


def main(study: Path) -> None:
    """Print each error, by age group and summed over the ages, in a Markdown table."""
    print("| Solved by | For | Error by age group | Error of all ages together |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        regroup(study, folder, FIVE_YEARS)
        forward = popaccounts.solve(folder)
        growth, stocks = forward.components.to_pylist(), forward.populations.to_pylist()
        for closure, column in WITHHELD.items():
            found = popaccounts.solve(folder, settings={"method.closure": closure}).components.to_pylist()
            errors = (error(found, growth, column, ["period", "region", "sex", *age]) for age in (["cohort"], []))
            print(f"| `{closure}` | `{column}` | {' | '.join(f'{own:.1%}' for own in errors)} |")

        start = max(row["year"] for row in stocks) - 1
        keep_from(folder, start)
        back = popaccounts.solve(folder, settings={"projection.backward_periods": max(YEARS_BACK)}).populations
        for years in YEARS_BACK:
            found, true = ([row for row in rows if row["year"] == start - years] for rows in (back.to_pylist(), stocks))
            errors = (error(found, true, "people", ["region", "sex", *age]) for age in (["age"], []))
            print(f"| `backward_periods = {years}` | The stock of {start - years} | ", end="")
            print(f"{' | '.join(f'{own:.1%}' for own in errors)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
