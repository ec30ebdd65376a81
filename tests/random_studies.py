"""Synthetic studies of any small size, for the property-based tests."""

from itertools import product

import numpy as np
from hypothesis import strategies as st
from support import ages_at

FLOWS = ("migration", "immigration", "emigration", "deaths", "births")


@st.composite
def studies(draw):
    """The keyword arguments of `Workspace.study`. Small counts make many of them contradictory."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    regions = ["A", "01", "NA", "d'x"][: draw(st.integers(1, 4))]
    sexes = draw(st.sampled_from([["all"], ["female", "male"]]))
    ages = [*(f"{5 * n}-{5 * n + 4}" for n in range(draw(st.integers(2, 4))))]
    ages.append(f"{5 * len(ages)}+")
    years = [2000, 2005, 2010][: draw(st.integers(2, 3))]
    periods = [f"{year}-{year + 5}" for year in years[:-1]]
    size = draw(st.sampled_from([3, 1000, 10**6]))

    def table(share, **keys):
        keys |= {"sex": sexes, "age": keys.get("age", ages)}
        rows = [dict(zip(keys, key, strict=True)) for key in product(*keys.values())]
        return [row | {"count": int(random.poisson(size * share * random.random()))} for row in rows]

    tables = {
        "population": table(2, year=years, region=regions),
        "migration": table(0.1, period=periods, origin=regions, destination=regions),
        "deaths": table(0.2, period=periods, region=regions),
        "births": table(1, period=periods, region=regions, age=ages[1:-1]),
    }
    if draw(st.booleans()):
        tables |= {name: table(0.1, period=periods, region=regions) for name in ("immigration", "emigration")}
    when, counts = draw(st.sampled_from(["end", "event", "start"])), draw(st.sampled_from(["moves", "transitions"]))
    return tables | {"settings": ages_at(when, *(name for name in FLOWS if name in tables), counts=counts)}
