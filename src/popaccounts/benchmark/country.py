"""A synthetic country by single year of age. Its figures are drawn at random, from a fixed seed.

Migrants follow a gravity model and a Rogers-Castro age schedule, and are counted by age at the end of the
year, as in a census. Deaths, births and international moves are by age at the event, as in a register. A country of
very many regions has no matrix of migrants, but only the numbers who leave each region and who arrive in it.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from popaccounts.model.arrays import Array, Floats

FIRST_YEAR = 2020
AGES = np.arange(91)
PEOPLE_PER_REGION = 180_000
FILLED = 2_500_000 / (320 * 320 * 182)
"""The share of all routes, ages and sexes that have a migrant: 2.5 million of them with 320 regions."""

SETTINGS = """\
name = "country"
title = "A synthetic country"

[tables]
immigration = { age = "event", counts = "moves" }
emigration = { age = "event", counts = "moves" }
deaths = { age = "event" }
births = { age = "event" }
"""
OF_MATRIX = 'migration = { age = "end" }\n'
OF_TOTALS = 'in_migration = { age = "event" }\nout_migration = { age = "event" }\n'


@dataclass(frozen=True)
class Country:
    """A synthetic study of this many regions and one-year periods. The same sizes always give the same figures."""

    regions: int = 320
    periods: int = 1
    has_matrix: bool = True
    """Whether migrants are counted by origin and destination, or only as each region's in and out totals."""

    @property
    def codes(self) -> list[str]:
        """The regions' codes, from R0001 on."""
        return [f"R{region:04}" for region in range(1, self.regions + 1)]

    def write(self, folder: Path) -> Path:
        """Write study.toml and the CSV tables into a new `folder`, and return that folder."""
        folder.mkdir(parents=True)
        (folder / "study.toml").write_text(SETTINGS + (OF_MATRIX if self.has_matrix else OF_TOTALS), encoding="utf-8")
        with ExitStack() as stack:
            writers: dict[str, csv.CSVWriter] = {}
            for name, table in self._tables():
                if name not in writers:
                    plain = csv.WriteOptions(quoting_style="none", include_header=False)
                    file = stack.enter_context((folder / f"{name}.csv").open("wb"))
                    file.write(",".join(table.column_names).encode() + b"\n")
                    writers[name] = stack.enter_context(csv.CSVWriter(file, table.schema, write_options=plain))
                writers[name].write(table)
        return folder

    def _tables(self) -> Iterator[tuple[str, pa.Table]]:
        random = np.random.default_rng(1981)
        sizes = random.lognormal(0, 0.5, self.regions)
        pyramid = np.exp(-((AGES / 82) ** 6))
        pyramid[-1] *= 3
        people = PEOPLE_PER_REGION * sizes / sizes.mean()
        stock = np.rint(people[:, None, None] * np.full((2, 1), 0.5) * pyramid / pyramid.sum())
        mobility = 0.5 * np.exp(-0.1 * AGES) + 2 * np.exp(-0.09 * (AGES - 20) - np.exp(-0.4 * (AGES - 20))) + 0.12
        routes = _routes(random, sizes, pyramid * mobility) if self.has_matrix else None
        mortality = (0.0001 + 0.00002 * np.exp(0.1 * AGES) + 0.003 * (AGES == 0)) * [[0.85], [1.15]]
        fertility = 0.11 * np.exp(-(((AGES - 30) / 8) ** 2)) * (np.abs(AGES - 32) < 18) * [[0.488], [0.512]]
        for year in range(FIRST_YEAR, FIRST_YEAR + self.periods + 1):
            yield "population", self._table("year", str(year), stock, with_zeros=True)
            if year == FIRST_YEAR + self.periods:
                return
            period = f"{year}-{year + 1}"
            for name, expected in (
                ("deaths", stock * mortality),
                ("births", stock[:, :1] * fertility),
                ("immigration", 0.02 * stock * mobility),
                ("emigration", 0.015 * stock * mobility),
            ):
                yield name, self._table("period", period, random.poisson(expected))
            if routes is None:
                for name, counts in _in_and_out(random, 0.1 * stock * mobility).items():
                    yield name, self._table("period", period, counts)
                continue
            for origin in range(self.regions):
                migrants = random.poisson(routes[origin, :, None, None] * np.ones((2, 1)) * pyramid * mobility)
                table = self._table("period", period, migrants, place="destination")
                yield "migration", table.add_column(1, "origin", pa.repeat(self.codes[origin], len(table)))

    def _table(self, time: str, label: str, counts: Array, place: str = "region", with_zeros: bool = False) -> pa.Table:
        """Make a tidy table for one year or period from `counts`, of shape (regions, sexes, ages)."""
        region, sex, age = np.nonzero(counts + with_zeros)
        return pa.table(
            {
                time: pa.repeat(label, len(region)),
                place: pa.array(self.codes).take(region),
                "sex": pa.array(["female", "male"]).take(sex),
                "age": pa.array([*map(str, AGES[:-1]), f"{AGES[-1]}+"]).take(age),
                "count": counts[region, sex, age].astype(np.int64),
            }
        )


def _routes(random: np.random.Generator, sizes: Floats, by_age: Floats) -> Floats:
    """The pull of each route in a gravity model, of shape (regions, regions).

    It is scaled so that the share `FILLED` of all flows is expected to have a migrant.
    """
    places = random.random((len(sizes), 2))
    distance = np.linalg.norm(places[:, None] - places, axis=2) + 0.05
    pull = np.outer(sizes, np.sqrt(sizes)) / distance * (1 - np.eye(len(sizes)))
    sample = random.choice(pull.ravel(), 20_000)[:, None] * by_age
    scale = 1.0
    for _ in range(30):
        scale *= FILLED / -np.expm1(-scale * sample).mean()
    return scale * pull


def _in_and_out(random: np.random.Generator, expected: Floats) -> dict[str, Array]:
    """Totals of migrants by table, each of the shape of `expected`: (regions, sexes, ages).

    Those who leave arrive somewhere, so both tables have the same sum for each sex and age.
    """
    leaving = random.poisson(expected)
    pull = expected.sum(axis=(1, 2)) * random.lognormal(0, 0.2, len(expected))
    arriving = random.multinomial(leaving.sum(axis=0), pull / pull.sum())
    return {"out_migration": leaving, "in_migration": np.moveaxis(arriving, -1, 0)}
