"""Measures how well a matrix that is fitted to totals recovers the real one.

A study's matrix is summed to each region's totals in and out, by the sexes and ages that it has. A matrix is fitted to
those under each pattern. The error is the share of migrants put in a wrong cell: half the sum of the absolute
differences from the real matrix, over all migrants. The first period is left out, as it has no period before it.

Distances are between the points of the study's `map.topojson`, if that has a layer `labels`.

Usage: python -m popaccounts.benchmark.comparisons.fitted_matrix STUDY
"""

import csv
import json
import shutil
import sys
import tempfile
import tomllib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import popaccounts

PlainRows = list[dict[str, Any]]
ROUTE = ("period", "origin", "destination")


def summed(rows: Iterable[dict[str, Any]], keys: Sequence[str], value: str) -> dict[tuple[Any, ...], float]:
    """The sum of the column `value` for each combination of the `keys`."""
    sums: dict[tuple[Any, ...], float] = defaultdict(float)
    for row in rows:
        sums[tuple(row[key] for key in keys)] += float(row[value])
    return sums


def as_table(sums: dict[tuple[Any, ...], float], names: Sequence[str]) -> PlainRows:
    """The rows of a table of counts, whose other columns have these `names`."""
    return [dict(zip(names, key, strict=True)) | {"count": count} for key, count in sums.items()]


def label_points(study: Path) -> PlainRows:
    """A list of regions with their latitudes and longitudes. Empty if the study has no such map."""
    path = study / "map.topojson"
    topology = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {"objects": {}}
    if "labels" not in topology["objects"]:
        return []
    (east, north), (west_edge, south_edge) = (topology["transform"][name] for name in ("scale", "translate"))
    points = {point["id"]: point["coordinates"] for point in topology["objects"]["labels"]["geometries"]}
    return [
        {"region": code, "latitude": south_edge + y * north, "longitude": west_edge + x * east}
        for code, (x, y) in sorted(points.items())
    ]


def migrants(solved: Any, in_moves: bool) -> PlainRows:
    """The cells between regions that the matrix counts. A census misses infants, and those who die."""
    return [
        cell
        for cell in solved.cells.to_pylist()
        if cell["origin"] != cell["destination"]
        and not {cell["origin"], cell["destination"]} & {"external", "pool"}
        and (in_moves or (cell["initial_state"], cell["final_state"]) == ("existed", "survived"))
    ]


def errors(study: Path) -> dict[str, tuple[float, float]]:
    """By pattern: the share of migrants in a wrong cell of their sex and cohort, and of the matrix of all ages."""
    with (study / "migration.csv").open(newline="", encoding="utf-8") as file:
        matrix = list(csv.DictReader(file))
    own = tomllib.loads((study / "study.toml").read_text(encoding="utf-8"))["tables"]["migration"]
    detail = [name for name in ("sex", "age") if name in matrix[0]]
    totals = {
        table: as_table(summed(matrix, ["period", end, *detail], "count"), ["period", "region", *detail])
        for table, end in (("out_migration", "origin"), ("in_migration", "destination"))
    }
    settings = {"method.destinations": "fitted"} | {
        f"tables.{name}": {"counts": "transitions"} | own for name in totals
    }
    following = dict(pairwise(sorted({row["period"] for row in matrix})))
    before = [row | {"period": following[row["period"]]} for row in matrix if row["period"] in following]
    patterns: dict[str, dict[str, PlainRows]] = {"Ones": {}}
    if points := label_points(study):
        patterns["Distance"] = {"regions": points}
    patterns["The period before"] = {"migration": before}
    if detail:
        patterns["The all-ages matrix"] = {"migration": as_table(summed(matrix, ROUTE, "count"), ROUTE)}

    in_moves = own.get("counts") == "moves"
    real = migrants(popaccounts.solve(study), in_moves)

    def misplaced(fitted: PlainRows, keys: Sequence[str]) -> float:
        true, found = (
            summed((c for c in cells if c["period"] in following.values()), keys, "people") for cells in (real, fitted)
        )
        return sum(abs(true.get(key, 0) - found.get(key, 0)) for key in true | found) / 2 / sum(true.values())

    results = {}
    for name, tables in patterns.items():
        with tempfile.TemporaryDirectory() as scratch:
            _write_study(study, Path(scratch), totals | tables)
            fitted = migrants(popaccounts.solve(scratch, settings=settings), in_moves)
        results[name] = misplaced(fitted, [*ROUTE, "sex", "cohort"]), misplaced(fitted, ROUTE)
    return results


def _write_study(study: Path, folder: Path, tables: dict[str, PlainRows]) -> None:
    """A copy of the study that has these tables, and no matrix unless that is one of them."""
    for path in study.glob("*.csv"):
        if path.stem != "migration":
            shutil.copyfile(path, folder / path.name)
    lines = (study / "study.toml").read_text(encoding="utf-8").splitlines()
    kept = [line for line in lines if "migration" in tables or not line.startswith("migration")]
    (folder / "study.toml").write_text("\n".join(kept), encoding="utf-8")
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)


def main(study: Path) -> None:
    """Print the errors in a Markdown table."""
    print("| Pattern | By sex and cohort | Summed over them |\n|---|---|---|")
    for name, (in_detail, in_all) in errors(study).items():
        print(f"| {name} | {in_detail:.1%} | {in_all:.1%} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
