"""Makes in and out totals into targets that a matrix with an empty diagonal can meet.

Those who leave one region enter another, so the in totals are scaled to the sum of the out totals. And those who leave
a region must be among the arrivals of the others, so its in and out together cannot exceed all migrants. Only one
region can break that rule. Taking its excess off both of its totals mends it, and leaves its net migration as it was.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Flags, Floats, Ints, ratio
from popaccounts.model.zones import Zones

DUST = 1e-11
"""As a share of all migrants. Less than this is floating point, and not people."""


class MatrixTargets(NamedTuple):
    """What the matrices are fitted to. Arrays by zone are (blocks, zones)."""

    leaving: Floats
    arriving: Floats
    scale: Floats
    """The factor on the in totals. Without barred routes, it is the same for all the zones of a block."""
    hub: Flags
    """The region, if there is one, at one end of every migrant's route. The other regions then exchange nobody."""


def reachable_targets(leaving: Floats, arriving: Floats) -> MatrixTargets:
    """The targets for these totals. A block that has only departures, or only arrivals, gets none."""
    leaving, arriving = (np.where(own > DUST * own.sum(axis=1, keepdims=True), own, 0) for own in (leaving, arriving))
    has_both = (leaving.sum(axis=1) > 0) & (arriving.sum(axis=1) > 0)
    scale = np.where(has_both, ratio(leaving.sum(axis=1), arriving.sum(axis=1)), 1)
    leaving, arriving = leaving * has_both[:, None], arriving * (scale * has_both)[:, None]
    migrants, involved = leaving.sum(axis=1, keepdims=True), leaving + arriving
    is_busiest = np.arange(leaving.shape[1]) == involved.argmax(axis=1)[:, None]
    hub = is_busiest & (involved > (1 - DUST) * migrants)
    others_out, others_in = ((own * ~hub).sum(axis=1, keepdims=True) for own in (leaving, arriving))
    return MatrixTargets(
        np.where(hub, others_in, leaving),
        np.where(hub, others_out, arriving),
        scale[:, None] * np.ones_like(leaving),
        hub,
    )


def within_bars(
    plain: MatrixTargets, leaving: Floats, arriving: Floats, barred: Flags, kind: Ints, zones: Zones
) -> MatrixTargets:
    """The targets where some routes are `barred`, (kinds, origins, destinations). Each block has one `kind`.

    Bars can cut a matrix into parts that share no row or column: all who leave marriage become divorced or widowed, and
    all who leave any other state marry. Each part must then add up by itself. A block with no bars stays `plain`.
    """
    from scipy.sparse import block_array, csr_array
    from scipy.sparse.csgraph import connected_components

    targets, is_state = deepcopy(plain), ~zones.is_outside(np.arange(len(zones)))
    between = np.outer(is_state, is_state) & ~np.eye(len(zones), dtype=bool)
    for number in np.intersect1d(kind, np.flatnonzero((barred & between).any(axis=(1, 2)))):
        these, routes = kind == number, csr_array(between & ~barred[number])
        count, part = connected_components(block_array([[None, routes], [routes.T, None]]))
        rows, columns = (np.arange(count)[:, None, None] == own for own in np.split(part, 2))
        own = reachable_targets(
            *((side * totals[these]).reshape(-1, len(zones)) for side, totals in ((rows, leaving), (columns, arriving)))
        )
        by_part = (own.leaving, rows), (own.arriving, columns), (own.scale, columns)
        for whole, (figures, side) in zip(targets, by_part, strict=False):
            whole[these] = (figures.reshape(count, -1, len(zones)) * side).sum(axis=0)
        targets.hub[these] = False
    return targets
