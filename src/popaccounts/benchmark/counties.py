"""Synthetic counties, written as a components file and as the tidy tables that hold the same figures.

The file has the layout of the US Census Bureau's: codes in two columns, the states' totals among the counties, and
derived columns and rates. Its figures are drawn at random, from a fixed seed.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from popaccounts.model.arrays import Array

YEARS = range(2010, 2020)
COUNTIES_PER_STATE = 60
FLOWS = {
    "BIRTHS": ("births", 1, 0.012, 0.002),
    "DEATHS": ("deaths", -1, 0.009, 0.002),
    "INTERNATIONALMIG": ("net_immigration", 1, 0.002, 0.002),
    "DOMESTICMIG": ("net_internal_migration", 1, 0, 0.01),
    "RESIDUAL": ("other_change", 1, 0, 0.0002),
}
"""By header: its table, its sign in the accounts, and the mean and the spread of its rate."""


def write_counties(folder: Path, counties: int) -> tuple[Path, Path]:
    """Write both forms into a new `folder`, and return the components file and the tidy study."""
    random = np.random.default_rng(0)
    state, county = np.array(np.divmod(np.arange(counties), COUNTIES_PER_STATE)) + 1
    codes = np.char.zfill((state * 1000 + county).astype(str), 5)
    stock = np.rint(random.lognormal(10.3, 1.3, counties)).astype(int) + 100
    wide: dict[str, Array] = {f"POPESTIMATE{YEARS[0]}": stock}
    tidy = {"population": [pa.table({"year": [YEARS[0]] * counties, "region": codes, "count": stock})]}
    for year in YEARS[1:]:
        change = np.zeros(counties, int)
        for header, (table, sign, mean, spread) in FLOWS.items():
            people = np.rint(stock * random.uniform(mean - spread, mean + spread, counties)).astype(int)
            wide |= {f"{header}{year}": people} | (
                {f"R{header.removesuffix('S')}{year}": 1000 * people / stock} if table != "other_change" else {}
            )
            rows = {"period": [f"{year - 1}-{year}"] * counties, "region": codes, "count": people}
            tidy.setdefault(table, []).append(pa.table(rows))
            change += sign * people
        stock = stock + change
        wide |= {f"NPOPCHG_{year}": change, f"POPESTIMATE{year}": stock}
        tidy["population"].append(pa.table({"year": [year] * counties, "region": codes, "count": stock}))

    (study := folder / "tidy").mkdir(parents=True)
    (study / "study.toml").write_text('title = "Synthetic counties"\n', encoding="utf-8")
    for table, parts in tidy.items():
        csv.write_csv(pa.concat_tables(parts), study / f"{table}.csv")
    starts = np.arange(0, counties, COUNTIES_PER_STATE)
    state, county = np.insert(state, starts, state[starts]), np.insert(county, starts, 0)
    labels = {"SUMLEV": np.where(county, 50, 40), "STATE": state, "COUNTY": county}
    labels["STNAME"] = np.char.add("State ", state.astype(str))
    labels["CTYNAME"] = np.where(county, np.char.add("County ", county.astype(str)), labels["STNAME"])
    figures = {name: np.insert(own, starts, np.add.reduceat(own, starts)) for name, own in wide.items()}
    csv.write_csv(pa.table(labels | figures), folder / "counties.csv")
    return folder / "counties.csv", study
