"""The choices of a life table, and the age intervals that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from popaccounts.model.ages import OPEN, Age
from popaccounts.model.layout import Layout

LifeTableMethod = Literal["rates", "interpolated", "flows", "accounts", "age_group"]
Closing = Literal["open", "fixed"]


def intervals(groups: Sequence[Age], of_cohorts: bool, closing: Closing) -> tuple[Age, ...]:
    """`groups` run from birth to an open group. Cohorts end a period older, so they give one more interval."""
    *closed, last = groups
    width = closed[-1].width
    if of_cohorts:
        closed.append(Age(last.lower, last.lower + width))
    end = closed[-1].upper
    return (*closed, Age(end, OPEN if closing == "open" else end + width))


@dataclass(frozen=True)
class LifeTableOptions:
    """The `[life_table]` settings of a run that makes life tables."""

    method: LifeTableMethod
    closing: Closing
    radix: Literal["one", "births"]
    origin_ages: tuple[int, ...]
    of_cohorts: bool
    """Whether the run's age groups are cohorts, and not ages at the event."""

    def ages(self, layout: Layout) -> tuple[Age, ...]:
        """The intervals of a period's table."""
        return intervals(layout.existing, self.of_cohorts, self.closing)
