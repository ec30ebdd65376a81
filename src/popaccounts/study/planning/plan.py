"""The plan of a run: its periods, their accounts and closures, and what feeds them.

Planning reads only what the tables cover, so a study that cannot run is refused before anything is
written, and a stored study can be planned again under other settings.
"""

from dataclasses import dataclass

from popaccounts.model.balancing.options import BalanceOptions
from popaccounts.model.codes import Component
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.options import Options
from popaccounts.study.planning.drafts import Held, Kind
from popaccounts.study.planning.feeds import Feed
from popaccounts.study.planning.scenarios import Change
from popaccounts.study.settings import ModelName, Settings


@dataclass(frozen=True)
class PeriodPlan:
    period: Period
    layout: Layout
    existed: Options
    born: Options
    feeds: tuple[Feed, ...]
    estimated_infants: tuple[Component, ...]
    """The flows for which the tables have no infants."""
    balance: BalanceOptions | None
    kind: Kind
    held: tuple[Held, ...]


@dataclass(frozen=True)
class Plan:
    model: ModelName
    settings: Settings
    zones: list[str]
    periods: list[PeriodPlan]
    """In the order in which they are solved."""
    notes: list[str]
    scenario: str | None
    changes: list[Change]
