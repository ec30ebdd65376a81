"""Tests a projection against what really happened.

A study is cut down to its first period, and projected for PERIODS more. The result is compared with the published
stock of that year. So is the naive guess that nothing changes, which a projection should beat.

Usage: python -m popaccounts.benchmark.comparisons.projection_error STUDY PERIODS
"""

import csv
import shutil
import sys
import tempfile
from collections import defaultdict
from operator import itemgetter
from pathlib import Path
from typing import Any

import popaccounts


def first_period_only(study: Path, folder: Path) -> None:
    """Write a copy of a study into `folder`, with the flows of its first period only. All stocks are kept."""
    shutil.copyfile(study / "study.toml", folder / "study.toml")
    for path in study.glob("*.csv"):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        first = min(row.get("period", "") for row in rows)
        with (folder / path.name).open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(row for row in rows if row.get("period", "") == first)


def main(study: Path, periods: int) -> None:
    """Print the relative errors after `periods` projected periods, by region and by age, in Markdown tables."""
    with tempfile.TemporaryDirectory() as scratch:
        first_period_only(study, Path(scratch))
        db = Path(scratch) / "accounts.duckdb"
        run = popaccounts.run(scratch, db=db, settings={"projection.periods": periods, "projection.targets": False})
        query = "SELECT * FROM v_populations WHERE year = (SELECT max(year) FROM v_populations)"
        projected = [row | {"count": row["people"]} for row in popaccounts.sql(query, db=db).to_pylist()]
    with (study / "population.csv").open(newline="") as file:
        stocks = list(csv.DictReader(file))
    years = run.periods[0][-4:], run.periods[-1][-4:]
    unchanged, published = ([row for row in stocks if row["year"] == year] for year in years)
    ages = {(low, high): f"{low}-{high - 1}" for low, high in ((0, 15), (15, 30), (30, 45), (45, 65), (65, 80))}

    def band(row: dict[str, Any]) -> str:
        age = int(row["age"].rstrip("+").split("-")[0])
        return next((label for (low, high), label in ages.items() if low <= age < high), "80+")

    for title, key in (("Region", itemgetter("region")), ("Age", band)):
        sums: list[dict[str, float]] = [defaultdict(float) for _ in range(3)]
        for total, rows in zip(sums, (published, projected, unchanged), strict=True):
            for row in rows:
                total[key(row)] += float(row["count"])
        print(f"\n| {title} | Projected | No change since {years[0]} |\n|---|---|---|")
        for label, true in sums[0].items():
            print(f"| {label} | {sums[1][label] / true - 1:+.1%} | {sums[2][label] / true - 1:+.1%} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
