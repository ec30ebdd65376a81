"""What an ensemble is asked for: how many draws, how fast rates are judged to wander, and for which areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from popaccounts.model.codes import Component

NO_GROUP = "(no group)"


class ReportedArea(NamedTuple):
    """A region, a group of regions or the whole study, labelled as in the view `areas`."""

    level: str
    area: str
    zones: tuple[int, ...]

    @property
    def is_group(self) -> bool:
        """Whether it is a group of one of the study's groupings."""
        return self.level not in ("all", "region")


@dataclass(frozen=True)
class EnsemblePlan:
    """The `[uncertainty]` settings, as they apply to a projection."""

    draws: int
    seed: int
    yearly_change: Mapping[Component, float]
    """p: the standard deviation of a year's change in the logarithm of each national rate, before the data are seen."""
    areas: tuple[ReportedArea, ...]


def reported_areas(regions: Sequence[str], groups: Mapping[int, Mapping[str, str]]) -> tuple[ReportedArea, ...]:
    """The whole, then the groups, then the regions. `groups` has each region's group by grouping, by zone number."""
    zones = range(1, len(regions) + 1)
    members: dict[tuple[str, str], list[int]] = {}
    for grouping in {grouping for own in groups.values() for grouping in own}:
        level = f"{grouping} (grouping)" if grouping in ("region", "all") else grouping
        for zone in zones:
            members.setdefault((level, groups.get(zone, {}).get(grouping) or NO_GROUP), []).append(zone)
    return (
        ReportedArea("all", "all", tuple(zones)),
        *(ReportedArea(*labels, tuple(own)) for labels, own in sorted(members.items())),
        *(ReportedArea("region", code, (zone,)) for zone, code in zip(zones, regions, strict=True)),
    )
