"""Simplifies the rings of a map, and writes each region's as an SVG path.

Points that share a cell of a grid become one of them. So neighbours keep a common border, whether or not their file
knew that they had one. The grid grows until the map has few enough points.
"""

from collections import Counter
from itertools import pairwise

import numpy as np

from popaccounts.model.arrays import Floats, Ints
from popaccounts.study.maps.drawn import NO_REGION, RegionOutline

POINTS_PER_REGION = 60
FEWEST_POINTS, MOST_POINTS = 20_000, 150_000
"""The limits of a map's allowance. A point takes about 7 bytes."""

Point = tuple[int, int]


def signed_area(ring: Floats | Ints) -> float:
    """The area within a ring, which is negative if it runs the other way round."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def outlines(rings: dict[int, list[Floats]]) -> dict[int, RegionOutline]:
    """Return the outline of each zone. However small a region is, it keeps a shape."""
    allowance = int(np.clip(POINTS_PER_REGION * len(rings), FEWEST_POINTS, MOST_POINTS))
    simple = iter(_simplified([ring for own in rings.values() for ring in own], allowance))
    made = {}
    for zone, own in rings.items():
        kept = [ring for ring in (next(simple) for _ in own) if len(ring) >= 3 and signed_area(ring)]
        if not any(signed_area(ring) > 0 for ring in kept):
            largest = max(own, key=signed_area)
            kept = [np.rint(largest[:: len(largest) // 12 + 1]).astype(np.int64)]
            if signed_area(kept[0]) <= 0:
                kept = [kept[0][0] + np.array([(0, -1), (1, 0), (0, 1), (-1, 0)])]
        if len(kept) > 1 and zone != NO_REGION:
            kept = _dissolved(kept) or kept
        made[zone] = RegionOutline("".join(map(_path, kept)), *_inner_point(kept))
    return made


def _simplified(rings: list[Floats], allowance: int) -> list[Ints]:
    points = np.rint(np.concatenate(rings)).astype(np.int64)
    starts = np.cumsum([0, *(len(ring) for ring in rings)])
    before = np.arange(len(points)) - 1
    before[starts[:-1]] = starts[1:] - 1
    cell = 1
    while True:
        keys = (points // cell) @ (1 << 32, 1)
        is_kept = keys != keys[before]
        if is_kept.sum() <= allowance:
            break
        cell += 1 + cell // 4
    _, first, which = np.unique(keys[is_kept], return_index=True, return_inverse=True)
    return np.split(points[is_kept][first][which], np.cumsum(is_kept)[starts[1:-1] - 1])


def _dissolved(rings: list[Ints]) -> list[Ints]:
    """Join the parts of a merged region, by leaving out each border that is walked in both directions."""
    edges = Counter[tuple[Point, Point]]()
    for ring in rings:
        edges.update(pairwise((x, y) for x, y in [*ring.tolist(), ring[0].tolist()]))
    outer = edges - Counter({(end, start): times for (start, end), times in edges.items()})
    if outer == edges:
        return rings
    onward: dict[Point, list[Point]] = {}
    for start, end in outer.elements():
        onward.setdefault(start, []).append(end)
    joined = []
    for start, ends in onward.items():
        while ends:
            walked = [start]
            while (point := onward[walked[-1]].pop()) != start:
                walked.append(point)
            joined.append(np.array(walked))
    return joined


def _path(ring: Ints) -> str:
    steps = " ".join(map(str, np.diff(ring, axis=0).ravel().tolist()))
    return f"M{ring[0, 0]} {ring[0, 1]}l{steps}z".replace(" -", "-")


def _inner_point(rings: list[Ints]) -> Point:
    """The middle of the widest stretch of land, halfway down the largest part. A centroid can lie in a hole."""
    largest = max(rings, key=signed_area)
    y = (largest[:, 1].min() + largest[:, 1].max()) // 2 + 0.5
    start, end = np.concatenate(rings), np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])
    crosses = (start[:, 1] < y) != (end[:, 1] < y)
    start, step = start[crosses], (end - start)[crosses]
    stretches = np.sort(start[:, 0] + step[:, 0] * (y - start[:, 1]) / step[:, 1]).reshape(-1, 2)
    if not len(stretches):
        return int(largest[0, 0]), int(y)
    return int(stretches[np.diff(stretches).argmax()].mean()), int(y)
