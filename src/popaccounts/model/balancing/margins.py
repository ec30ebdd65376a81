"""The record of a balancing: for each row and column, its sum before, its target, and its factor."""

from dataclasses import dataclass
from typing import Any

from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.columns import Columns


@dataclass(frozen=True)
class BalancedMargins(Columns):
    """One record for each row or column of a balanced matrix. `estimate` is its sum before balancing."""

    account: Ints
    side: Any
    age: Any
    region: Ints
    source: Any
    estimate: Floats
    wanted: Floats
    """The target before reconciling."""
    target: Floats
    factor: Floats
