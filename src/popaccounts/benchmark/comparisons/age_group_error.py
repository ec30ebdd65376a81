"""Measures what wide age groups cost in accuracy.

A study by single years of age is regrouped into uneven groups, and run both ways. The single-year accounts know
exactly who ages into each group, so the difference in final populations is the age-group model's error.

Usage: python -m popaccounts.benchmark.comparisons.age_group_error STUDY
"""

import csv
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import popaccounts

BOUNDS = [0, 1, 5, 15, 25, 35, 45, 55, 65, 75]


def group_of(age: str, bounds: Sequence[int] = BOUNDS) -> str:
    """The label of the group that a single year of age falls in: '7' gives '5-14', and '90+' gives '75+'."""
    position = sum(bound <= int(age.rstrip("+")) for bound in bounds) - 1
    if position == len(bounds) - 1:
        return f"{bounds[-1]}+"
    lower, last = bounds[position], bounds[position + 1] - 1
    return f"{lower}-{last}" if last > lower else str(lower)


def regroup(study: Path, folder: Path, bounds: Sequence[int] = BOUNDS) -> None:
    """Write a copy of a study into `folder`, with every table summed into the age groups that start at `bounds`."""
    shutil.copyfile(study / "study.toml", folder / "study.toml")
    for path in study.glob("*.csv"):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        sums: dict[tuple[str, ...], float] = defaultdict(float)
        for row in rows:
            count = float(row.pop("count"))
            sums[tuple((row | {"age": group_of(row["age"], bounds)}).values())] += count
        with (folder / path.name).open("w", newline="") as file:
            csv.writer(file).writerows([[*rows[0], "count"], *([*key, count] for key, count in sums.items())])


def survivors(study: Path, db: Path) -> dict[tuple[str, str, str, str], float]:
    """Run a study into `db`, and return its final populations by (age group, period, sex, region)."""
    run = popaccounts.run(study, db=db)
    query = f"""SELECT period, sex, destination, final_age, people FROM v_cells
        WHERE run_id = {run.run_id} AND final_state = 'survived' AND destination <> 'external'"""
    sums: dict[tuple[str, str, str, str], float] = defaultdict(float)
    for row in popaccounts.sql(query, db=db).to_pylist():
        sums[group_of(row["final_age"].split("-")[0]), row["period"], row["sex"], row["destination"]] += row["people"]
    return sums


def main(study: Path) -> None:
    """Print each age group's mean absolute error and bias, as shares of its population, in a Markdown table."""
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        regroup(study, scratch)
        single, grouped = (survivors(each, scratch / "accounts.duckdb") for each in (study, scratch))
    print("| Age at the end | Mean absolute error | Bias |\n|---|---|---|")
    for group in map(group_of, map(str, BOUNDS)):
        keys = [key for key in single if key[0] == group]
        people, errors = sum(single[key] for key in keys), [grouped[key] - single[key] for key in keys]
        print(f"| {group} | {sum(map(abs, errors)) / people:.1%} | {sum(errors) / people:+.1%} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
