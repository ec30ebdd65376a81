"""Stages: steps from cells to cells, which follow the estimate of a group of accounts.

Balancing is one. To add another, write a class that has the members of `Stage`, and let the planner put it in a
period's `stages`. The series applies it, and the store records it as one more iteration of the accounts it changed.
"""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.columns import Columns
from popaccounts.model.findings import Finding
from popaccounts.model.groups import Group
from popaccounts.model.inputs import Inputs, Period, Rows
from popaccounts.model.knowns import Knowns


class Estimated(NamedTuple):
    """Complete accounts, as a stage receives them."""

    period: Period
    group: Group
    knowns: Knowns
    cells: list[Cells]


class StageResult(NamedTuple):
    """What a stage made of some accounts."""

    cells: Cells
    """Of every account that it was given, changed or not."""
    accounts: Ints
    """Those that it changed."""
    error: Floats
    """For each of those, how far it still is from the stage's aim, as a share."""
    records: list[Columns]
    """Tables from which an auditor can redo the change."""
    findings: list[Finding]


class Stage(Protocol):
    """A step from cells to cells."""

    name: ClassVar[str]
    """What `v_iterations` calls it."""
    activity: ClassVar[str]
    """What a progress message calls it."""
    takes_all_accounts: ClassVar[bool]
    """Whether it must wait for the infants, and take them together with the others, in every age scheme."""

    def read(self, inputs: Inputs, period: Period) -> Mapping[str, Rows]:
        """The rows that it will need, by table. All of a period's inputs are read before any of it is solved."""

    def apply(self, estimate: Estimated, tables: Mapping[str, Rows]) -> StageResult:
        """The new cells. `tables` is what `read` gave."""


class Stages:
    """The stages of one period, in order, each with the rows that it has read."""

    def __init__(self, stages: Sequence[Stage], inputs: Inputs, period: Period) -> None:
        self._period, self._stages = period, [(stage, stage.read(inputs, period)) for stage in stages]

    def apply(self, group: Group, knowns: Knowns, cells: list[Cells]) -> list[tuple[Stage, StageResult]]:
        """What each in turn makes of some cells, starting from those that the one before has left."""
        results, placed = [], knowns.placed(group.layout.zones)
        for stage, tables in self._stages:
            result = stage.apply(Estimated(self._period, group, placed, cells), tables)
            results.append((stage, result))
            cells = [result.cells]
        return results
