"""Age groups, and the integer ids under which they are stored.

An age group is a pair of exact ages, so "5-9" is Age(5, 10). Two special values are not ages in years: `BORN` is the
cohort born in the period, and `ALL` is all ages together.
"""

from collections.abc import Sequence
from typing import NamedTuple

OPEN = 999
"""The upper bound of an open-ended group."""

NO_AGE = 0
"""The id in a column that does not apply to a row."""


class Age(NamedTuple):
    """Exact ages from `lower` up to, but not including, `upper`."""

    lower: int
    upper: int

    @classmethod
    def from_id(cls, age_id: int) -> "Age":
        """The group that has this `id`."""
        return cls(*divmod(int(age_id), 1000))

    @property
    def id(self) -> int:
        """Ids sort by age, and mean the same in every study."""
        return self.lower * 1000 + self.upper

    @property
    def is_open(self) -> bool:
        """Whether the group has no upper limit, like 85+."""
        return self.upper == OPEN

    @property
    def is_numeric(self) -> bool:
        """Whether these are ages in years, and not `born` or `all`."""
        return self.lower >= 0

    @property
    def width(self) -> int:
        """The years that the group spans. For an open group this has no meaning."""
        return self.upper - self.lower

    @property
    def first(self) -> int | None:
        """The youngest age in the group, in completed years. None for `born` and `all`."""
        return self.lower if self.is_numeric else None

    @property
    def last(self) -> int | None:
        """The oldest age in the group, in completed years. None also for an open group."""
        return self.upper - 1 if self.is_numeric and not self.is_open else None

    def contains(self, other: "Age") -> bool:
        """Whether every age of `other` is in this group."""
        return self.lower <= other.lower and other.upper <= self.upper

    def after(self, years: int) -> "Age":
        """The ages of a cohort at the end of a period of this length."""
        if self == ALL:
            return ALL
        if self == BORN:
            return Age(0, years)
        return Age(self.lower + years, OPEN if self.is_open else self.upper + years)

    def __str__(self) -> str:
        if not self.is_numeric:
            return "born" if self == BORN else "all"
        if self.is_open:
            return f"{self.lower}+"
        return str(self.lower) if self.width == 1 else f"{self.lower}-{self.upper - 1}"


BORN = Age(-1, 0)
ALL = Age(-2, 0)
MOTHERS = Age(15, 50)
"""The ages at which nearly all births happen."""


def have_mothers(cohorts: Sequence[Age]) -> bool:
    """Whether these cohorts, youngest first, take in all the ages of mothers, and tell them from those of children."""
    return cohorts[0].lower < MOTHERS.lower <= cohorts[-1].lower and cohorts[-1].upper >= MOTHERS.upper
