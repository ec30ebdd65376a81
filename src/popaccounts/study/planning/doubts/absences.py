"""Doubts a table that has no rows for a region, a sex or an age in which there must have been events.

A missing row means that there were none, and offices do leave out their zeros. So an absence is doubted only where the
level of the table's other rows would give many events.
"""

from collections import defaultdict

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import ALL
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.codes import Component, Sex
from popaccounts.model.inputs import Period
from popaccounts.study.planning.doubts.flows import VITAL, TableFlow
from popaccounts.study.planning.survey import Survey

IN_A_REGION, AT_AN_AGE, AS_A_RATE = 20, 50, 3
"""The births or deaths that an absence must hide. A standard fits one age less well than all together."""
MIGRANTS_IN_A_REGION = 2000
"""Migration varies far more between regions, and its small flows are often suppressed."""


class Absences:
    """Gathers what each table lacks, and raises one `absent_region` for it."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._places: dict[str, dict[str, None]] = defaultdict(dict)
        self._periods: dict[str, list[Period]] = defaultdict(list)

    def see(self, flow: TableFlow) -> None:
        """Look over one table and period. Beyond history, a region that is left out keeps its rates."""
        if flow.planned.kind != "historical" or flow.table == "other_change":
            return
        # People die in every state, but in some nobody gives birth or moves.
        if self._survey.has_states and flow.component != Component.DEATHS:
            return
        is_vital, codes = flow.component in VITAL, self._survey.inputs.zones
        if not (is_vital or flow.stock) or (not is_vital and flow.is_present[1:].all()):
            return
        is_death_rate = flow.component == Component.DEATHS and flow.is_rate
        hidden = flow.people.expected(flow.component) * flow.level * flow.period.years
        fewest = AS_A_RATE if is_death_rate else IN_A_REGION if is_vital else MIGRANTS_IN_A_REGION
        places = [codes[zone] for zone in np.flatnonzero(~flow.is_present & (hidden.sum(axis=(0, 1)) >= fewest))]
        if is_vital:
            lacking = flow.uncovered & flow.is_present
            if flow.component == Component.BIRTHS:
                # A table may rightly have only some ages of mothers.
                lacking &= ~flow.uncovered[..., 1:].all(axis=2, keepdims=True)
            places += self._within_regions(flow, hidden * lacking, AS_A_RATE if is_death_rate else AT_AN_AGE)
        if places:
            self._places[flow.table] |= dict.fromkeys(places)
            self._periods[flow.table].append(flow.period)

    def _within_regions(self, flow: TableFlow, hidden: Floats, fewest: float) -> list[str]:
        """Name what every region lacks, and then what single ones do. `hidden` is shaped like the stock."""
        everywhere = np.asarray(flow.uncovered[..., 1:].all(axis=2))
        common = everywhere & (hidden.sum(axis=2) >= fewest)
        codes, groups = self._survey.inputs.zones, flow.people.groups

        def named(region: str, sex: int, at: Flags) -> str:
            ages = [str(group) for group, is_absent in zip(groups, at, strict=True) if is_absent and group != ALL]
            whom = f" ({Sex(sex).label})" * bool(sex != Sex.ALL and flow.component == Component.DEATHS)
            return region + whom + f" at age {some(ages, 3)}" * bool(ages)

        single = (hidden >= fewest) & ~everywhere[..., None]
        return [named("any region", sex, common[sex]) for sex in np.flatnonzero(common.any(axis=1)).tolist()] + [
            named(codes[zone], sex, single[sex, :, zone]) for zone, sex in np.argwhere(single.any(axis=1).T)
        ]

    def conclude(self) -> None:
        """Raise the findings."""
        for table, places in self._places.items():
            listed = "; ".join(list(places)[:6]) + f"; and {len(places) - 6:,} more" * (len(places) > 6)
            self._survey.doubt(
                "absent_region",
                f"{self._survey.inputs.files[table]} has no {table} for {listed}, in "
                f"{some(map(str, self._periods[table]), 3)}. They are taken as zero, which is unlikely for so many "
                "people. Add the rows, with 0 if there were none, and see that no filter, exclude or match of "
                f"{self._survey.settings.entry_of(table)} drops them.",
                self._periods[table][0],
            )
