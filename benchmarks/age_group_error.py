"""Regroups a study of single years into uneven groups, and compares the two models' final populations.

python benchmarks/age_group_error.py STUDY
"""

import csv
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import popaccounts

BOUNDS = [0, 1, 5, 15, 25, 35, 45, 55, 65, 75]


def group_of(age):
    position = sum(bound <= int(age.rstrip("+")) for bound in BOUNDS) - 1
    if position == len(BOUNDS) - 1:
        return f"{BOUNDS[-1]}+"
    lower, last = BOUNDS[position], BOUNDS[position + 1] - 1
    return f"{lower}-{last}" if last > lower else str(lower)


def regroup(study, folder):
    shutil.copyfile(study / "study.toml", folder / "study.toml")
    for path in study.glob("*.csv"):
        with path.open(newline="") as file:
            rows = list(csv.DictReader(file))
        sums = Counter()
        for row in rows:
            count = float(row.pop("count"))
            sums[tuple((row | {"age": group_of(row["age"])}).values())] += count
        with (folder / path.name).open("w", newline="") as file:
            csv.writer(file).writerows([[*rows[0], "count"], *([*key, count] for key, count in sums.items())])


def survivors(study, db):
    run = popaccounts.run(study, db=db)
    query = f"""SELECT period, sex, destination, final_age, people FROM v_cells
        WHERE run_id = {run.run_id} AND final_state = 'survived' AND destination <> 'external'"""
    sums = Counter()
    for row in popaccounts.sql(query, db=db).to_pylist():
        sums[group_of(row["final_age"].split("-")[0]), row["period"], row["sex"], row["destination"]] += row["people"]
    return sums


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        regroup(Path(sys.argv[1]), Path(scratch))
        single, grouped = (survivors(study, Path(scratch) / "accounts.duckdb") for study in (sys.argv[1], scratch))
    print("| Age at the end | Mean absolute error | Bias |\n|---|---|---|")
    for group in map(group_of, map(str, BOUNDS)):
        keys = [key for key in single if key[0] == group]
        people, errors = sum(single[key] for key in keys), [grouped[key] - single[key] for key in keys]
        print(f"| {group} | {sum(map(abs, errors)) / people:.1%} | {sum(errors) / people:+.1%} |")
