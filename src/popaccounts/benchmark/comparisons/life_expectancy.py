"""Compares life expectancy at birth by each multiregional method with that of an ordinary national life table.

Averaged over regions of birth, a multiregional table should come close to the national one, which is computed here
from the same files without the product. The study needs five-year ages, and deaths by age at the event.

Usage: python -m popaccounts.benchmark.comparisons.life_expectancy STUDY
"""

import csv
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import popaccounts

METHODS = ("rates", "interpolated", "flows", "accounts", "age_group")
WIDTH = 5


def totals(path: Path, when: str) -> dict[tuple[str, str, int], float]:
    """Sum a CSV table over its regions. Keys are the label in the column `when`, the sex and the lowest age."""
    sums: dict[tuple[str, str, int], float] = defaultdict(float)
    with path.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            sums[row[when], row["sex"], int(re.split("[-+]", row["age"])[0])] += float(row["count"])
    return sums


def national(study: Path) -> dict[tuple[str, str], float]:
    """Life expectancy at birth by (period, sex), from an ordinary life table of the whole country.

    Deaths fall evenly within each age group, and the population at risk is the mean of the opening and closing
    stocks.
    """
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
    """Run the study into `db` with this life-table method, and return life expectancy at birth by (period, sex).

    Years are summed over the regions lived in, and regions of birth are weighted by their births.
    """
    run = popaccounts.run(
        study, db=db, settings={"life_table": {"method": method, "closing": closing, "radix": "births"}}
    )
    query = f"""
        SELECT period, sex, sum(years_remaining) AS years FROM v_life_table_details
        WHERE run_id = {run.run_id} AND age = 0 GROUP BY period, sex"""
    return {(row["period"], row["sex"]): row["years"] for row in popaccounts.sql(query, db=db).to_pylist()}


def main(study: Path) -> None:
    """Print the national figures, and each method's difference from them in years, in a Markdown table."""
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
