"""What the components of change have failed to explain in the past, and so may fail to explain again.

A gap is a published stock less the one that births, deaths and migration lead to. Other change is part of it, since a
projection takes that as zero. After each projected period a draw multiplies its stocks by

    1 + sum over past periods t of z[t] G[t] / sqrt(periods)

where z is standard normal, and G is the gap as a share of the stock. One z serves all regions and ages, so gaps that
came together in the past come together again.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.findings import Finding, places
from popaccounts.model.inputs import Period
from popaccounts.model.knowns import Knowns
from popaccounts.model.results import Accounts

BREAK_SHARE, BREAK_PEOPLE, BREAK_TIMES_USUAL = 0.01, 100, 10
"""A gap in a region's total is taken for a change of boundaries if it is above all three: this share of the region for
each year, this many people, and this many times the median share of all regions and periods."""


class PastGaps(NamedTuple):
    """One period's gaps, and the final stocks with those gaps closed. Both are (accounts, zones)."""

    gap: Floats
    stock: Floats


def past_gaps(accounts: Accounts, published: Knowns) -> PastGaps:
    """The gaps of finished accounts. Where no stock is `published`, only other change counts."""
    shape, final, stated = accounts.layout.shape, accounts.margins.final, accounts.published_finals(published)
    stock = np.where(np.isnan(stated), final, stated)
    gap = stock - final
    gap[:, shape.zones.inside] += accounts.region_sums().other_change.reshape(shape[0], -1)
    return PastGaps(shape.without_outside(gap), shape.without_outside(stock))


def gap_patterns(past: Mapping[Period, PastGaps]) -> tuple[Floats, list[Finding]]:
    """G / sqrt(periods) as (periods, accounts, zones), and a finding for each gap that is left out as a break."""
    periods = list(past)
    gap, stock = (np.array(own) for own in zip(*past.values(), strict=True))
    # Against the mean of the two stocks, and at least one person, so that a nearly empty cohort gives no huge share.
    size = stock - gap / 2
    total, people = gap.sum(axis=1), size.sum(axis=1)
    share = ratio(np.abs(total), people)
    usual = np.median(share[people > 0]) if (people > 0).any() else 0
    is_break = (share > max(BREAK_SHARE * periods[0].years, BREAK_TIMES_USUAL * usual)) & (abs(total) > BREAK_PEOPLE)
    findings = [
        Finding(
            "gap_left_out",
            f"In {periods[at]}, a change of {total[at, zone]:+,.0f} people ({share[at, zone]:.1%}) is not explained by "
            "births, deaths and migration. It is taken for a change of boundaries, and does not widen the intervals.",
            None,
            zone,
        )
        for at, zone in places(is_break)
    ]
    return gap / np.maximum(size, 1) * ~is_break[:, None] / np.sqrt(len(periods)), findings
