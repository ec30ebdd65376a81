"""Measures what is lost when a table of flows has less detail than the stocks, and must be spread.

One table at a time is summed into wider age groups, or over all ages. For a study by single years, the measure is the
share of its events that then land at a wrong age. For any study, it is how far life expectancy moves.

Usage: python -m popaccounts.benchmark.comparisons.spreading_error ages|life STUDY
"""

import csv
import sys
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

import popaccounts
from popaccounts.model.codes import Component
from popaccounts.model.conversion import given_knowns
from popaccounts.model.knowns import Knowns
from popaccounts.study.folder import read_study

TABLES = ("deaths", "births", "migration", "immigration", "emigration")
FIVE_YEARS = range(0, 105, 5)
BROAD = {"0-14, 15-24, 25-44, 45-64, 65+": (0, 15, 25, 45, 65), "Only the top, to 65+": range(0, 70, 5), "No ages": ()}
COHORTS = {"model": "cohort"}


def coarsened(study: Path, table: str, bounds: Sequence[int]) -> pa.Table:
    """A study's table, summed into groups that start at these `bounds`, or over all ages if there are none."""
    with (study / f"{table}.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    # A census has nobody of the youngest ages, and its first group must not claim to.
    youngest = min(int(row["age"].split("-")[0].rstrip("+")) for row in rows) if table != "births" else 0
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    for row in rows:
        count, age = float(row.pop("count")), int(row["age"].split("-")[0].rstrip("+"))
        lower, upper = max((b for b in bounds if b <= age), default=0), min((b for b in bounds if b > age), default=0)
        label = f"{max(lower, youngest)}-{upper - 1}" if upper else f"{lower}+" if bounds else "all"
        sums[tuple((row | {"age": label}).values())] += count
    return pa.Table.from_pylist([dict(zip(rows[0], key, strict=True)) | {"count": n} for key, n in sums.items()])


def by_cohort(study: Path, table: str, tables: dict[str, Any]) -> Counter[int]:
    """A table's events by cohort, or for births by the mother's, over all periods, regions and sexes."""
    read, plan = read_study(study, COHORTS, frames=tables)
    events: Counter[int] = Counter()
    for period in plan.periods:
        own = given_knowns(read, period, Knowns.none()).knowns.of(Component[table.upper()])
        cohorts = own.mother_age if table == "births" else period.layout.cohort[own.account]
        for cohort, people in zip(cohorts.tolist(), own.value.tolist(), strict=True):
            events[cohort] += people
    return events


def misplaced(study: Path, table: str, bounds: Sequence[int]) -> float:
    """The share of a table's events that are in a wrong cohort once it is coarsened: half the sum of the errors."""
    true, spread = (by_cohort(study, table, own) for own in ({}, {table: coarsened(study, table, bounds)}))
    return sum(abs(spread[cohort] - true[cohort]) for cohort in {*true, *spread}) / 2 / sum(true.values())


def life_expectancies(study: Path, tables: dict[str, Any]) -> dict[tuple[str, str, str], float]:
    """Life expectancy at birth by period, sex and region of birth."""
    solved = popaccounts.solve(study, settings=COHORTS | {"life_table.method": "rates"}, tables=tables)
    years: dict[tuple[str, str, str], float] = defaultdict(float)
    for row in solved.life_tables.to_pylist():
        if row["age"] == 0:
            years[row["period"], row["sex"], row["origin"]] += row["life_expectancy"]
    return years


def largest_move(study: Path, table: str, bounds: Sequence[int], true: dict[tuple[str, str, str], float]) -> float:
    """How far any of the `true` life expectancies moves once a table is coarsened, in years."""
    moved = life_expectancies(study, {table: coarsened(study, table, bounds)})
    return max(abs(moved[key] - years) for key, years in true.items())


def main(measure: str, study: Path) -> None:
    """Print one of the two measures as a Markdown table."""
    print(f"| Summed to | {' | '.join(TABLES)} |\n|---{'|--:' * len(TABLES)}|")
    if measure == "ages":
        for name, bounds in {"Five-year groups": FIVE_YEARS, "No ages": range(0)}.items():
            print(f"| {name} | {' | '.join(f'{misplaced(study, table, bounds):.0%}' for table in TABLES)} |")
        return
    true = life_expectancies(study, {})
    for name, groups in BROAD.items():
        print(f"| {name} | {' | '.join(f'{largest_move(study, table, groups, true):.2f}' for table in TABLES)} |")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
