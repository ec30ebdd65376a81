"""Finds and reads a study's map, and makes what is stored of it."""

import hashlib
from pathlib import Path

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.reading.formats.reader import read_bytes
from popaccounts.reading.shapes import CONVERT, read_shapes
from popaccounts.study.contents import Study
from popaccounts.study.maps.drawn import DrawnMap
from popaccounts.study.maps.matching import match_features
from popaccounts.study.maps.outlines import outlines
from popaccounts.study.settings import Settings

ENDINGS = (".geojson", ".topojson", ".geo.json", ".topo.json", ".json")
OTHER_FORMATS = (".shp", ".gpkg", ".kml")


def map_files(stem: str, settings: Settings, present: list[str]) -> list[str]:
    """The file that the settings name, or else those `present` that are named `stem`, the likeliest first."""
    if settings.map.file:
        return [settings.map.file]
    tables = {file for own in settings.tables.values() for file in own.files}
    names = [f"{stem}{ending}{packed}".casefold() for ending in ENDINGS + OTHER_FORMATS for packed in ("", ".gz")]
    return [file for name in names for file in present if file.casefold() == name and file not in tables]


def add_map(study: Study, folder: Path, files: list[str]) -> list[Problem]:
    """Give the study the map in the first of `files`, with notes on it, and return its problems.

    Those of a map that no setting asks for are only notes, so that a stray file cannot stop a study.
    """
    if not files:
        return []
    try:
        study.map, notes = _read(study, folder, files[0])
    except InputError as error:
        if study.settings.map.model_fields_set:
            return error.problems
        notes = [f"{problem} The report has no map." for problem in error.problems]
    if others := [file for file in files[1:] if not file.casefold().endswith(OTHER_FORMATS)]:
        notes.append(f"The map is {files[0]}, and not {some(others)}. The setting map.file chooses.")
    study.notes += notes
    return []


def _read(study: Study, folder: Path, file: str) -> tuple[DrawnMap | None, list[str]]:
    from popaccounts.study.maps.layout import arrange  # It needs scipy, which is slow to import.

    own = study.settings.map
    content = _content(study, folder, file)
    shapes = read_shapes(content, file)
    changes = study.mover.boundaries.changes if study.mover else None
    match = match_features(shapes.layers, study.regions, changes, own.code, file)
    if not match.polygons:
        return None, match.notes
    is_flipped = own.north == "down" or (own.north == "auto" and shapes.in_pixels)
    layout = arrange(match.polygons, match.spare, shapes.in_degrees, is_flipped)
    notes = match.notes
    if is_flipped and own.north == "auto":
        notes.append(f'{file} looks projected for a screen. If the map is upside down, set map.north = "up".')
    if layout.trimmed:
        codes = some(study.zones[zone] for zone in layout.trimmed)
        notes.append(f"{file}: small and remote parts of {codes} are not drawn.")
    checksum = hashlib.sha256(content + repr((own.code, own.north)).encode()).hexdigest()
    return DrawnMap(file, checksum, layout.frames, outlines(layout.rings), notes), notes


def _content(study: Study, folder: Path, file: str) -> bytes:
    path = folder / file
    try:
        # A path that is typed in a command is as likely to start from where the user stands.
        if "map.file" in study.settings_file.overrides and not path.exists():
            path = Path(file).expanduser()
        if file.casefold().endswith(OTHER_FORMATS):
            raise InputError([Problem(file, None, "The file is not GeoJSON or TopoJSON.", CONVERT)])
        return read_bytes(path, file)
    except (OSError, ValueError, RuntimeError) as error:
        near = suggest(file, [other.name for other in folder.glob("*json")])
        message = f"{file}: {getattr(error, 'strerror', 'It cannot be opened')}."
        problem = study.settings_file.problem("map.file", message, f"{near}Add the file, or remove the setting map.")
        raise InputError([problem]) from None
