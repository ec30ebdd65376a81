"""The keys that the large tables do not enforce, checked in bulk before a commit."""

from collections.abc import Sequence
from typing import NewType

from popaccounts.model.accounts import CELL_KEY, Cells
from popaccounts.model.keys import combine, has_repeats
from popaccounts.model.zones import Shape

CheckedCells = NewType("CheckedCells", Cells)


def checked(parts: Sequence[Cells], shape: Shape) -> CheckedCells:
    """Every cell is there once, and refers to an account and zones that exist. A failure is a bug.

    The parts are joined, as DuckDB would later rewrite the half-empty blocks that several statements leave.
    """
    cells = CheckedCells(Cells.concat(parts))
    if not len(cells):
        return cells
    for column, limit in ((cells.account, shape[0]), (cells.origin, shape[1]), (cells.destination, shape[1])):
        if column.min() < 0 or column.max() >= limit:
            raise AssertionError("a cell refers to an account or region that does not exist")
    # Cells come in a few ordered stretches, those who survive apart from those who die.
    if has_repeats(combine(cells.died, *(getattr(cells, name) for name in CELL_KEY if name != "died"))):
        raise AssertionError("a cell is repeated")
    return cells
