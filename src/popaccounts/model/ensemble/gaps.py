"""What the components of change have failed to explain in the past, and so may fail to explain again.

A gap is a published stock less the one that births, deaths and migration lead to. Other change is part of it, since a
projection takes that as zero. After each projected period a draw multiplies its stocks by

    1 + sum over past periods t of z[t] G[t] / sqrt(periods)

where z is standard normal, and G is the gap as a share of the stock. One z serves all regions and ages, so gaps that
came together in the past come together again. Changes of boundaries are left out: they are no errors.
"""

from collections.abc import Sequence

import numpy as np

from popaccounts.model.arrays import Floats
from popaccounts.model.findings import Finding
from popaccounts.model.knowns import Knowns
from popaccounts.model.results import Accounts


def gap_shares(accounts: Accounts, published: Knowns, doubts: Sequence[Finding]) -> Floats:
    """G of a period's finished accounts, as (accounts, zones). Where no stock is `published`, only other change counts.

    It is zero in the regions whose boundaries the period's `doubts` take to have changed.
    """
    shape, final, stated = accounts.layout.shape, accounts.margins.final, accounts.published_finals(published)
    stock = np.where(np.isnan(stated), final, stated)
    gap = stock - final
    gap[:, shape.zones.inside] += accounts.region_sums().other_change.reshape(shape[0], -1)
    for doubt in doubts:
        if doubt.kind == "boundary_change" and doubt.region is not None:
            gap[:, [doubt.region, *doubt.other_regions]] = 0
    # Against the mean of the two stocks, and at least one person, so that a nearly empty cohort gives no huge share.
    return shape.without_outside(gap / np.maximum(stock - gap / 2, 1))
