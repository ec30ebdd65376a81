"""Cuts a study down to what was known in a past year, and plans the projection that could have been made then.

The tables are cut before planning, and the planner and the model see a study only through its `Inputs`. So nothing
that they fit or borrow, such as a trend, an age schedule or a pattern of migration, can come from a later year.
"""

from dataclasses import dataclass, replace
from functools import cached_property

from popaccounts.model.inputs import Inputs, Location, Period, RegionGroup, Rows, Slice
from popaccounts.study.contents import Study
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.planner import plan_run
from popaccounts.study.settings import Settings

ASSUMPTIONS = ("control_totals",)
"""Tables that say what someone expects. Their years are those that they speak of, and not when they were made."""


@dataclass(frozen=True)
class KnownInputs:
    """The `Inputs` of a study, with only the stocks up to `year`, and the periods that had ended by then.

    Rows with no date, such as a user's own schedules, have the year 0, and so are always known.
    """

    _whole: Inputs
    year: int

    @property
    def zones(self) -> list[str]:
        """Region codes by zone number, the external zone first."""
        return self._whole.zones

    @property
    def names(self) -> dict[str, str]:
        """The regions' names by code."""
        return self._whole.names

    @cached_property
    def files(self) -> dict[str, str]:
        """The file of each table. One that begins later is absent, since a table with no rows would mean zero."""
        files = self._whole.files.items()
        return {table: file for table, file in files if self.slices(table) or not self._whole.slices(table)}

    @property
    def locations(self) -> dict[int, Location]:
        """Where the regions are, by zone number."""
        return self._whole.locations

    @property
    def groups(self) -> dict[int, dict[str, str]]:
        """By zone number, the region's group under each grouping."""
        return self._whole.groups

    @property
    def control_groups(self) -> dict[int, RegionGroup]:
        """None, as control totals are never known."""
        return {}

    def files_of(self, table: str) -> list[str]:
        """Each of the files that a table was read from."""
        return self._whole.files_of(table)

    def slices(self, table: str) -> list[Slice]:
        """What a table covered by then."""
        return [piece for piece in self._whole.slices(table) if self._is_known(table, piece.period)]

    def rows(self, table: str, period: Period) -> Rows:
        """A table's rows for one period. A later period has none."""
        rows = self._whole.rows(table, period)
        return rows if self._is_known(table, period) else rows.take(slice(0))

    def _is_known(self, table: str, period: Period) -> bool:
        return period.end <= self.year and table not in ASSUMPTIONS


def plan_from(study: Study, known: KnownInputs, until: int, years: int) -> RunPlan:
    """Plan a projection from what is `known` to the year `until`, in periods of `years`. Raises `InputError`."""

    def planned(periods: int) -> RunPlan:
        return plan_run(known, _without_hindsight(study.settings, known.year, periods), study.settings_file)

    periods = (until - known.year) // years
    plan = planned(periods)
    # Where the last known periods lack a table or a stock, they are projected too, and use up some of the periods.
    if short := (until - plan.periods[-1].period.end) // years:
        plan = planned(periods + short)
    # The standard errors of past cells take long to draw, and are not looked at.
    undrawn = [replace(own, reliability=own.reliability and replace(own.reliability, draws=0)) for own in plan.periods]
    return replace(plan, periods=undrawn)


def _without_hindsight(settings: Settings, year: int, periods: int) -> Settings:
    """The study's methods, without what it assumes about the future or says of periods after `year`."""
    projection = {"periods": periods, "backward_periods": 0, "changes": []}
    ended = {str(period) for period in settings.named_periods if period.end <= year}
    return settings.model_copy(
        update={
            "projection": settings.projection.model_copy(update=projection),
            "scenarios": {},
            "periods": {label: own for label, own in settings.periods.items() if label in ended},
            "life_table": settings.life_table.model_copy(update={"method": None}),
        }
    )
