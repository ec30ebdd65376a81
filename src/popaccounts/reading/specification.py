"""Describes a kind of table: its columns, and what its values say about the accounts.

The readers treat deaths, migrants and stocks alike, and ask the table's specification wherever they differ: may a
value be negative, may an age be `born`, is there an origin and a destination?
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from popaccounts.model.codes import FLOWS, Component


class Contribution(NamedTuple):
    """A component that a table's values go to."""

    component: Component
    sign: int = 1
    """A table of net flows feeds two components: its positive values go to one, and its negative ones, with the
    sign -1, to the other."""


@dataclass(frozen=True)
class TableSpec:
    """All that the readers and the planner need to know about one kind of table."""

    name: str
    keys: tuple[str, ...]
    """The columns that every row needs, beside its value."""
    optional: tuple[str, ...] = ("sex", "age")
    values: tuple[str, ...] = ("count",)
    feeds: tuple[Contribution, ...] = ()
    """For a table of events or of migrants. The components also say between which places its people go."""
    counts: Literal["transitions", "moves"] = "transitions"
    """What a table of migrants counts, unless its settings say otherwise."""
    is_stock: bool = False
    """Whether it counts people at one date."""
    selects_cells: bool = False
    """Whether its rows point at margins or cells of the accounts. None of them is then a total of the others."""

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that the table can have."""
        return self.keys + self.optional + self.values

    def column_for(self, name: str) -> str:
        """The column that a setting means by this name. `year` and `period` both mean the table's own of the two."""
        times = [column for column in self.columns if column in ("year", "period")]
        return times[0] if times and name in ("year", "period") else name

    @property
    def components(self) -> tuple[Component, ...]:
        """The components that it feeds."""
        return tuple(feed.component for feed in self.feeds)

    @property
    def is_flow(self) -> bool:
        """Whether it counts what happens during a period: births, deaths or migrants."""
        return bool(self.feeds)

    @property
    def counts_people(self) -> bool:
        """Whether it is a stock or a flow, and so may have people of unknown sex or region."""
        return self.is_flow or self.is_stock

    @property
    def is_movement(self) -> bool:
        """Whether it counts people who go from one zone to another."""
        return any(component in FLOWS for component in self.components)

    @property
    def is_net(self) -> bool:
        """Whether it is a balance of arrivals and departures, and so may be negative."""
        return any(feed.sign < 0 for feed in self.feeds)

    @property
    def is_matrix(self) -> bool:
        """Whether it holds flows from each region to each other one."""
        return self.is_flow and "origin" in self.keys

    @property
    def has_groups(self) -> bool:
        """Whether its rows are of groups of regions. A blank group, sex or age then stands for all."""
        return "group" in self.optional

    @property
    def blank_means_all(self) -> bool:
        """Whether a row may leave a label blank, to stand for all of them."""
        return not self.keys

    @property
    def has_infants(self) -> bool:
        """Whether a row can have the age `born`. A stock has no such people, and no mother is of that age."""
        return not (self.is_stock or self.has_groups) and Component.BIRTHS not in self.components


REGIONS = TableSpec("regions", ("region",), ("name",), values=())
"""The list of regions, which is read before the tables that refer to it."""
REGION_CHANGES = TableSpec("region_changes", ("old_region", "new_region"), ("share", "year"), values=())
"""Changes of boundaries, by which the other tables are moved to the latest regions."""
