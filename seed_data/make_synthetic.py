"""Writes the tables of the synthetic studies, the components file and the maps: python seed_data/make_synthetic.py

Every figure is invented. A population is aged forward under smooth schedules of mortality, fertility
and migration, and the "published" stocks are then disturbed a little, as real ones are.
"""

import csv
import json
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.linalg import expm
from scipy.spatial import Voronoi

SEXES = ("female", "male")
STATUSES = ("single", "married", "divorced", "widowed")


def simulate(regions, sizes, pull, width, groups, years, seed):
    random = np.random.default_rng(seed)
    lower = np.arange(groups) * width
    middle = lower + width / 2
    labels = [f"{age}-{age + width - 1}" for age in lower[:-1]] + [f"{lower[-1]}+"]
    n = len(regions)
    frailty = np.array([1, 1.5])[:, None, None] * random.uniform(0.85, 1.15, n)[:, None]
    dying = 1 - np.exp(-width * frailty * (0.0002 + 0.00002 * np.exp(0.097 * (middle + width / 2))))
    moving = 0.03 + 0.12 * np.exp(-(((middle - 22) / 9) ** 2))
    mothers = np.exp(-(((middle - 27) / 8) ** 2)) * ((lower >= 10) & (lower < 45))
    stock = np.cumprod(1 - dying, axis=2) / (1 - dying / 2) * np.exp(-0.004 * middle)
    stock = np.round(stock / stock.sum(axis=(0, 2))[:, None] * np.array(sizes)[:, None])
    share = np.array(pull)[None, :] * (1 - np.eye(n))
    share /= share.sum(axis=1, keepdims=True)
    tables = defaultdict(list)

    def publish(year):
        for (sex, region, age), count in np.ndenumerate(stock):
            tables["population"].append((year, regions[region], SEXES[sex], labels[age], int(count)))

    for start in years:
        publish(start)
        period = f"{start}-{start + width}"
        births = random.poisson(stock[0] * mothers / mothers.sum() * 1.85)
        for (region, age), count in np.ndenumerate(births):
            if mothers[age]:
                tables["births"].append((period, regions[region], labels[age], count))
        born = np.round(births.sum(axis=1) * np.array([0.488, 0.512])[:, None])[..., None]
        # Column 0 is those born in the period, and the last two starting groups form one cohort.
        starting = np.concatenate([born, stock[..., :-2], stock[..., -2:].sum(axis=2, keepdims=True)], axis=2)
        at_end = (dying * stock)[..., -2:].sum(axis=2, keepdims=True)
        expected = np.concatenate([born * 0.004 * frailty, (dying * stock)[..., :-2], at_end], axis=2)
        deaths = random.poisson(expected)
        mobile = (starting - expected) * np.r_[0.03, moving[:-1]]
        migration = random.poisson(mobile[:, :, None, :] * share[None, :, :, None])
        emigration = random.poisson(mobile * 0.2)
        immigration = random.poisson(mobile * 0.3 * (np.array(pull) / np.mean(pull))[:, None])
        for name, counts in (("deaths", deaths), ("immigration", immigration), ("emigration", emigration)):
            for (sex, region, age), count in np.ndenumerate(counts):
                tables[name].append((period, regions[region], SEXES[sex], labels[age], count))
        for (sex, origin, destination, age), count in np.ndenumerate(migration):
            if origin != destination:
                row = period, regions[origin], regions[destination], SEXES[sex], labels[age], count
                tables["migration"].append(row)
        net = migration.sum(axis=1) - migration.sum(axis=2) + immigration - emigration
        stock = np.round((starting - deaths + net) * random.normal(1, 0.002, starting.shape))
    publish(years[-1] + width)
    return tables


def marital_hazards(age, sex):
    """The yearly hazards at an exact age: of each move between the statuses, and of dying in each."""
    is_male = sex == "male"
    moves = np.zeros((4, 4))
    if age >= 16:
        moves[0, 1] = 0.085 * np.exp(-((np.log((age - 14) / (15 + 2 * is_male)) / 0.6) ** 2))
        moves[1, 2] = 0.018 * np.exp(-(((age - 38) / 18) ** 2))
        moves[1, 3] = (0.00002 if is_male else 0.00005) * np.exp(0.092 * age)
        moves[2:, 1] = np.array([0.07, 0.03]) * np.exp(-(((age - 30) / 22) ** 2))
    frailty = np.array([1.15, 0.85, 1.25, 1.1]) * (1 + 0.5 * is_male)
    return moves, frailty * (0.0002 + 0.00002 * np.exp(0.097 * age))


def marital_status(start, births_a_year=20_000, step=0.25):
    """Five years of a closed population that has long lived by those hazards. Its counts are the expected ones."""
    labels = [f"{age}-{age + 4}" for age in range(0, 90, 5)] + ["90+"]
    period, steps, ages = f"{start}-{start + 5}", round(5 / step), np.arange(0, 125, step)
    tables = defaultdict(list)
    for sex, share in zip(SEXES, (0.488, 0.512), strict=True):
        # Four more states hold the dead, by their status at death.
        onward = []
        for moves, dying in (marital_hazards(age + step / 2, sex) for age in ages):
            alive = np.hstack([moves - np.diag(moves.sum(axis=1) + dying), np.diag(dying)])
            onward.append(expm(step * np.vstack([alive, np.zeros((4, 8))])))
        exact = [np.eye(8)[0] * births_a_year * share * step]
        for matrix in onward:
            exact.append(exact[-1] @ matrix)
        # By age group at the end of the period, status at its start or at birth, and state at its end.
        cells, stock = np.zeros((len(labels), 4, 8)), np.zeros((len(labels), 4))
        for at in range(-steps, len(ages) - steps):
            for edge in (at, at + 1):
                people = exact[max(edge, 0)][:4] / 2
                fates = np.linalg.multi_dot([np.eye(8), np.eye(8), *onward[max(edge, 0) : edge + steps]])
                cells[min(at // steps + 1, len(labels) - 1)] += people[:, None] * fates[:4]
                stock[min(at // steps, len(labels) - 1)] += people * (at >= 0)
        for (age, status), people in np.ndenumerate(stock):
            labelled = STATUSES[status], sex, labels[age]
            tables["population"] += [(year, *labelled, round(people)) for year in (start, start + 5)]
            tables["deaths"].append((period, *labelled, round(cells[age, :, 4 + status].sum())))
        for (age, origin, destination), people in np.ndenumerate(cells[:, :, :4]):
            if origin != destination and round(people):
                tables["migration"].append(
                    (period, STATUSES[origin], STATUSES[destination], sex, labels[age], round(people))
                )
        if sex == "female":
            by_age = np.exp(-(((np.arange(len(labels)) * 5 - 24) / 8) ** 2)) * np.isin(range(len(labels)), range(3, 9))
            mothers = stock * by_age[:, None] * [0.5, 1, 0.4, 0.2]
            for (age, status), births in np.ndenumerate(mothers / mothers.sum() * 5 * births_a_year):
                tables["births"] += [(period, STATUSES[status], labels[age], round(births))] * (round(births) > 0)
    tables["population"].sort(key=lambda row: row[0])
    return tables


def components_file(areas, years, seed):
    """The rows of a file in the layout of the ONS's components of change, where a year ends its period."""
    random = np.random.default_rng(seed)
    stock = np.array([people for _, _, people in areas])
    youth, pull = random.uniform(0.75, 1.3, (2, len(areas)))
    columns = {
        "ladcode": [f"X06{number:06}" for number in range(1, len(areas) + 1)],
        "laname": [f"{name} (synthetic)" for name, _, _ in areas],
        "province": [province for _, province, _ in areas],
        f"population_{years[0] - 1}": stock,
    }
    for year in years:
        births, deaths = random.poisson(stock * 0.011 * youth), random.poisson(stock * 0.0095 / youth)
        leaving = random.poisson(stock * 0.045 * youth)
        draw = stock * youth * pull**0.3
        arriving = random.multinomial(leaving.sum(), draw / draw.sum())
        immigrants, emigrants = random.poisson(stock * 0.008 * youth**2), random.poisson(stock * 0.005 * youth**2)
        other = np.rint(random.normal(0, stock * 0.0002)).astype(int)
        stock = stock + births - deaths + arriving - leaving + immigrants - emigrants + other
        figures = {
            "births": births,
            "deaths": deaths,
            "natchange": births - deaths,
            "internal_in": arriving,
            "internal_out": leaving,
            "internal_net": arriving - leaving,
            "international_in": immigrants,
            "international_out": emigrants,
            "international_net": immigrants - emigrants,
            "other_change": other,
            "population": stock,
        }
        columns |= {f"{name}_{year}": counts for name, counts in figures.items()}
    return [list(columns), *zip(*columns.values(), strict=True)]


def invented_map(towns, land, seed):
    """A map in metres. Round patches of `land` are cut into small plots, and each plot goes to the nearest town."""
    random = np.random.default_rng(seed)
    plots = np.mgrid[-20:140:3, -20:140:3].reshape(2, -1).T
    plots = plots + random.uniform(-1.2, 1.2, plots.shape)
    cells = Voronoi(plots)
    bent = plots + 3 * np.sin(plots[:, ::-1] / 7 + random.uniform(0, 6, 2))
    is_land = np.any([np.hypot(*(bent - (x, y)).T) < radius for x, y, radius in land], axis=0)
    nearest = np.argmin([np.hypot(*(bent - place).T) for place in towns.values()], axis=0)
    owner = np.where(is_land, nearest, -1)
    features = []
    for number, code in enumerate(towns):
        onward = {}
        for (one, other), (start, end) in zip(cells.ridge_points, cells.ridge_vertices, strict=True):
            if (owner[one] == number) != (owner[other] == number):
                inside = plots[one if owner[one] == number else other]
                is_anticlockwise = np.linalg.det(cells.vertices[[start, end]] - inside) > 0
                onward |= {start: end} if is_anticlockwise else {end: start}
        polygons = []
        while onward:
            ring = [min(onward)]
            while ring[-1] in onward:
                ring.append(onward.pop(ring[-1]))
            polygons.append([np.rint(1000 * cells.vertices[ring]).astype(int).tolist()])
        geometry = {"type": "MultiPolygon", "coordinates": polygons}
        features.append({"type": "Feature", "id": code, "properties": {"synthetic": True}, "geometry": geometry})
    return {"type": "FeatureCollection", "name": "Synthetic map of an invented country", "features": features}


def write_map(file, collection):
    (Path(__file__).parent / file).write_text(json.dumps(collection, separators=(",", ":")) + "\n")


def write(folder, tables):
    headers = {
        "population": "year,region,sex,age,count",
        "births": "period,region,age,count",
        "migration": "period,origin,destination,sex,age,count",
    }
    for name, rows in tables.items():
        with (Path(__file__).parent / folder / f"{name}.csv").open("w", newline="") as file:
            header = headers.get(name, "period,region,sex,age,count").split(",")
            csv.writer(file, lineterminator="\n").writerows([header, *rows])


if __name__ == "__main__":
    names, sizes = ["CAP", "COA", "UPL", "ISL"], [900_000, 520_000, 310_000, 60_000]
    write("synthetic", simulate(names, sizes, [5, 3.4, 1.3, 0.3], 5, 19, [2005, 2010, 2015], seed=1))
    write("starter", simulate(["North", "South"], [80_000, 120_000], [1, 1.3], 10, 10, [2010], seed=2))
    write("marital_status", marital_status(2015))
    areas = [
        ("Northport", "North", 410_000),
        ("Fellside", "North", 96_000),
        ("Two Rivers", "North", 183_000),
        ("Midvale", "Centre", 652_000),
        ("Oakmoor", "Centre", 141_000),
        ("Saltmarsh", "South", 228_000),
        ("Southcliff", "South", 305_000),
        ("Outer Isles", "South", 27_000),
    ]
    with (Path(__file__).parent / "synthetic_components.csv").open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(components_file(areas, range(2015, 2021), seed=3))
    towns = {"CAP": (62, 30), "COA": (28, 36), "UPL": (62, 62), "ISL": (122, 40)}
    land = [(35, 35, 26), (62, 50, 30), (50, 74, 17), (108, 46, 7), (116, 30, 5), (104, 22, 4)]
    write_map("synthetic/map.geojson", invented_map(towns, land, seed=4))
    places = [(30, 92), (56, 96), (66, 74), (42, 60), (70, 48), (32, 26), (62, 22), (120, 22)]
    land = [(44, 86, 24), (54, 56, 28), (46, 28, 26), (104, 26, 7), (112, 12, 5)]
    towns = {f"X06{number:06}": place for number, place in enumerate(places, 1)}
    write_map("synthetic_components.geojson", invented_map(towns, land, seed=5))
