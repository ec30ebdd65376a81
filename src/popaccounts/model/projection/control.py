"""Control totals: holds a projection's final stocks to those of a higher-level one, such as the nation's.

All the stocks that make up a total are scaled by one factor, and each difference becomes other change. So births,
deaths and migrants stay as they were projected, and the user sees how far the two projections disagree.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import Age
from popaccounts.model.arrays import Ints, sum_by
from popaccounts.model.balancing.other_change import with_gaps_as_other_change
from popaccounts.model.codes import Component, Sex, TargetSource
from popaccounts.model.inputs import Inputs, Period, Rows
from popaccounts.model.knowns import Knowns
from popaccounts.model.stages import Estimated, StageResult


class ControlTotal(NamedTuple):
    """The `people` that a group of regions is to have at the end of a period, of one sex or both, at some ages."""

    group_no: int
    sex: Sex
    ages: Age
    people: float
    accounts: Ints
    """Those under which the final stocks of that sex and those ages are filed."""
    regions: Ints


@dataclass(frozen=True, eq=False)
class Controlling:
    """The stage that meets a period's control totals. No stock is in two of them."""

    totals: tuple[ControlTotal, ...]
    name: ClassVar[str] = "balance"
    activity: ClassVar[str] = "meeting the control totals"
    # A total may take in infants with the others.
    takes_all_accounts: ClassVar[bool] = True

    def read(self, inputs: Inputs, period: Period) -> dict[str, Rows]:
        """The totals were summed when they were planned."""
        return {}

    def apply(self, estimate: Estimated, tables: Mapping[str, Rows]) -> StageResult:
        """stock = total x estimate / sum of the estimates. Where nobody is projected, the stocks share it evenly."""
        group, totals = estimate.group, self.totals
        account = np.concatenate([np.repeat(own.accounts, len(own.regions)) for own in totals]).astype(np.int32)
        region = np.concatenate([np.tile(own.regions, len(own.accounts)) for own in totals]).astype(np.int32)
        total = np.repeat(np.arange(len(totals)), [len(own.accounts) * len(own.regions) for own in totals])
        weight = np.maximum(group.scheme.final_stocks(Cells.concat(estimate.cells))[account, region], 0)
        weight = np.where(sum_by(total, weight, (len(totals),))[total] > 0, weight, 1)
        factor = np.array([own.people for own in totals]) / sum_by(total, weight, (len(totals),))
        ages = group.frame().column_age(group.layout.cohort[account])
        finals = Knowns(account, Component.FINAL_POPULATION, region, region, weight * factor[total], final_age=ages)
        return with_gaps_as_other_change(estimate, finals, TargetSource.CONTROL_TOTAL)
