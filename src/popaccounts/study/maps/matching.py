"""Gives the features of a map to the regions of a study, and says what is left over on either side."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from popaccounts.errors import some, suggest
from popaccounts.reading.formats.limits import refusal
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.shapes import Feature, Polygon
from popaccounts.study.boundaries.changes import RegionChanges

NEARLY_ALL = 0.9
"""A new region that has this share of an old one's people takes its shape."""
LATEST = 10_000


class Match(NamedTuple):
    """The polygons of each region by zone number, those of no region, and what the user should know."""

    polygons: dict[int, list[Polygon]]
    spare: list[Polygon]
    notes: list[str]


class Attempt(NamedTuple):
    """The result of taking the label `key` of one layer's features as the regions' codes."""

    layer: str
    key: str
    codes: list[str | None]
    """By feature: the region, old or new, that it is."""
    owners: list[str | None]
    """By feature: the latest region that takes it."""
    year: int
    """The date of the boundaries that fit it best."""

    @property
    def found(self) -> int:
        """How many regions get a shape."""
        return len(set(self.owners) - {None})

    @property
    def merit(self) -> tuple[int, int, bool]:
        """Most regions first. Then fewest shapes, since counties also carry the code of their state."""
        return self.found, -len(self.owners), self.key == "id"


def match_features(
    layers: dict[str, list[Feature]], regions: list[Region], changes: RegionChanges | None, code: str | None, file: str
) -> Match:
    """Match by the label `code`, or if that is None by the one that fits most regions, in the layer that fits best.

    Raises `InputError` if no feature has that label.
    """
    changes = changes or RegionChanges([])
    zones = {region.code: zone for zone, region in enumerate(regions, 1)}
    identify = _identifier(regions, changes)
    attempts = [
        _attempt(layer, key, [identify(feature.labels.get(key, "")) for feature in features], zones, changes)
        for layer, features in layers.items()
        for key in dict.fromkeys(key for feature in features for key in feature.labels)
    ]
    if not attempts:
        raise refusal(file, None, "The features have no ids or properties.", "Export them with the regions' codes.")
    best = max(attempts, key=lambda attempt: attempt.merit)
    allowed = [attempt for attempt in attempts if code in (None, attempt.key)]
    if not allowed:
        keys = list(dict.fromkeys(attempt.key for attempt in attempts))
        remedy = _advice(best) if best.found else f"{suggest(code or '', keys)}They have {some(keys, 12)}."
        raise refusal(file, None, f"No feature has '{code}', which the setting map.code names.", remedy)
    chosen = max(allowed, key=lambda attempt: attempt.merit)
    features = layers[chosen.layer]

    match = Match({}, [], [])
    for feature, owner in zip(features, chosen.owners, strict=True):
        (match.polygons.setdefault(zones[owner], []) if owner else match.spare).extend(feature.polygons)
    spare = [f.labels.get(chosen.key) or "(blank)" for f, own in zip(features, chosen.owners, strict=True) if not own]
    missing = [region.code for region in regions if zones[region.code] not in match.polygons]
    advice = _advice(best) if best.found > chosen.found else "Correct the codes, or use a map of the same boundaries."
    if not chosen.found:
        sides = f"Its '{chosen.key}' has {some(spare, 3)}, and the study has {some(missing, 3)}."
        match.notes.append(f"{file} matches no region, so the report has no map. {sides} {advice}")
        return match
    if len(layers) > 1 or (code is None and chosen.key != "id"):
        within = f" in the object '{chosen.layer}'" * (len(layers) > 1)
        match.notes.append(f"{file}: regions are matched by '{chosen.key}'{within}.")
    if code is None and (rival := next((other for other in attempts if _contradicts(other, chosen)), None)):
        match.notes.append(
            f"{file} is matched by '{chosen.key}', but '{rival.key}' fits as many regions, and puts them in "
            "other places. Name the right one with the setting map.code."
        )
    if missing:
        count = f"{len(missing):,} of the {len(regions):,} regions"
        match.notes.append(f"{file} has no shape for {count}: {some(missing)}. {advice}")
    if spare:
        count = f"{len(spare):,} of its {len(features):,} shapes"
        match.notes.append(f"{file} has no region of the study for {count}: {some(spare)}.")
    match.notes.extend(f"{file}: {note}" for note in _on_changes(chosen, changes))
    return match


def _identifier(regions: list[Region], changes: RegionChanges) -> Callable[[str], str | None]:
    """Return the function that finds a label's region: by code, then whatever its case and zeros, then by name."""
    codes = {region.code for region in regions} | {code for row in changes.rows for code in (row.old, row.new)}
    loosely = _unique((region.name, region.code) for region in regions) | _unique((code, code) for code in codes)
    return lambda label: label if label in codes else loosely.get(_loose(label)) if label else None


def _loose(label: str) -> str:
    return label.lstrip("0") or "0" if label.isdecimal() else label.casefold()


def _unique(pairs: Iterable[tuple[str, str]]) -> dict[str, str | None]:
    """Codes by their loose labels. A label that would fit two regions fits none."""
    found: dict[str, str | None] = {}
    for label, code in pairs:
        found[_loose(label)] = None if _loose(label) in found else code
    return found


def _attempt(layer: str, key: str, codes: list[str | None], zones: dict[str, int], changes: RegionChanges) -> Attempt:
    """A map does not say its date, so the boundaries after each change are tried, the latest first."""

    def heir(code: str | None, year: int) -> str | None:
        if code in changes.by_region:
            shares = changes.shares(code, year)
            code = next((new for new, share in shares.items() if share >= NEARLY_ALL), code if code in shares else None)
        return code if code in zones else None

    years = [LATEST, *sorted({row.year - 1 for row in changes.rows if row.year}, reverse=True)]
    dated = (Attempt(layer, key, codes, [heir(code, year) for code in codes], year) for year in years)
    return max(dated, key=lambda attempt: (attempt.found, -attempt.owners.count(None)))


def _contradicts(other: Attempt, chosen: Attempt) -> bool:
    """Ids that only number the features can pass for codes that are numbers."""
    is_as_good = other.layer == chosen.layer and other.found == chosen.found
    return is_as_good and any(a and b and a != b for a, b in zip(other.owners, chosen.owners, strict=True))


def _advice(best: Attempt) -> str:
    return f"'{best.key}' would match {best.found:,} of the regions: set map.code = \"{best.key}\"."


def _on_changes(chosen: Attempt, changes: RegionChanges) -> list[str]:
    pairs = [(code, owner) for code, owner in zip(chosen.codes, chosen.owners, strict=True) if code]
    heirs = dict.fromkeys(owner for code, owner in pairs if owner and owner != code)
    shared = [shares for code, _ in pairs if len(shares := changes.shares(code, chosen.year)) > 1]
    inexact = dict.fromkeys(new for shares in shared for new in shares if new in chosen.owners)
    notes = [f"the shapes of former regions are drawn for {some(heirs)}."] * bool(heirs)
    return notes + [f"a shape cannot be divided, so the borders of {some(inexact)} are old ones."] * bool(inexact)
