"""The plan of a run, with what the user is told about it.

Planning reads only what the tables cover, so a study that cannot run is refused before anything is
written, and a stored study can be planned again under other settings.
"""

from dataclasses import dataclass

from popaccounts.model.plan import PeriodPlan, Plan
from popaccounts.study.settings import Settings


@dataclass(frozen=True)
class RunPlan(Plan):
    """The model's plan, and where it came from."""

    settings: Settings
    scenario: str | None
    notes: list[str]
    """What the plan assumes, in words."""

    def keeps_cells(self, period: PeriodPlan) -> bool:
        """Whether a stored run has this period's cells, or only their sums by region, sex and cohort."""
        return self.settings.history != "totals" or period.kind != "projected"
