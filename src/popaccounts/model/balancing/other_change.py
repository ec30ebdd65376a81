"""Meets the published final populations by adding each gap to other change, as offices do after a census.

Scaling would spread a gap over the migrants and the deaths. This leaves all of those as they are. A region that is
short gains people from the zone `adjustment`, and one that has too many loses stayers to it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from popaccounts.model.accounts import ROUNDING, Cells, Margins
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import sum_by
from popaccounts.model.balancing.margins import BalancedMargins
from popaccounts.model.codes import Component, Method, Side, TargetSource
from popaccounts.model.inputs import Inputs, Period, Rows
from popaccounts.model.stages import Estimated, StageResult
from popaccounts.model.zones import CORRECTIONS


@dataclass(frozen=True)
class AddingOtherChange:
    """The stage for `balance.method = "other_change"`."""

    name: ClassVar[str] = "balance"
    activity: ClassVar[str] = "adding the gaps to other change"

    def read(self, inputs: Inputs, period: Period) -> dict[str, Rows]:
        """It needs only the known final populations."""
        return {}

    def apply(self, estimate: Estimated, tables: Mapping[str, Rows]) -> StageResult:
        """The cells with new other change and stayers in each region that missed its published population."""
        layout, cells = estimate.group.layout, Cells.concat(estimate.cells)
        shape, outside = layout.shape, layout.zones.numbers[CORRECTIONS]
        finals = estimate.knowns.of(Component.FINAL_POPULATION)
        published, estimated = finals.by_region(shape), Margins.of(cells, shape).final
        gap = np.where(finals.covers(shape), published - estimated, 0)
        missed = np.abs(gap) > 10 * ROUNDING * np.maximum(published, 1)

        # In an account of all ages, the gap goes to those who existed.
        region = np.where(cells.origin == outside, cells.destination, cells.origin)
        touched = missed[cells.account, region] & (cells.born == layout.is_born[cells.account]) & ~cells.died
        kinds = cells.origin == outside, cells.destination == outside, cells.origin == cells.destination
        gain, loss, stayers = (
            sum_by((cells.account * shape[1] + region)[own], cells.people[own], shape)[missed]
            for own in (touched & kind for kind in kinds)
        )
        net = gain - loss + gap[missed]
        new_gain, new_loss = np.maximum(net, 0), np.maximum(-net, 0)
        account, region = (index.astype(np.int32) for index in missed.nonzero())
        own = Cells(account, layout.is_born[account], region, False, region, net, Method.OTHER_CHANGE)
        changed = [
            cells.take(~(touched & np.any(kinds, axis=0))),
            # A gain or a loss that the gap wipes out is kept as a zero, so that its absence is on record.
            own.with_columns(origin=outside, people=new_gain).take(gain + new_gain > 0),
            own.with_columns(destination=outside, people=new_loss).take(loss + new_loss > 0),
            own.with_columns(people=stayers + loss - new_loss, method=Method.ADJUSTED_STAYERS),
        ]
        place = finals.account, finals.origin
        margins = BalancedMargins(
            finals.account,
            Side.SURVIVED,
            NO_AGE,
            finals.origin,
            TargetSource.GIVEN,
            estimated[place],
            published[place],
            published[place],
            np.ones(len(finals)),
        )
        accounts = np.unique(finals.account)
        return StageResult(Cells.concat(changed), accounts, np.zeros(len(accounts)), [margins], [])
