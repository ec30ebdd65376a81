"""Makes in and out totals into targets that a matrix with an empty diagonal can meet.

Those who leave one region enter another, so the in totals are scaled to the sum of the out totals. And those who leave
a region must be among the arrivals of the others, so its in and out together cannot exceed all migrants. Only one
region can break that rule. Taking its excess off both of its totals mends it, and leaves its net migration as it was.
"""

from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Flags, Floats, ratio

DUST = 1e-11
"""As a share of all migrants. Less than this is floating point, and not people."""


class MatrixTargets(NamedTuple):
    """What the matrices are fitted to. Arrays by zone are (blocks, zones)."""

    leaving: Floats
    arriving: Floats
    scale: Floats
    """(blocks,): the factor on the in totals."""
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
    return MatrixTargets(np.where(hub, others_in, leaving), np.where(hub, others_out, arriving), scale, hub)
