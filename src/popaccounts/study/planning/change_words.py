"""Puts a change to a projection into words, for its notes and its list of assumptions."""

from popaccounts.errors import some
from popaccounts.study.settings import ChangeSettings

SUBJECTS = {"migration": "migration between regions", "deaths": "mortality", "births": "fertility"}


def in_words(change: ChangeSettings) -> str:
    """Such as "mortality at ages 65+ falls by 1% a year from 2030"."""
    ages = [change.ages] if isinstance(change.ages, str) else change.ages
    effects = [f"is multiplied by {change.scale:g}"] * (change.scale != 1 or not change.trend)
    if change.trend:
        effects.append(f"{'rises' if change.trend > 0 else 'falls'} by {100 * abs(change.trend):g}% a year")
    parts = [
        SUBJECTS.get(change.component, change.component),
        change.regions and f"{'out of' if change.component == 'migration' else 'in'} {some(change.regions)}",
        change.destinations and f"to {some(change.destinations)}",
        ages and f"at ages {some(ages)}",
        change.sexes and f"({some(change.sexes)})",
        " and ".join(effects),
        change.first_year and f"from {change.first_year}",
        change.until and f"until {change.until}",
    ]
    return " ".join(part for part in parts if isinstance(part, str) and part)
