"""Synthetic accounts whose true cells are known, and tables of them with errors of a known size.

Nothing here uses the package's code to make a figure. Run as a script, it prints the figures that the manual quotes.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import popaccounts

ZONES = ["A", "B", "C", "D", "E", "external"]
REGIONS, AGES = len(ZONES) - 1, range(20, 80)
ERRORS = {"population": 0.02, "deaths": 0.02, "migration": 0.05, "immigration": 0.05, "emigration": 0.05}
COMMON = {"migration": 0.02, "immigration": 0.02}
LEAST_SQUARES = {"balance.enabled": True, "balance.method": "least_squares"}


def true_cells(random, whole_people=False):
    """(ages, survived or died, origins, destinations). Hazards are constant, and each person moves at most once."""
    dying = np.geomspace(0.01, 0.3, len(AGES))[:, None] * random.uniform(0.8, 1.2, (len(AGES), REGIONS))
    moving = random.uniform(0.01, 0.04, (len(AGES), REGIONS, REGIONS + 1)) * (1 - np.eye(REGIONS, REGIONS + 1))
    people, going = random.uniform(20_000, 80_000, dying.shape), dying + moving.sum(axis=2)
    # Emigrants go on dying at the hazard of their origin.
    later = np.concatenate([np.repeat(dying[:, None], REGIONS, axis=1), dying[..., None]], axis=2)
    at_home = people * (1 - np.exp(-going)) / going
    cells, own = np.zeros((len(AGES), 2, REGIONS + 1, REGIONS + 1)), np.arange(REGIONS)
    lasting = (np.exp(-later) - np.exp(-going[..., None])) / (going[..., None] - later)
    cells[:, 0, :-1] = people[..., None] * moving * lasting
    cells[:, 1, :-1] = at_home[..., None] * moving - cells[:, 0, :-1]
    cells[:, 0, own, own], cells[:, 1, own, own] = people * np.exp(-going), at_home * dying
    cells[:, 0, -1, :-1] = 0.03 * people * (1 - np.exp(-dying)) / dying
    cells[:, 1, -1, :-1] = 0.03 * people - cells[:, 0, -1, :-1]
    return random.poisson(cells).astype(float) if whole_people else cells


def write_study(folder, cells, random, with_final):
    """Write the tables that an office would publish, and the settings that state their errors truly."""
    survived, shift = cells[:, 0], {name: COMMON.get(name, 0) * random.normal() for name in ERRORS}

    def lines(name, first, counts, older=0):
        noisy = counts * (1 + shift[name] + ERRORS[name] * random.normal(size=counts.shape))
        return [
            ",".join([first, *(ZONES[zone] for zone in zones), str(AGES[age] + older), str(count)])
            for (age, *zones), count in np.ndenumerate(noisy)
            if len(set(zones)) == len(zones)
        ]

    flows = {
        "deaths": cells[:, 1, :, :-1].sum(axis=1),
        "migration": survived[:, :-1, :-1],
        "immigration": survived[:, -1, :-1],
        "emigration": survived[:, :-1, -1],
    }
    tables = {"population": ["year,region,age,count", *lines("population", "2000", cells[:, :, :-1].sum(axis=(1, 3)))]}
    if with_final:
        tables["population"] += lines("population", "2001", survived[:, :, :-1].sum(axis=1), older=1)
    for name, counts in flows.items():
        places = "origin,destination" if name == "migration" else "region"
        tables[name] = [f"period,{places},age,count", *lines(name, "2000-2001", counts)]
    settings = ['method.migrant_deaths = "hazards"', "method.tolerance = 1e-7", "[tables]"]
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")
        timing = ', age = "start"' * (name in flows)
        settings.append(f"{name} = {{ error = {ERRORS[name]}, common_error = {COMMON.get(name, 0)}{timing} }}")
    (folder / "study.toml").write_text("\n".join(settings), encoding="utf-8")


def solved(seed, settings, with_final=True, whole_people=False):
    """The true cells of one system, and what the package makes of its tables."""
    random = np.random.default_rng(seed)
    cells = true_cells(random, whole_people)
    with TemporaryDirectory() as folder:
        write_study(Path(folder), cells, random, with_final)
        return cells, popaccounts.solve(folder, settings=settings)


def beside_truth(cells, table):
    """The rows of a table of cells, each with its true value."""
    return [
        row
        | {
            "true": cells[
                row["age_from"] - AGES[0],
                int(row["final_state"] == "died"),
                ZONES.index(row["origin"]),
                ZONES.index(row["destination"]),
            ]
        }
        for row in table.to_pylist()
    ]


def coverage(systems, draws, settings, **how):
    """The share of true cells within their 80% intervals, by kind of cell, and the mean chi2."""
    covered, fits = {}, []
    for seed in range(systems):
        cells, result = solved(seed, settings | {"uncertainty": {"draws": draws, "seed": seed}}, **how)
        fits += result.error_fit["chi2"].to_pylist()
        for row in beside_truth(cells, result.cell_intervals):
            kind = f"{'stayers' if row['origin'] == row['destination'] else 'migrants'} who {row['final_state']}"
            for name in ("all", kind):
                covered.setdefault(name, []).append(row["low_80"] <= row["true"] <= row["high_80"])
            if how.get("whole_people") and kind == "migrants who died":
                reach = 1.28 * np.sqrt(row["standard_error"] ** 2 + row["people"])
                covered.setdefault("those with chance added", []).append(abs(row["true"] - row["people"]) <= reach)
    return {name: np.mean(hits) for name, hits in covered.items()}, np.mean(fits) if fits else None


def errors_of(systems, settings):
    """The sum of absolute errors over the true total: of surviving emigrants, and of all cells."""
    rows = []
    for seed in range(systems):
        cells, result = solved(seed, settings)
        rows += beside_truth(cells, result.cells)
    emigrants = [row for row in rows if (row["destination"], row["final_state"]) == ("external", "survived")]
    return [sum(abs(r["people"] - r["true"]) for r in own) / sum(r["true"] for r in own) for own in (emigrants, rows)]


if __name__ == "__main__":
    for name, settings in {"none": {}, "scaling": {"balance.enabled": True}, "least squares": LEAST_SQUARES}.items():
        print("Errors of emigrants and of all cells,", name, *(f"{error:.2%}" for error in errors_of(5, settings)))
    for name, (settings, how) in {
        "least squares": (LEAST_SQUARES, {}),
        "no final stock": ({}, {"with_final": False}),
        "half_period": (LEAST_SQUARES | {"method.migrant_deaths": "half_period"}, {}),
        "whole people": (LEAST_SQUARES, {"whole_people": True}),
    }.items():
        shares, chi2 = coverage(5, 50, settings, **how)
        print(f"Coverage, {name}:", *(f"{kind} {share:.1%};" for kind, share in shares.items()), "chi2", chi2)
