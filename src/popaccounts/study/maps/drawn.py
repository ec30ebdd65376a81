"""A map as it is stored: flat, simplified, and in whole units, with y growing downwards as on a screen."""

from typing import NamedTuple

SIDE = 40_000
"""The length of the main frame's longer side."""
NO_REGION = 0
"""The zone number under which the shapes that are no region's are kept."""


class MapFrame(NamedTuple):
    """The rectangle of the main map, or of an inset."""

    x: int
    y: int
    width: int
    height: int


class RegionOutline(NamedTuple):
    """A region's shape as an SVG path, and a point inside it at which its flows end."""

    path: str
    x: int
    y: int


class DrawnMap(NamedTuple):
    """A study's map. The `checksum` is of its file and of the settings for reading it."""

    file: str
    checksum: str
    frames: list[MapFrame]
    """The main one first."""
    outlines: dict[int, RegionOutline]
    """By zone number."""
    notes: list[str]
