"""The `[balance]` settings. They stand apart, so that a run which does not balance never imports scipy."""

from dataclasses import dataclass
from typing import Literal

Test = Literal["margins", "factors", "cells_relative", "cells_absolute"]
GapRule = Literal["emigrants", "immigrants", "final_populations", "none"]
Response = Literal["open", "skip", "fail"]


@dataclass(frozen=True)
class BalanceOptions:
    """Which totals take up a gap between the targets, what to do if they cannot be met, and when to stop."""

    reconcile: GapRule = "emigrants"
    infeasible: Response = "open"
    test: Test = "margins"
    tolerance: float = 1e-9
    max_iterations: int | None = None
