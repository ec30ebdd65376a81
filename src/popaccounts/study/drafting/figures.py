"""Tells which table a file holds from its figures, where neither its name nor its title does.

Stocks are far larger than any flow. Only births are confined to the ages of mothers, and only deaths fall mostly on
the old. Arrivals from other regions add up to the departures for them. For the rest, the stocks show which tables add
people and which take them away. Every such guess is returned with its reason, for the user to check.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise, product
from typing import Self

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.inputs import Inputs
from popaccounts.study.identity import FITS

MOST_FILES = 6
"""Each file doubles the signs to try."""

ByPlace = dict[tuple[int, str], float]
"""People by year and region."""


@dataclass(frozen=True)
class Outline:
    """A table in brief. `by_age` is keyed by the first age of each group."""

    people: ByPlace
    by_age: dict[int, float]

    @classmethod
    def of(cls, inputs: Inputs, table: str) -> Self:
        """Sum a table of one region for each row. A period counts under the year in which it starts."""
        people, by_age = ByPlace(), dict[int, float]()
        for period in {piece.period for piece in inputs.slices(table)}:
            rows = inputs.rows(table, period)
            sums = np.bincount(np.maximum(rows.origin, rows.destination).clip(0), rows.value, len(inputs.zones))
            people |= {(period.start, code.casefold()): own for code, own in zip(inputs.zones, sums, strict=False)}
            for age in map(Age.from_id, np.unique(rows.age)):
                by_age[age.lower] = by_age.get(age.lower, 0) + rows.value[rows.age == age.id].sum()
        return cls(people, {age: own for age, own in by_age.items() if age >= 0})

    @property
    def yearly(self) -> float:
        """The people in one year, on average."""
        return sum(self.people.values()) / max(len({year for year, _ in self.people}), 1)

    def share_aged(self, lower: int, upper: int) -> float:
        """The share in groups that start from `lower` up to `upper`. 0 for a table without ages."""
        return sum(own for age, own in self.by_age.items() if lower <= age < upper) / (sum(self.by_age.values()) or 1)


def guess_tables(unnamed: Mapping[int, Outline], named: Mapping[str, Outline]) -> dict[int, tuple[str, str]]:
    """For those of the `unnamed` files that can be told, the table and the reason. `named` are the tables known."""
    left, known, guesses = dict(unnamed), dict(named), {}
    for rule in (_by_size, _by_ages, _by_identity):
        for key, table, reason in list(rule(left, known)):
            if table not in known and key in left:
                guesses[key], known[table] = (table, reason), left.pop(key)
    return guesses


Guesses = Iterator[tuple[int, str, str]]


def _by_size(left: Mapping[int, Outline], known: Mapping[str, Outline]) -> Guesses:
    sizes = sorted(own.yearly for own in (*left.values(), *known.values()))
    for key, own in left.items():
        if len(sizes) > 1 and own.yearly == sizes[-1] > 2 * sizes[-2]:
            yield key, "population", "its figures are far larger than those of any other file"


def _by_ages(left: Mapping[int, Outline], known: Mapping[str, Outline]) -> Guesses:
    for key, own in left.items():
        if own.share_aged(10, 55) > 0.99:
            yield key, "births", "its ages are those of mothers"
        elif own.share_aged(55, 999) > 0.5:
            yield key, "deaths", "most of its people are old"


def _by_identity(left: Mapping[int, Outline], known: Mapping[str, Outline]) -> Guesses:
    if "population" not in known or not 0 < len(left) <= MOST_FILES:
        return
    stocks = known["population"]
    if not (signs := _best_signs(left, known)):
        return
    rest = dict(signs)
    for one, other in combinations(signs, 2):
        if signs[one] != signs[other] and abs(left[one].yearly - left[other].yearly) < 0.002 * left[one].yearly:
            for key in (one, other):
                table = "in_migration" if rest.pop(key, 0) > 0 else "out_migration"
                yield key, table, "another file has the same totals, and the stocks show which way each goes"
    for sign, vital, migrants in ((1, "births", "immigration"), (-1, "deaths", "emigration")):
        does = f"it {'adds to' if sign > 0 else 'takes from'} the stocks"
        keys = sorted((key for key in rest if rest[key] == sign), key=lambda key: _unevenness(left[key], stocks))
        # Births and deaths by age would have been known by their ages.
        if vital not in known and (ageless := [key for key in keys if not left[key].by_age]):
            keys.remove(ageless[0])
            yield ageless[0], vital, does + ", more evenly than any other file" * bool(ageless[1:])
        if len(keys) == 1:
            is_net = min(left[keys[0]].people.values()) < 0
            yield keys[0], "net_immigration" if is_net else migrants, does


def _best_signs(left: Mapping[int, Outline], known: Mapping[str, Outline]) -> dict[int, int]:
    """The signs under which the stocks are met, whichever way a year is read. Empty if they never are."""
    stocks = known["population"].people
    years = sorted({year for year, _ in stocks})
    later = dict(pairwise(years))
    flows = [own for table, own in known.items() if table != "population"] + list(left.values())
    given = [
        -1 if table in ("deaths", "emigration", "out_migration") else 1 for table in known if table != "population"
    ]
    best: tuple[float, Collection[int]] = (FITS * 4, ())
    for ends in (False, True):
        places = [(year, region, later[year] if ends else year) for year, region in stocks if year in later]
        places = [place for place in places if all((place[2], place[1]) in own.people for own in flows)]
        growth = np.array([stocks.get((later[year], region), 0) - stocks[year, region] for year, region, _ in places])
        changes = np.array([[own.people[label, region] for _, region, label in places] for own in flows])
        for signs in product((1, -1), repeat=len(left)) if changes.any() else ():
            best = min(
                best, (np.abs(growth - np.array([*given, *signs]) @ changes).sum() / np.abs(changes).sum(), signs)
            )
    return dict(zip(left, best[1], strict=False))


def _unevenness(flow: Outline, stocks: Outline) -> float:
    """How much a flow's rate varies between regions and years. Births and deaths vary less than migrants."""
    rates = [own / stocks.people[place] for place, own in flow.people.items() if stocks.people.get(place)]
    return float(np.std(rates) / (np.abs(rates).mean() or 1)) if rates else np.inf
