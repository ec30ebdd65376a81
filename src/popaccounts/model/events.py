"""What the model reports as it works through a run.

`series.series` yields these in order. A stored run writes each one to the database, and `solve` picks out what it
needs. Nothing in an event changes after it is yielded, so it can be written while the model goes on.
Cells are listed, and known values joined, only when a listener reads them.
"""

from collections.abc import Sequence
from typing import NamedTuple

from popaccounts.model.accounts import Cells
from popaccounts.model.columns import Columns
from popaccounts.model.converged import Converged
from popaccounts.model.ensemble.draw import Ensemble
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.findings import Finding
from popaccounts.model.groups import Group
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.results import Accounts
from popaccounts.model.stages import Stage, StageResult


class PeriodBegun(NamedTuple):
    """The model is about to read a period's inputs. It reads inputs only between this event and the next."""

    plan: PeriodPlan


class GroupBegun(NamedTuple):
    """The known values of a group of accounts are complete. Its first iteration always follows."""

    plan: PeriodPlan
    values: KnownParts
    stated: KnownParts
    """As they were before any reconciling by least squares."""

    @property
    def knowns(self) -> Knowns:
        """The `values` as one table."""
        return self.values.joined()


class Iterated(NamedTuple):
    """One more iteration of those accounts of a group that had not yet converged."""

    plan: PeriodPlan
    group: Group
    iteration: Iteration


class Settled(NamedTuple):
    """The final cells of a group of accounts."""

    plan: PeriodPlan
    group: Group
    estimates: Sequence[Converged]
    stages: list[tuple[Stage, StageResult]]

    @property
    def cells(self) -> list[Cells]:
        """The final cells, in several parts."""
        return [self.stages[-1][1].cells] if self.stages else [part for own in self.estimates for part in own.cells()]

    @property
    def estimate(self) -> list[Cells]:
        """The estimated cells of each account's last iteration, before any stage changed them."""
        return [part for own in self.estimates for part in own.estimated]


class Drawn(NamedTuple):
    """One more draw of a group's figures has been solved. There is nothing to keep: it only shows progress."""

    plan: PeriodPlan
    group: Group
    number: int


class PeriodSolved(NamedTuple):
    """All of a period's accounts are final."""

    plan: PeriodPlan
    accounts: Accounts
    findings: list[Finding]
    given: list[Cells]
    """The cells of accounts that were loaded finished, which no earlier event has carried."""
    records: Sequence[Columns] = ()
    """How its known values were prepared, such as the shares by which a wide age group was spread."""


class LifeTablesMade(NamedTuple):
    """Rows of a period's life tables. They may come after later periods have been solved."""

    plan: PeriodPlan
    tables: list[Columns]
    findings: list[Finding]


class EnsembleReady(NamedTuple):
    """The last event of a projection with intervals. Whoever wants those makes the draws, which need nothing else."""

    plan: PeriodPlan
    """That of the first projected period."""
    ensemble: Ensemble


Event = PeriodBegun | GroupBegun | Iterated | Settled | Drawn | PeriodSolved | LifeTablesMade | EnsembleReady
