"""Keeps an input off the cohorts to which its route is barred.

A count for a wide age group, or by age at the event, is shared among several cohorts. If some of them cannot make that
move, the others take all of it, in the proportions that they had:

    factor = all shares / the shares of the cohorts that may move,    or 0 for a cohort that may not

A rate holds for each cohort in full, so it is only set to 0 where it is barred.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.arrays import Floats, Ints, ratio, sum_by
from popaccounts.model.barred import BarredCells
from popaccounts.model.codes import Split
from popaccounts.model.columns import Columns
from popaccounts.model.inputs import Rows
from popaccounts.model.keys import combine
from popaccounts.model.knowns import Knowns
from popaccounts.model.plan import Use
from popaccounts.model.zones import Zones

KEY = (
    "account",
    "born",
    "origin",
    "destination",
    "source_sex",
    "source_age_id",
    "source_state_id",
    "source_triangle_id",
)


@dataclass(frozen=True)
class BarredShares(Columns):
    """The record of the factors that are not 1, for `explain` and `verify`. The ends are those of the input."""

    account: Ints
    born: Any
    component: Any
    origin: Ints
    destination: Ints
    source_sex: Ints
    source_age_id: Ints
    source_state_id: Ints
    source_triangle_id: Ints
    factor: Floats


def routes_of(rows: Rows, use: Use, zones: Zones) -> tuple[Ints, Ints]:
    """The origin and the destination of the people in each row of a table of moves. A net figure goes by its sign."""
    if not (outside := zones.outside_end(use.component)):
        return rows.origin, rows.destination
    ((end, zone),) = outside.items()
    region = rows.destination if end == "origin" else rows.origin
    arrives = rows.value > 0 if use.net_sign else np.full(len(rows), end == "origin")
    return np.where(arrives, zone, region), np.where(arrives, region, zone)


def around_bars(
    parts: Knowns, row: Ints, rows: Rows, use: Use, zones: Zones, barred: BarredCells
) -> tuple[Knowns, BarredShares]:
    """The `parts` that some `rows` were shared into, with none on a barred route. `row` has the row of each part."""
    origin, destination = (end[row] for end in routes_of(rows, use, zones))
    is_closed, size = barred.has(parts.account, parts.born, origin, destination), np.abs(parts.value)
    # The infants' part of an all-ages flow is no share of its row: the estimate divides that flow.
    is_shared = ~parts.is_rate & (parts.split == Split.WHOLE)
    closed, kept = (sum_by(row, size * is_shared * side, (len(rows),)) for side in (is_closed, ~is_closed))
    if len(stuck := np.flatnonzero((closed > 0) & (kept == 0))):
        part = int(np.argmax(row == stuck[0]))
        raise RunError(
            f"{use.table} has {abs(rows.value[stuck[0]]):,.6g} people who go from {zones.codes[origin[part]]} to "
            f"{zones.codes[destination[part]]} in {use.period}, but only cohorts to which that is barred have anybody "
            "at risk. Give those moves by age, or check the stocks and the ages in the table barred."
        )
    factor = np.where(is_closed, 0, 1 + ratio(closed, kept)[row]) + (size == 0) * is_closed
    has_no_infants = (parts.split == Split.WITHOUT_INFANTS) & barred.has(parts.account, True, origin, destination)
    source = rows.take(row)
    record = BarredShares(
        parts.account,
        parts.born,
        use.component,
        source.origin,
        source.destination,
        source.sex,
        source.age,
        source.born.astype(np.int32),
        source.triangle,
        factor,
    )
    record = record.take(factor != 1)
    # In the age-group model, a row has a part for each final age of one account.
    record = record.take(np.unique(combine(*(getattr(record, name) for name in KEY)), return_index=True)[1])
    split = np.where(has_no_infants, np.int8(Split.WHOLE), parts.split)
    return parts.with_columns(value=parts.value * factor, split=split), record
