"""The yardstick for `solve`: a plain cohort-component projection of the synthetic country, in numpy.

It reads the same files, takes each rate as events over the opening stock, and moves the same sparse flows in every
year. It checks nothing, has no migrants who die, and makes no accounts, so its result is only near the model's. The
benchmark starts this module as a process of its own.

Arrays are (cohorts, sexes, regions). A cohort goes by its age at the end of the year, so the first is of those born in
it, and the last is the open one.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv

from popaccounts.model.arrays import Array

SEXES = ("female", "male")
LABEL = pa.dictionary(pa.int32(), pa.string())


def project(folder: Path, years: int) -> Array:
    """Project from the country's last stock. Returns each year's people, as (years, ages, sexes, regions)."""
    population = _read(folder / "population.csv")
    regions = {code: number for number, code in enumerate(sorted(population["region"].dictionary.to_pylist()))}
    shape = len(population["age"].dictionary), len(SEXES), len(regions)
    size = int(np.prod(shape))

    def places(table: dict[str, Any], *ends: str) -> list[Array]:
        row = _numbers(table["age"], lambda age: int(age.rstrip("+"))) * 2 + _numbers(table["sex"], SEXES.index)
        return [row * len(regions) + _numbers(table[end], regions.__getitem__) for end in ends]

    def by_age(table: dict[str, Any], weights: Any = 1) -> Array:
        return np.bincount(places(table, "region")[0], np.from_dlpack(table["count"]) * weights, size).reshape(shape)

    def by_cohort(name: str) -> Array:
        """Half of the events at an age befall those who reach it in the year, and half those who leave it."""
        half = by_age(_read(folder / f"{name}.csv")) / 2
        return half + _a_year_older(half)

    year = _numbers(population["year"], int)
    opening, stock = _a_year_older(by_age(population, year == year.min())), by_age(population, year == year.max())
    births = by_cohort("births")
    fertility = _rates(births, opening[:, :1])
    opening[0] = births.sum(axis=0)
    migration = _read(folder / "migration.csv")
    origin, destination = places(migration, "origin", "destination")
    moving = _rates(np.from_dlpack(migration["count"]), opening.take(origin))
    losses = _rates(by_cohort("deaths") + by_cohort("emigration"), opening)
    staying, immigrants = 1 - losses - np.bincount(origin, moving, size).reshape(shape), by_cohort("immigration")

    stocks = []
    for _ in range(years):
        starting = _a_year_older(stock)
        starting[0] = (fertility * starting[:, :1]).sum(axis=0)
        movers = starting.take(origin)
        movers *= moving
        stock = starting * staying + np.bincount(destination, movers, size).reshape(shape) + immigrants
        stocks.append(stock)
    return np.array(stocks)


def _read(path: Path) -> dict[str, Any]:
    types = dict.fromkeys(("year", "period", "region", "origin", "destination", "sex", "age"), LABEL)
    table = csv.read_csv(path, convert_options=csv.ConvertOptions(column_types=types | {"count": pa.float64()}))
    return {name: table[name].combine_chunks() for name in table.column_names if name != "period"}


def _numbers(labels: pa.DictionaryArray, number: Callable[[str], int]) -> Array:
    # Arrow's own to_numpy would import pandas.
    which: Array = np.from_dlpack(labels.indices)
    return np.array([number(label) for label in labels.dictionary.to_pylist()]).take(which)


def _a_year_older(by_age: Array) -> Array:
    older = np.concatenate([np.zeros_like(by_age[:1]), by_age[:-1]])
    older[-1] += by_age[-1]
    return older


def _rates(events: Array, people: Array) -> Array:
    return np.asarray(np.divide(events, people, out=np.zeros_like(events), where=people > 0))


if __name__ == "__main__":
    project(Path(sys.argv[1]), int(sys.argv[2]))
