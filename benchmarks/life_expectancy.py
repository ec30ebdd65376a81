"""Life expectancy at birth by each method, against an ordinary national life table from the same files.

Usage: python benchmarks/life_expectancy.py STUDY, for a study with five-year ages and deaths by age at the event.
"""

import csv
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import popaccounts

METHODS = ("rates", "interpolated", "flows", "accounts", "age_group")
WIDTH = 5


def totals(path: Path, when: str) -> Counter[tuple[str, str, int]]:
    sums: Counter[tuple[str, str, int]] = Counter()
    with path.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            sums[row[when], row["sex"], int(re.split("[-+]", row["age"])[0])] += float(row["count"])
    return sums


def national(study: Path) -> dict[tuple[str, str], float]:
    """By period and sex. Deaths fall evenly in each group, and the exposure is the mean of the two stocks."""
    deaths, stocks = totals(study / "deaths.csv", "period"), totals(study / "population.csv", "year")
    ages, found = sorted({age for _, _, age in deaths}), {}
    for period, sex in sorted({key[:2] for key in deaths}):
        start, end = period.split("-")
        alive, years = 1.0, 0.0
        for age in ages:
            exposure = (int(end) - int(start)) * (stocks[start, sex, age] + stocks[end, sex, age]) / 2
            rate = deaths[period, sex, age] / exposure
            lived = alive / rate if age == ages[-1] else alive * WIDTH / (1 + WIDTH * rate / 2)
            alive, years = alive - rate * lived, years + lived
        found[period, sex] = years
    return found


def multiregional(study: Path, db: Path, method: str, closing: str = "open") -> dict[tuple[str, str], float]:
    """Summed over the regions lived in, and weighted by births."""
    run = popaccounts.run(
        study, db=db, settings={"life_table": {"method": method, "closing": closing, "radix": "births"}}
    )
    query = f"""
        SELECT period, sex, sum(years_remaining) AS years FROM v_life_table_details
        WHERE run_id = {run.run_id} AND age = 0 GROUP BY period, sex"""
    return {(row["period"], row["sex"]): row["years"] for row in popaccounts.sql(query, db=db).to_pylist()}


def main(study: Path) -> None:
    ordinary = national(study)
    print("| | " + " | ".join(" ".join(key) for key in ordinary) + " |\n|" + "---|" * (len(ordinary) + 1))
    print("| National table | " + " | ".join(f"{years:.2f}" for years in ordinary.values()) + " |")
    with tempfile.TemporaryDirectory() as folder:
        for method, closing in [
            *((method, "open") for method in METHODS),
            ("rates", "fixed"),
            ("interpolated", "fixed"),
        ]:
            found = multiregional(study, Path(folder) / "accounts.duckdb", method, closing)
            gaps = (f"{found[key] - years:+.2f}" for key, years in ordinary.items())
            print(f"| `{method}`, `{closing}` | {' | '.join(gaps)} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
