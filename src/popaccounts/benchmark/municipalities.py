"""Synthetic municipalities: many small regions without ages or sexes, and a sparse matrix of moves between them.

The figures are drawn at random, from a fixed seed. With 380 regions they are about as many as the Netherlands publish.
"""

from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

YEAR = 2018
RATES = {"births": 0.010, "deaths": 0.009, "immigration": 0.014, "emigration": 0.009}
MOVING = 0.045
"""The share of the people who move to another municipality in a year."""
SETTINGS = """title = "Synthetic municipalities"

[tables]
migration = { counts = "moves" }
immigration = { counts = "moves" }
emigration = { counts = "moves" }
"""


def write_municipalities(folder: Path, regions: int) -> Path:
    """Write a study of one year into a new `folder`, and return that."""
    random = np.random.default_rng(0)
    codes = np.char.add("M", np.char.zfill(np.arange(1, regions + 1).astype(str), 4))
    stock = np.rint(random.lognormal(10.3, 0.85, regions)).astype(int) + 500
    period = f"{YEAR}-{YEAR + 1}"
    tables = {"population": {"year": np.full(regions, YEAR), "region": codes, "count": stock}}
    for name, rate in RATES.items():
        tables[name] = {"period": np.full(regions, period), "region": codes, "count": random.poisson(rate * stock)}

    # People move to large places near by, so most pairs of small and distant ones have no flow.
    place = random.uniform(size=regions) + 1j * random.uniform(size=regions)
    pull = stock / (np.abs(place[:, None] - place) + 0.005) ** 2.35
    np.fill_diagonal(pull, 0)
    movers = random.poisson(MOVING * stock[:, None] * pull / pull.sum(axis=1, keepdims=True))
    origin, destination = np.nonzero(movers)
    routes = {"origin": codes[origin], "destination": codes[destination], "count": movers[origin, destination]}
    tables["migration"] = {"period": np.full(len(origin), period)} | routes

    folder.mkdir(parents=True)
    (folder / "study.toml").write_text(SETTINGS, encoding="utf-8")
    for name, columns in tables.items():
        csv.write_csv(pa.table(columns), folder / f"{name}.csv")
    return folder
