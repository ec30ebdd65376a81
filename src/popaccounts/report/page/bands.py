"""Gathers a study's ages into a few broad bands, so that every place of a large study has room for its own."""

from dataclasses import dataclass

import sqlalchemy as sa

from popaccounts.store.bulk import fetch_rows

LIMITS = (15, 25, 45, 65)
"""A band starts with the first age group that starts at one of these ages, or after it."""


@dataclass(frozen=True)
class Band:
    """Some neighbouring age groups. `condition` is the SQL that picks their rows."""

    label: str
    condition: str


def age_bands(connection: sa.Connection, view: str, run_id: int) -> list[Band]:
    """Return the bands for a view's `age_from` and `age_to`, youngest first. A run with one age group has none."""
    query = f"SELECT DISTINCT age_from, age_to FROM {view} WHERE run_id = :run_id AND age_from IS NOT NULL ORDER BY 1"
    groups = fetch_rows(connection, query, run_id=run_id)
    by_band: dict[int, list[dict[str, int]]] = {}
    for group in groups:
        by_band.setdefault(sum(group["age_from"] >= limit for limit in LIMITS), []).append(group)
    bands = []
    for own in by_band.values():
        first, last = own[0]["age_from"], own[-1]["age_to"]
        # Those born in the period have negative ages at its start.
        label = f"{max(first, 0)}+" if last is None else "born" if last < 0 else f"{max(first, 0)}-{last}"
        bands.append(Band(label, f"age_from BETWEEN {first} AND {own[-1]['age_from']}"))
    return bands if len(bands) > 1 else []


def by_band(figure: str, bands: list[Band], name: str = "band") -> dict[str, str]:
    """Return an extract's measures for the sum of a figure in each band: `band_0`, `band_1` and so on."""
    return {
        f"{name}_{number}": f"sum(CASE WHEN {band.condition} THEN {figure} ELSE 0 END)"
        for number, band in enumerate(bands)
    }
