"""What sets states apart from regions (1981 manual, 2.1.1).

The accounts work for any classes that people move between, such as marital statuses. Two things differ from regions:
some moves cannot happen, and a child need not be born into its mother's state.
"""

from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats


class Bar(NamedTuple):
    """A row of the table `barred`. An end that is `ANY` stands for every state, but not for the rest of the world."""

    origin: int
    destination: int
    ages: Age
    line: int


class States(NamedTuple):
    """The rules of a study's states. The defaults are those of regions."""

    born_into: int | None = None
    """The zone of every newborn. With None, each has its mother's."""
    bars: tuple[Bar, ...] = ()
    age_at: str = "event"
    """When the ages of the bars are measured: at the `start` of the period, at its `end`, or at the `event`."""

    def of_newborn(self, by_mother: Floats) -> Floats:
        """Births by the child's state, from births by the mother's. The last axis of both is the zones."""
        if self.born_into is None:
            return by_mother
        births = np.zeros_like(by_mother)
        births[..., self.born_into] = by_mother.sum(axis=-1)
        return births
