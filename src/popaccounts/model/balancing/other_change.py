"""Meets the published final populations by adding each gap to other change, as offices do after a census.

Scaling would spread a gap over the migrants and the deaths. This leaves all of those as they are. A region that is
short gains people from the zone `adjustment`, and one that has too many loses stayers to it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from popaccounts.model.accounts import CELL_KEY, ROUNDING, Cells
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.balancing.margins import BalancedMargins
from popaccounts.model.codes import Component, Method, Side, TargetSource
from popaccounts.model.inputs import Inputs, Period, Rows
from popaccounts.model.keys import match
from popaccounts.model.knowns import Knowns
from popaccounts.model.stages import Estimated, StageResult
from popaccounts.model.zones import CORRECTIONS

ANY_MOTHER = tuple(name for name in CELL_KEY if name != "mother_age")


@dataclass(frozen=True)
class AddingOtherChange:
    """The stage for `balance.method = "other_change"`."""

    name: ClassVar[str] = "balance"
    activity: ClassVar[str] = "adding the gaps to other change"
    takes_all_accounts: ClassVar[bool] = False

    def read(self, inputs: Inputs, period: Period) -> dict[str, Rows]:
        """It needs only the known final populations."""
        return {}

    def apply(self, estimate: Estimated, tables: Mapping[str, Rows]) -> StageResult:
        """The cells with new other change and stayers in each region that missed its published population."""
        return with_gaps_as_other_change(estimate, estimate.knowns.of(Component.FINAL_POPULATION), TargetSource.GIVEN)


def with_gaps_as_other_change(estimate: Estimated, finals: Knowns, source: TargetSource) -> StageResult:
    """Meet these final populations, which came from this `source`, by other change and stayers alone."""
    scheme, cells = estimate.group.scheme, Cells.concat(estimate.cells)
    layout = scheme.layout
    shape, outside = layout.shape, layout.zones.numbers[CORRECTIONS]
    wanted, estimated = finals.by_region(shape), scheme.final_stocks(cells)
    gap = np.where(finals.covers(shape), wanted - estimated, 0)
    missed = np.abs(gap) > 10 * ROUNDING * np.maximum(wanted, 1)

    # In an account of all ages, the gap goes to those who existed.
    account, region = (index.astype(np.int32) for index in missed.nonzero())
    gaps = Cells(account, layout.is_born[account], region, False, region, gap[missed], Method.OTHER_CHANGE)
    gaps = scheme.gaps_by_cohort(gaps, cells)
    may_change = (cells.origin == outside) | (cells.destination == outside) | (cells.origin == cells.destination)
    before = cells.take(may_change)
    gains, losses = gaps.with_columns(origin=outside), gaps.with_columns(destination=outside)
    gain, loss = (_people_at(own, before, ANY_MOTHER) for own in (gains, losses))
    net = gain - loss + gaps.people

    losses = scheme.among_mothers(losses.with_columns(people=np.maximum(-net, 0)), estimate.knowns)
    stayers = losses.with_columns(destination=losses.origin, method=Method.ADJUSTED_STAYERS)
    lost, stayed = (_people_at(own, before, CELL_KEY) for own in (losses, stayers))
    # A gain or a loss that the gap wipes out is kept as a zero, so that its absence is on record.
    new = Cells.concat(
        [
            gains.with_columns(people=np.maximum(net, 0)).take((gain > 0) | (net > 0)),
            losses.take(lost + losses.people > 0),
            stayers.with_columns(people=stayed + lost - losses.people),
        ]
    )
    replaced = np.zeros(len(cells), bool)
    replaced[np.flatnonzero(may_change)[_pairs(new, before, CELL_KEY)[1]]] = True
    place = finals.account, finals.origin
    margins = BalancedMargins(
        finals.account,
        Side.SURVIVED,
        finals.final_age,
        finals.origin,
        source,
        estimated[place],
        wanted[place],
        wanted[place],
        np.ones(len(finals)),
    )
    accounts, changed = np.union1d(finals.account, new.account), Cells.concat([cells.take(~replaced), new])
    return StageResult(changed, accounts, np.zeros(len(accounts)), [margins], [])


def _pairs(places: Cells, cells: Cells, key: Sequence[str]) -> tuple[Ints, Ints]:
    return match(*([getattr(own, name) for name in key] for own in (places, cells)))


def _people_at(places: Cells, cells: Cells, key: Sequence[str]) -> Floats:
    """For each of the `places`, the people of the `cells` that agree with it in the columns of `key`."""
    place, cell = _pairs(places, cells, key)
    return sum_by(place, cells.people[cell], (len(places),))
