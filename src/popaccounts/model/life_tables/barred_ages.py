"""Keeps a life table's moves out of the ages at which they are barred.

A cohort crosses two age intervals, and a life table gives half of its moves to each. If marriage is barred under 15,
those of the cohort aged 10-14 all happened at 15-19, and are counted there.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.barred import barred_at
from popaccounts.model.life_tables.chances import Fallback
from popaccounts.model.zones import Zones


def moves_at_open_ages(moves: Floats, ages: Sequence[Age], zones: Zones) -> Floats:
    """`moves`, (ages, regions, regions), with those of a barred interval in the next, or else in the one before."""
    if not zones.states.bars:
        return moves
    barred = _barred(ages[: len(moves)], zones)
    return np.asarray(moves * ~barred + sum(_passed_on(moves, barred)))


def chances_at_open_ages(chances: Floats, ages: Sequence[Age], zones: Zones) -> Floats:
    """The same for `chances` of (ages, survival or death, regions, regions). The chance of staying makes up for it."""
    if not zones.states.bars:
        return chances
    barred, stay = _barred(ages[: len(chances)], zones), np.arange(len(zones.regions))
    changed = chances * ~barred[:, None]
    changed[:, :, stay, stay] += (chances * barred[:, None]).sum(axis=3)
    added = np.asarray(sum(_passed_on(chances.sum(axis=1), barred)))
    # Only those who would have stayed and survived can make the moves that are passed on.
    wanted, staying = added.sum(axis=2), changed[:, 0, stay, stay]
    taken = np.minimum(wanted, staying)
    changed[:, 0] += added * (taken / np.where(wanted > 0, wanted, 1))[..., None]
    changed[:, 0, stay, stay] -= taken
    return changed


def matters(fallback: Fallback, zones: Zones) -> bool:
    """Whether a fallback is worth a finding. It is not if the state is empty because nobody can have entered it yet."""
    born_into, region = zones.states.born_into, fallback.region
    if fallback.kind != "nobody_at_risk" or born_into is None or region is None or region + 1 == born_into:
        return True
    return bool(barred_at(zones, Age(0, fallback.age + 1))[zones.inside, region + 1].sum() < len(zones.regions) - 1)


def _barred(ages: Sequence[Age], zones: Zones) -> Flags:
    return np.stack([barred_at(zones, age)[zones.inside, zones.inside] for age in ages])


def _passed_on(figures: Floats, barred: Flags) -> Iterator[Floats]:
    """What each open interval takes from a barred one before it, and then from a barred one after it."""
    left, nothing = figures * barred, np.zeros_like(figures[:1])
    onward = left[:-1] * ~barred[1:]
    yield np.concatenate([nothing, onward])
    left[:-1] -= onward
    yield np.concatenate([left[1:] * ~barred[:-1], nothing])
