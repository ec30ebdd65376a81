"""Works out which cells of the accounts the table `barred` keeps at zero.

A route from one zone to another is barred to a cohort if it is barred at every age that the cohort can have. Several
rows of the table may cover those ages between them. Staying in a state is never barred.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.arrays import Flags, Ints
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.layout import Layout
from popaccounts.model.zones import OTHER_REGIONS, Zones

EVERY_AGE = Age(0, OPEN)


def barred_at(zones: Zones, ages: Age, born: bool = False) -> Flags:
    """(origins, destinations): the routes that are barred at all of these `ages`, or to infants if `born`."""
    bars, ages = zones.states.bars, EVERY_AGE if ages == ALL else ages
    spans = {bar.ages for bar in bars}
    # A gap in the cover can begin only at the first age, or where a bar ends.
    tested = {ages.lower} | {span.upper for span in spans if ages.lower < span.upper < ages.upper}
    barred = np.ones((len(zones), len(zones)), bool)
    for age in tested:
        active = {span for span in spans if span == ALL or span.lower <= age < span.upper or (born and span == BORN)}
        barred &= _routes(zones, np.array([bar[:2] for bar in bars if bar.ages in active], int).reshape(-1, 2))
    if (pool := zones.numbers.get(OTHER_REGIONS)) and len(zones.regions) > 1:
        # The pool stands for any other state, so it is closed to a state only if all the others are.
        inside, others = barred[zones.inside, zones.inside], len(zones.regions) - 1
        barred[zones.inside, pool], barred[pool, zones.inside] = (inside.sum(axis=axis) == others for axis in (1, 0))
    return barred


def _routes(zones: Zones, ends: Ints) -> Flags:
    """(origins, destinations): the routes that these pairs of ends name."""
    # `ANY` is -1, and so marks the extra row or column.
    named = np.zeros((len(zones) + 1,) * 2, bool)
    named[ends[:, 0], ends[:, 1]] = True
    is_state = ~zones.is_outside(np.arange(len(zones)))
    by_origin = named[:-1] | (named[-1] & is_state[:, None])
    return (by_origin[:, :-1] | (by_origin[:, -1:] & is_state)) & ~np.eye(len(zones), dtype=bool)


def ages_of(cohort: Age, years: int, age_at: str) -> Age:
    """The ages that a cohort can have at the `start` of a period, at its `end`, or at an `event` within it."""
    if cohort == BORN:
        return Age(0, 1 if age_at == "start" else years)
    later = cohort.after(years)
    return {"start": cohort, "end": later}.get(age_at, Age(cohort.lower, later.upper))


class BarredCells(NamedTuple):
    """The barred routes of each account of a period. Most accounts share theirs with others."""

    kinds: Flags
    """(kinds, origins, destinations)"""
    kind: Ints
    """(initial states, accounts)"""

    def has(self, account: Any, born: Any, origin: Any, destination: Any) -> Flags:
        """Whether each of these routes is barred in its account and initial state."""
        barred: Flags = self.kinds[self.kind[np.asarray(born, np.intp), account], origin, destination]
        return barred

    def among(self, rows: Any) -> Flags:
        """For each row of some cells or known values, whether it is on a barred route."""
        return self.has(rows.account, rows.born, rows.origin, rows.destination)


@lru_cache(maxsize=4)
def barred_cells(layout: Layout) -> BarredCells | None:
    """The barred routes of a period's accounts. None in a study that has no bars."""
    zones = layout.zones
    if not zones.states.bars:
        return None
    kinds: dict[bytes, int] = {}

    def kind_of(cohort: Age) -> int:
        routes = barred_at(zones, ages_of(cohort, layout.years, zones.states.age_at), cohort == BORN)
        return kinds.setdefault(routes.tobytes(), len(kinds))

    existed = np.repeat([kind_of(cohort) for cohort in layout.cohorts], len(layout.sexes))
    kind = np.stack([existed, np.full_like(existed, kind_of(BORN))])
    return BarredCells(np.frombuffer(b"".join(kinds), bool).reshape(-1, len(zones), len(zones)), kind)


def is_barred(rows: Any, layout: Layout) -> Flags:
    """For each row of some cells or known values of a period, whether it is on a barred route."""
    barred = barred_cells(layout)
    return barred.among(rows) if barred else np.zeros(len(rows), bool)


def out_of_reach(layout: Layout) -> Flags:
    """(initial states, accounts, zones): the rows that nobody born in the study can have come to start in."""
    born_into, barred = layout.zones.states.born_into, barred_cells(layout)
    empty = np.zeros((2, *layout.shape), bool)
    if born_into is None:
        return empty
    empty[1] = True
    if barred and layout.cohorts[0].lower == 0:
        inside = layout.zones.inside
        closed = np.zeros((len(barred.kinds), len(layout.zones)), bool)
        closed[:, inside] = barred.kinds[:, inside, inside].sum(axis=1) == layout.regions - 1
        # A cohort's starters have been infants, and each of the younger cohorts.
        earlier = np.r_[barred.kind[1, : len(layout.sexes)], barred.kind[0, : -len(layout.sexes)]]
        empty[0] = np.logical_and.accumulate(closed[earlier])
    empty[:, :, born_into] = False
    return empty


def require_none_barred(listing: Callable[[], list[Cells]], layout: Layout, period: str) -> None:
    """Raise `RunError` if a remainder has put people into a barred cell, as only contradictory tables can."""
    for cells in listing() if layout.zones.states.bars else ():
        if len(barred := cells.take(is_barred(cells, layout) & (np.abs(cells.people) > NOTICEABLE**2))):
            origin, destination = (layout.zones.codes[end[0]] for end in (barred.origin, barred.destination))
            raise RunError(
                f"The tables of {period} can be met only if {barred.people[0]:,.6g} people of the account "
                f"({layout.describe(barred.account[0])}) go from {origin} to {destination}, which is barred. "
                "Correct the totals of those states, or lift the bar."
            )
