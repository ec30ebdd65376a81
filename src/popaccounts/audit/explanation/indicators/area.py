"""The region, group or whole study that an indicator is of, and sums over its regions."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from popaccounts.audit.explanation.ledger import Ledger, Row, having
from popaccounts.audit.explanation.request import zone_named
from popaccounts.audit.explanation.tree import Figure, derived
from popaccounts.errors import InputError
from popaccounts.model.codes import EXTERNAL


class NoFigureError(Exception):
    """The study cannot give this indicator, so its view has a blank. The message says why, as a sentence."""


class Area:
    """The area that a user names, by default the whole study. `level`, `code` and `name` are as in the view `areas`."""

    def __init__(self, ledger: Ledger, text: str | None) -> None:
        members = _members(ledger, text)
        self.ledger, self.regions = ledger, {row["region_no"] for row in members}
        self.level, self.code, self.name = (members[0][column] for column in ("level", "area", "area_name"))
        self.place = {"all": "any region", "region": self.name}.get(self.level, f"a region of {self.name}")
        """The area as one end of a cell, as in "died in any region"."""

    def rows(self, view: str, **equal: Any) -> list[Row]:
        """Returns the rows of the area's regions, from a view that has the column `region_no`."""
        if len(self.regions) == 1:
            return self.ledger.rows(view, region_no=min(self.regions), **equal)
        return [row for row in self.ledger.rows(view, **equal) if row["region_no"] in self.regions]


def _members(ledger: Ledger, area: str | None) -> list[Row]:
    """Returns the rows of the view `areas` for the area of this name."""
    areas = ledger.rows("areas")
    regions = having(areas, level="region")
    if area is None:
        return regions if len(regions) == 1 else having(areas, level="all")
    groups = [row for row in having(areas, area=area) if row["level"] != "region"]
    if groups and not having(regions, area=area):
        return having(groups, level=min(row["level"] for row in groups))
    if (zone := zone_named(ledger, "--region", area)) <= EXTERNAL:
        raise InputError(f"--region: '{area}' is outside the study, and has no indicators of its own.")
    return having(regions, region_no=zone)


def grouped(rows: Iterable[Row], key: Callable[[Row], Any]) -> dict[Any, list[Row]]:
    """Returns the rows that share each key, in the order of the keys."""
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return dict(sorted(groups.items()))


def of_cells(name: str, value: float, cells: str) -> Figure:
    """Returns a figure at the foot of a tree. `cells` says which cells of the accounts it comes from."""
    return Figure(name, value, details={"cells": cells})


def added(name: str, terms: Mapping[str, Figure]) -> Figure:
    """Returns the sum of the terms, which are by symbol. They keep their order and none is folded, as they are ages."""
    if not terms:
        return Figure(f"{name} (none)", 0.0)
    return derived(name, sum(term.value for term in terms.values()), " + ".join(terms), **terms)


def quotient(name: str, per: int, **operands: Figure) -> Figure:
    """Returns `per` times the first operand over the second."""
    (above, top), (below, bottom) = operands.items()
    if not bottom.value:
        raise NoFigureError(f"It is over the {bottom.name}, and there are none.")
    equation = f"{per} * " * (per != 1) + f"{above} / {below}"
    return derived(name, per * top.value / bottom.value, equation, **operands)
