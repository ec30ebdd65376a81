"""Reads the polygons of a GeoJSON or TopoJSON file, with the ids and properties of their features."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from popaccounts.model.arrays import Floats
from popaccounts.reading.formats.decoding import to_utf8
from popaccounts.reading.formats.limits import refusal
from popaccounts.reading.formats.unpacking import gunzip

CONVERT = "Export the regions' boundaries as GeoJSON or TopoJSON, as QGIS and mapshaper do."
DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
"""What JSON of the wrong structure can raise while it is taken apart."""
IN_DEGREES = re.compile(r"CRS:?8[34]|\b4\d{3}\b|\b7844\b")
"""The names of the usual systems of longitude and latitude."""
MOST_PIXELS = 2000

Polygon = list[Floats]
"""An outer ring and then its holes. Each is (points, 2), and may run either way round."""


class Feature(NamedTuple):
    """One shape. `labels` has its properties as text, and under "id" its own id if it has one."""

    labels: dict[str, str]
    polygons: list[Polygon]


class Shapes(NamedTuple):
    """The features of a file that have polygons, by the name of their object. GeoJSON has one, without a name."""

    layers: dict[str, list[Feature]]
    in_degrees: bool
    in_pixels: bool
    """Whether it looks projected for a screen, where y grows southwards."""


def read_shapes(content: bytes, file: str) -> Shapes:
    """Read a file's content, gzipped or not. `file` is its name in messages. Raises `InputError`."""
    document = _document(content, file)
    is_topology = document.get("type") == "Topology"
    try:
        ring = _joining_arcs(document) if is_topology else _points
        objects = document["objects"] if is_topology else {"": document}
        members = {name: _members(own, is_topology) for name, own in objects.items()}
    except DAMAGE:
        raise refusal(file, None, "The map's objects, arcs or features are missing or damaged.", CONVERT) from None
    layers: dict[str, list[Feature]] = {}
    for name, own in members.items():
        for number, member in enumerate(own, 1):
            try:
                geometry = member.get("geometry", member)
                if polygons := list(_polygons(geometry, "arcs" if is_topology else "coordinates", ring)):
                    layers.setdefault(name, []).append(Feature(_labels(member), polygons))
            except DAMAGE:
                place = f"Feature {number}" + f" of '{name}'" * bool(name)
                raise refusal(file, None, f"{place} has missing or damaged coordinates.", CONVERT) from None
    if not layers:
        raise refusal(file, None, "The map has no polygons. Points and lines cannot be shaded.", CONVERT)
    outer = [polygon[0] for own in layers.values() for feature in own for polygon in feature.polygons]
    x, y = np.abs(np.concatenate(outer)).max(axis=0)
    system = json.dumps(document["crs"]) if document.get("crs") else ""
    in_degrees = bool(x <= 360.1 and y <= 90.1 and (not system or IN_DEGREES.search(system)))
    return Shapes(layers, in_degrees, is_topology and not in_degrees and not system and max(x, y) <= MOST_PIXELS)


def _document(content: bytes, file: str) -> dict[str, Any]:
    if content.startswith(b"\x1f\x8b"):
        content = gunzip(content, file)
    if content.startswith((b"PK\3\4", b"\0\0\x27\x0a", b"SQLite", b"\x89PNG", b"%PDF", b"\xff\xd8\xff")):
        raise refusal(file, None, "The file is not GeoJSON or TopoJSON.", CONVERT)
    try:
        document = json.loads(to_utf8(content, file, None)[0])
    except (ValueError, RecursionError) as error:
        message = "The file is not valid JSON, or is cut short."
        raise refusal(file, getattr(error, "lineno", None), message, CONVERT) from None
    if not isinstance(document, dict) or document.get("type") not in ("Topology", "FeatureCollection", "Feature"):
        raise refusal(file, None, "The file is JSON, but has no GeoJSON features and is no topology.", CONVERT)
    return document


def _members(collection: dict[str, Any], is_topology: bool) -> list[Any]:
    kind, key = ("GeometryCollection", "geometries") if is_topology else ("FeatureCollection", "features")
    return list(collection[key]) if collection.get("type") == kind else [collection]


def _labels(member: dict[str, Any]) -> dict[str, str]:
    given = dict(member.get("properties") or {})
    if member.get("id") is not None:
        given = {"id": member["id"]} | {"properties.id" if key == "id" else key: own for key, own in given.items()}
    return {_text(key): _text(value) for key, value in given.items() if isinstance(value, str | int | float)}


def _text(value: str | float) -> str:
    """A code that was saved as 1001.0 is 1001. JSON can also hold characters that no database takes."""
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value)
    return text.encode(errors="replace").decode().replace("\0", "").strip()


def _polygons(geometry: dict[str, Any] | None, key: str, ring: Callable[[Any], Floats]) -> Iterator[Polygon]:
    if geometry is None:
        return
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part, key, ring)
    elif kind in ("Polygon", "MultiPolygon"):
        for polygon in [geometry[key]] if kind == "Polygon" else geometry[key]:
            rings = [ring(own) for own in polygon if len(own)]
            if rings and len(rings[0]) >= 3:
                yield [own for own in rings if len(own) >= 3]


def _points(positions: list[list[float]]) -> Floats:
    """Any heights are left out."""
    points = np.array([position[:2] for position in positions], float).reshape(len(positions), 2)
    if not (np.abs(points) < 1e15).all():
        raise ValueError
    return points


def _joining_arcs(topology: dict[str, Any]) -> Callable[[list[int]], Floats]:
    """Return the function that makes a ring from the numbers of its arcs. Arc -1 is arc 0 backwards."""
    arcs = [_points(arc) for arc in topology["arcs"]]
    if transform := topology.get("transform"):
        scale, shift = _points([transform["scale"], transform["translate"]])
        arcs = [arc.cumsum(axis=0) * scale + shift for arc in arcs]
    return lambda numbers: np.concatenate([arcs[n] if n >= 0 else arcs[~n][::-1] for n in numbers])
