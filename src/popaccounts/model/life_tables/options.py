"""The choices of a life table, and the age intervals that follow from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from popaccounts.model.ages import OPEN, Age
from popaccounts.model.layout import Layout
from popaccounts.model.life_tables.timing import YearsLived

LifeTableMethod = Literal["rates", "interpolated", "flows", "accounts", "age_group"]
Closing = Literal["open", "fixed"]


def intervals(groups: Sequence[Age], of_cohorts: bool, closing: Closing) -> tuple[Age, ...]:
    """`groups` run up to an open group. Cohorts end a period older, so they give one more interval."""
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
    years_lived: YearsLived

    def ages(self, layout: Layout) -> tuple[Age, ...]:
        """The intervals of a period's table. Each needs both cohorts that cross it, so the youngest cohort's lacks one.

        From birth, the cohort `born` makes up for that.
        """
        lacks_first = self.of_cohorts and layout.existing[0].lower > 0
        return intervals(layout.existing[lacks_first:], self.of_cohorts, self.closing)
