"""Lays a map out flat: the main body of the regions in one frame, and remote parts in insets below it.

Degrees are projected around the middle of each frame, with equal areas. That works on a sphere, which has no date line.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from popaccounts.model.arrays import Floats, Ints
from popaccounts.reading.shapes import Polygon
from popaccounts.study.maps.drawn import NO_REGION, SIDE, MapFrame
from popaccounts.study.maps.outlines import signed_area

NEAR = 0.1
"""Polygons belong together across a gap of this share of the side of a square with the area of them all."""
ROOM = 1.5
"""How many times its own area the main frame may take, to show other parts where they are."""
SLIGHT = 0.02
"""A remote part with less than this share of its region's area is not worth an inset."""
MOST_INSETS = 10
INSET_SIDE = 0.2 * SIDE

Projection = Callable[[Floats], Floats]


class MapLayout(NamedTuple):
    """Rings by zone number, in the units of the frames. Outer rings have a positive area, and holes a negative one."""

    rings: dict[int, list[Floats]]
    frames: list[MapFrame]
    trimmed: list[int]
    """The zones that have lost a small, remote part."""


def arrange(regions: dict[int, list[Polygon]], spare: list[Polygon], in_degrees: bool, is_flipped: bool) -> MapLayout:
    """Project and place the regions' polygons. The `spare` ones are kept only where they fall within a frame."""
    polygons = [polygon for own in regions.values() for polygon in own]
    zones = np.array([zone for zone, own in regions.items() for _ in own])

    def projection(members: Ints) -> Projection:
        flat = _around(np.concatenate([polygons[i][0] for i in members])) if in_degrees else np.asarray
        return lambda ring: flat(ring) * (1, 1 if is_flipped else -1)

    groups, trimmed = _groups([polygon[0] for polygon in polygons], zones, projection, in_degrees)
    layout = MapLayout({}, [], trimmed)
    for members in groups:
        project = projection(members)
        flat = [(int(zones[i]), [project(ring) for ring in polygons[i]]) for i in members]
        points = np.concatenate([rings[0] for _, rings in flat])
        low, high = points.min(axis=0), points.max(axis=0)
        margin = (0.06 if layout.frames else 0.02) * ((high - low).max() or 1)
        low, high = low - margin, high + margin
        for polygon in spare:
            if ((low <= (outer := project(polygon[0]))) & (outer <= high)).all():
                flat.append((NO_REGION, [outer, *map(project, polygon[1:])]))
        frame = _next_frame(layout.frames, high - low, len(set(zones[members])))
        scale = max(frame.width, frame.height) / (high - low).max()
        for zone, rings in flat:
            for position, ring in enumerate(rings):
                placed = (ring - low) * scale + frame[:2]
                is_backwards = (signed_area(placed) < 0) == (position == 0)
                layout.rings.setdefault(zone, []).append(placed[::-1] if is_backwards else placed)
        layout.frames.append(frame)
    return layout


def _next_frame(frames: list[MapFrame], size: Floats, regions: int) -> MapFrame:
    """Insets stand in rows under the main frame. One with few regions needs less room."""
    side = INSET_SIDE * min(1, 0.3 + regions / 15) if frames else SIDE
    width, height = (int(length) for length in np.ceil(size / size.max() * side))
    if not frames:
        return MapFrame(0, 0, width, height)
    gap = SIDE // 100
    x = frames[-1].x + frames[-1].width + gap
    if len(frames) > 1 and x + width <= frames[0].width:
        return MapFrame(x, frames[-1].y, width, height)
    return MapFrame(gap, max(frame.y + frame.height for frame in frames) + gap, width, height)


def _groups(
    rings: list[Floats], zones: Ints, projection: Callable[[Ints], Projection], in_degrees: bool
) -> tuple[list[Ints], list[int]]:
    """The positions of the polygons of each frame, the main one first, and the zones of those that are in none."""
    everything = np.arange(len(rings))
    project = projection(everything)
    flat = [project(ring) for ring in rings]
    areas = np.abs([signed_area(ring) for ring in flat])
    if not areas.any():
        return [everything], []
    labels = _clusters([_on_sphere(ring) for ring in rings] if in_degrees else flat, NEAR * np.sqrt(areas.sum()))
    clusters = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    clusters.sort(key=lambda own: (len(set(zones[own])), areas[own].sum()), reverse=True)
    lows, highs = np.array([ring.min(axis=0) for ring in flat]), np.array([ring.max(axis=0) for ring in flat])

    def extent(*parts: Ints) -> float:
        members = np.concatenate(parts)
        return float(np.prod(highs[members].max(axis=0) - lows[members].min(axis=0)))

    main, *others = clusters
    most, remote = ROOM * extent(main), []
    for cluster in sorted(others, key=lambda own: extent(clusters[0], own)):
        if extent(main, cluster) <= most:
            main = np.concatenate([main, cluster])
        else:
            remote.append(cluster)
    whole = np.bincount(zones, areas)
    insets, trimmed = [], set[int]()
    for cluster in remote:
        if (np.bincount(zones[cluster], areas[cluster], len(whole)) >= SLIGHT * whole)[zones[cluster]].any():
            insets.append(cluster)
        else:
            trimmed.update(zones[cluster].tolist())
    # Scattered regions have no main body.
    if len(insets) > MOST_INSETS or 2 * len(set(zones[main])) <= len(set(zones)):
        return [everything], []
    return [main, *sorted(insets, key=lambda own: -len(set(zones[own])))], sorted(trimmed)


def _clusters(rings: list[Floats], gap: float) -> Ints:
    """Number the rings so that those linked by steps of about `gap` or less have the same number."""
    cells, cell_of = np.unique(np.rint(np.concatenate(rings) / (gap / 4)), axis=0, return_inverse=True)
    ring_of = len(cells) + np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
    neighbours = KDTree(cells).query_pairs(4, output_type="ndarray")
    links = np.concatenate([neighbours, np.column_stack([cell_of.ravel(), ring_of])])
    size = len(cells) + len(rings)
    graph = coo_array((np.ones(len(links)), tuple(links.T)), shape=(size, size))
    return np.asarray(connected_components(graph, directed=False)[1][len(cells) :])


def _on_sphere(degrees: Floats) -> Floats:
    longitude, latitude = np.radians(degrees).T
    return np.column_stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
    )


def _around(degrees: Floats) -> Projection:
    """Lambert's azimuthal projection about the middle of these points, or for most of the world a cylindrical one."""
    points = _on_sphere(degrees)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    middle /= np.linalg.norm(middle) or 1
    if (points @ middle).min() < 0.01:
        return _cylindrical
    longitude = np.arctan2(middle[1], middle[0])
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    axes = np.column_stack([east, np.cross(middle, east), middle])

    def project(ring: Floats) -> Floats:
        turned = _on_sphere(ring) @ axes
        return np.asarray(turned[:, :2] * np.sqrt(2 / np.maximum(1 + turned[:, 2:], 1e-9)))

    return project


def _cylindrical(ring: Floats) -> Floats:
    """A ring that jumps the date line is carried on past it, unless it goes right round a pole."""
    longitude = np.unwrap(ring[:, 0], period=360)
    longitude = ring[:, 0] if abs(longitude[-1] - longitude[0]) > 180 or np.ptp(longitude) > 359 else longitude
    longitude = longitude - 360 * np.round(longitude.mean() / 360)
    return np.radians(np.column_stack([0.8 * longitude, ring[:, 1]]))
