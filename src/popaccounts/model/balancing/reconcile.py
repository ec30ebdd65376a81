"""Makes the row and column targets of each matrix add up alike, which balancing needs.

Everyone who starts must end somewhere, but published stocks and flows seldom agree on how many that is. The gap goes to
the totals that the user trusts least, by default the emigrants.
"""

from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.balancing.feasibility import FLOAT_NOISE
from popaccounts.model.balancing.frame import Frame
from popaccounts.model.balancing.options import GapRule
from popaccounts.model.codes import EXTERNAL, Side


class Reconciled(NamedTuple):
    """Targets that add up alike, as (matrices, rows) and (matrices, columns)."""

    rows: Floats
    columns: Floats
    spilled: Floats
    """By matrix: what the rule's own totals could not take, and the opposite ones took."""


def reconcile(rows: Floats, columns: Floats, frame: Frame, rule: GapRule) -> Reconciled:
    """Close each matrix's gap by changing the totals that `rule` names. The targets are (matrices, lines)."""
    immigrants, emigrants = frame.rows.region == EXTERNAL, frame.columns.region == EXTERNAL
    surviving = frame.columns.side == Side.SURVIVED
    first_immigrants = immigrants & (frame.rows.side == frame.rows.side[:, :1])
    from_outside, to_outside = (frame.layout.zones.is_outside(lines.region) for lines in (frame.rows, frame.columns))
    gap = _gap(rows, columns)
    if rule == "none":
        return Reconciled(rows, columns, np.zeros_like(gap))
    if rule == "final_populations":
        return Reconciled(rows, _moved(columns, surviving & ~to_outside, surviving & ~to_outside, gap), 0 * gap)

    def take_gap(
        own: Floats, other: Floats, outside: Flags, opposite: Flags, fallback: Flags, opposite_fallback: Flags
    ) -> tuple[Floats, Floats, Floats]:
        # Those who come from outside must end inside, and the reverse, so neither total can be too large.
        own_beyond, other_beyond = (to_outside, from_outside) if rule == "emigrants" else (from_outside, to_outside)
        room = (own * ~own_beyond).sum(axis=1) - (other * other_beyond).sum(axis=1)
        other = _moved(other, opposite, opposite, np.minimum(room, 0))
        own = _moved(own, outside, fallback, _gap(other, own))
        spilled = _gap(own, other)
        return own, _moved(other, opposite, opposite_fallback, spilled), spilled

    if rule == "emigrants":
        columns, rows, spilled = take_gap(columns, rows, emigrants, immigrants, emigrants & surviving, first_immigrants)
    else:
        rows, columns, spilled = take_gap(rows, columns, immigrants, emigrants, first_immigrants, emigrants & surviving)
    return Reconciled(rows, columns, spilled)


def widened(wanted: Reconciled, frame: Frame, people: Floats) -> Reconciled:
    """Add as many immigrants as surviving emigrants to each matrix.

    Nobody changes cohort, so a matrix of all ages can need immigrants at one age and emigrants at another.
    """
    immigrants = frame.rows.region == EXTERNAL
    emigrants = (frame.columns.region == EXTERNAL) & (frame.columns.side == Side.SURVIVED)
    rows, columns = (
        _moved(wanted.rows, immigrants, immigrants, people),
        _moved(wanted.columns, emigrants, emigrants, people),
    )
    return Reconciled(rows, columns, wanted.spilled + people)


def _gap(these: Floats, those: Floats) -> Floats:
    gap = these.sum(axis=1) - those.sum(axis=1)
    return np.where(np.abs(gap) > FLOAT_NOISE * these.sum(axis=1), gap, 0)


def _moved(targets: Floats, among: Flags, fallback: Flags, change: Floats) -> Floats:
    """Spread a change in proportion, down to zero at most. Where all are zero, evenly over `fallback`."""
    chosen = targets * among
    total = chosen.sum(axis=1, keepdims=True)
    shares = np.where(total > 0, ratio(chosen, total), fallback / fallback.sum(axis=1, keepdims=True))
    new_total = total + change[:, None]
    new_total[new_total <= FLOAT_NOISE * targets.sum(axis=1, keepdims=True)] = 0
    return np.where(among & (change[:, None] != 0), shares * new_total, targets)
