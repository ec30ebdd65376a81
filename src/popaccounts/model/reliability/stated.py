"""How reliable a user says that each table is, and what a period is to do with that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from popaccounts.model.codes import Component

MAX_ROUNDS = 100


class StatedError(NamedTuple):
    """The settings of one table. With all three at zero, the table is exact."""

    table: str
    error: float
    """The coefficient of variation of each figure on its own."""
    common_error: float
    """That of a factor which all the table's figures share."""
    rounded_to: float
    is_net: bool
    """Whether its figures may have either sign."""

    @property
    def is_exact(self) -> bool:
        """Whether no error is stated."""
        return not (self.error or self.common_error or self.rounded_to)


@dataclass(frozen=True)
class Reliability:
    """The errors of the tables that feed a period, whether to reconcile by them, and how many draws to make."""

    errors: Mapping[Component, StatedError]
    reconciles: bool
    skips_unexplained: bool
    """Whether an account with a gap that no error can explain keeps its gaps. Otherwise the run fails."""
    tolerance: float
    max_rounds: int
    draws: int
    seed: int

    @property
    def tables(self) -> list[StatedError]:
        """Each table once, in the order by which they are numbered."""
        return sorted(set(self.errors.values()))
