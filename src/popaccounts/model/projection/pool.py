"""Projects migration through the pool, so that nobody is gained or lost between the regions.

Out-migration is held as rates, like emigration. In-migration cannot be held as well, or the two would drift apart. So
all who enter the pool, of each sex and cohort, are given to the regions in the shares that these had in the base.
"""

from collections.abc import Sequence

import numpy as np

from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.barred import barred_cells
from popaccounts.model.codes import Component, Method
from popaccounts.model.knowns import KNOWN_KEY, Knowns
from popaccounts.model.projection.base import Observed
from popaccounts.model.projection.smoothing import Smoother
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.model.zones import OTHER_REGIONS, Shape


def pool_shares(base: Sequence[Observed], scheme: AgeScheme, smoother: Smoother | None = None) -> Knowns:
    """Each region's share of each account's pool, from the in-migrants of the `base` periods.

    An account that had none takes the shares of all accounts together, and failing that those of the population.
    """
    shape = scheme.layout.shape
    events = Knowns.concat([period.events for period in base])
    own = arrivals = _by_state(events, shape)
    people = shape.without_outside(np.maximum(np.sum([period.at_risk for period in base], axis=0), 0))
    method = Method.POOL_SHARE
    if smoother:
        events = events.summed("value", *KNOWN_KEY)
        if (smoothed := smoother.values(events.take(events.value > 0), people)) is not None:
            own, method = _by_state(smoothed, shape), Method.SMOOTHED_POOL_SHARE
    has_own = own.sum(axis=2) > 0
    weights = np.where(has_own[:, :, None], own, (arrivals if arrivals.any() else people).sum(axis=(0, 1)))
    shares = ratio(weights, weights.sum(axis=2, keepdims=True)) * scheme.rows_holding(Component.IN_MIGRATION)[..., None]
    factor = np.ones(shares.shape[:2])
    if barred := barred_cells(scheme.layout):
        # Borrowed shares may be those of states that this cohort cannot enter.
        shares = shares * ~barred.kinds[:, shape.zones.numbers[OTHER_REGIONS]][barred.kind]
        factor = ratio(factor, shares.sum(axis=2))
    born, account, region = (index.astype(np.int32) for index in shares.nonzero())
    held = Knowns(
        account,
        Component.IN_MIGRATION,
        np.full_like(region, shape.zones.numbers[OTHER_REGIONS]),
        region,
        shares[born, account, region] * factor[born, account],
        np.where(has_own[born, account], np.int8(method), np.int8(Method.BORROWED_POOL_SHARE)),
        born=born == 1,
        is_rate=True,
        is_moves=True,
        factor=factor[born, account],
    )
    return scheme.flows_by_final_age(held)


def _by_state(arrivals: Knowns, shape: Shape) -> Floats:
    """(initial states, accounts, zones)"""
    return np.maximum([arrivals.take(arrivals.born == born).by_region(shape) for born in (False, True)], 0)


def summing_to_one(held: Knowns, changed: Knowns, shape: Shape) -> Knowns:
    """Shares that a scenario has `changed`, scaled to add up to 1 again. Where it leaves none, those `held` stand."""
    row = 2 * changed.account + changed.born
    total = sum_by(row, changed.value, (2 * shape[0],))[row]
    factor = ratio(np.ones(len(total)), total)
    scaled = changed.with_columns(value=changed.value * factor, factor=changed.factor * factor)
    return Knowns.concat([scaled.take(total > 0), held.take(total <= 0)])
