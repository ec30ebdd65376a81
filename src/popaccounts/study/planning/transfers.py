"""Finds changes of boundaries that a study does not state, from the gaps that they leave.

When land passes from one region to another, the closing stocks are on the new boundaries, and the opening stocks and
flows on the old. So one region falls short by as many people as the other has too many, in that one period.
"""

import csv
import io
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from popaccounts.model.arrays import Floats
from popaccounts.model.codes import POOL_FLOWS, Component
from popaccounts.model.inputs import Period
from popaccounts.study.identity import Identity
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import tables_feeding

FEWEST_PEOPLE = 100
LEAST_SHARE = 0.005
"""Of the smaller region's people."""
TIMES_USUAL = 20
"""A large gap is this many times the median one."""
LEFT_OVER = {2: 0.03, 3: 0.01}
"""By the number of regions: the share of the largest gap by which they may fail to cancel."""
MOST_RIVALS = 4
"""Where more regions than these have a gap of about the same size, two will cancel by chance."""
MOST_TRIED = {2: 60, 3: 10}
"""By the number of regions: among how many of the largest gaps they are sought."""


def doubt_transfers(survey: Survey, identity: Identity) -> None:
    """Raise the finding `boundary_change` for each set of regions whose large gaps cancel."""
    periods = sorted(identity.periods())
    # Without internal migration the gaps are the migrants, who also cancel.
    if not periods or not set(identity.tables) & set(tables_feeding(Component.MIGRATION, *POOL_FLOWS)):
        return
    expected = np.array([identity.expected(period) for period in periods])[:, 1:]
    gaps = np.array([identity.total("population", period.closing) for period in periods])[:, 1:] - expected
    for at, period in enumerate(periods):
        for regions in _cancelling(gaps, at, expected[at]):
            codes = [survey.inputs.zones[region + 1] for region in regions]
            message = _in_words(codes, gaps[at, regions], expected[at, regions], period)
            survey.doubt("boundary_change", message, period, *(region + 1 for region in regions))


def _cancelling(gaps: Floats, at: int, people: Floats) -> Iterator[list[int]]:
    """Yield two regions, or one with two others, largest gap first. `gaps` is (periods, regions), `at` the period."""
    gap, size, taken = gaps[at], np.abs(gaps[at]), set[int]()
    large = [region for region in np.argsort(-size)[: MOST_TRIED[2]].tolist() if size[region] >= FEWEST_PEOPLE]
    for number, left_over in LEFT_OVER.items():
        sets = np.array(list(combinations(large[: MOST_TRIED[number]], number)), int).reshape(-1, number)
        misfits = np.abs(gap[sets].sum(axis=1)) / size[sets[:, 0]]
        cancel = (gap[sets[:, 1:]] * gap[sets[:, :1]] < 0).all(axis=1) & (misfits <= left_over)
        for _, own in sorted(zip(misfits[cancel].tolist(), sets[cancel].tolist(), strict=True)):
            if not taken & set(own) and _stands_out(np.abs(gaps), at, own, people):
                taken |= set(own)
                yield own


def _stands_out(sizes: Floats, at: int, regions: list[int], people: Floats) -> bool:
    least, largest = sizes[at, regions].min(), sizes[at, regions].max()
    other_regions, other_periods = np.delete(sizes[at], regions), np.delete(sizes[:, regions], at, axis=0)
    usual = [np.median(own) for own in (other_periods, np.delete(sizes, regions, axis=1)) if own.size]
    rivals = np.count_nonzero((other_regions > least / 2) & (other_regions < largest * 2))
    is_large = least >= LEAST_SHARE * people[regions].min() and least >= TIMES_USUAL * max(usual, default=np.inf)
    return bool(is_large and rivals <= MOST_RIVALS)


def _in_words(codes: list[str], gaps: Floats, people: Floats, period: Period) -> str:
    """The share is that of the people whom the giver would have had at the end, since its flows are moved too."""
    rows: list[tuple[str, str, float]] = []
    moved = np.abs(gaps[1:]) * (1 + abs(gaps[0] / gaps[1:].sum())) / 2
    for giver in np.flatnonzero(gaps < 0):
        parts = dict(zip(codes[1:], moved, strict=True)) if giver == 0 else {codes[0]: moved[giver - 1]}
        shares = {code: round(min(part / people[giver], 1), 7) for code, part in parts.items()}
        rows += [
            (codes[giver], new, share) for new, share in (shares | {codes[giver]: 1 - sum(shares.values())}).items()
        ]
    text = io.StringIO()
    csv.writer(text).writerows((old, new, f"{share:.7f}", period.end) for old, new, share in rows)
    givers, takers = (" and ".join(np.array(codes)[side]) for side in (gaps < 0, gaps > 0))
    misses = ", ".join(f"{code} by {gap:+,.0f}" for code, gap in zip(codes, gaps, strict=True))
    return (
        f"The stocks of {period.end} differ from what the flows give: {misses}. That looks like a transfer of about "
        f"{moved.sum():,.0f} people from {givers} to {takers}. If a boundary moved, give region_changes.csv "
        f"these rows, under the header old_region,new_region,share,year: {'; '.join(text.getvalue().splitlines())}"
    )
