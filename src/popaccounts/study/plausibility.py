"""Warnings for figures that can be run, but look misread."""

from collections.abc import Iterator

import numpy as np

from popaccounts.errors import some
from popaccounts.model.arrays import Floats, sum_by
from popaccounts.model.inputs import Inputs, Period

SIGNS = {"births": 1, "deaths": -1, "immigration": 1, "emigration": -1, "net_immigration": 1, "other_change": 1}
OLD = 70
"""From this age on, each group should be smaller than the one below."""


def warnings(inputs: Inputs) -> Iterator[str]:
    """Yield a warning for each sign of wrong units, an unmarked open age group, or a transposed matrix."""
    counted = {table: {piece.period for piece in inputs.slices(table) if not piece.is_rate} for table in inputs.files}
    yield from _on_oldest_age(inputs, counted.get("population", set()))
    misfit = {"as read": 0.0, "transposed": 0.0}
    for period in sorted(counted.get("deaths", set()) | counted.get("migration", set())):
        if period.opening not in counted.get("population", ()):
            continue
        opening = _by_region(inputs, "population", period.opening)
        flows = {table: _by_region(inputs, table, period) for table in SIGNS if period in counted.get(table, ())}
        for table, people in flows.items():
            if abs(people.sum()) > opening.sum() > 0:
                yield f"Warning: {inputs.files[table]} exceeds the whole population in {period}. Check the units."
        if period.closing not in counted["population"]:
            continue
        closing = _by_region(inputs, "population", period.closing)
        jumped = np.flatnonzero(
            (np.minimum(opening, closing) * 20 < np.maximum(opening, closing)) & (opening + closing > 1000)
        )
        if len(jumped):
            places = some(inputs.zones[zone] for zone in jumped)
            yield f"Warning: the population of {places} changes more than twentyfold in {period}. Check the units."
        # With only one side of the external flows, the other would be taken for a fault of the matrix.
        if period in counted.get("migration", ()) and ("immigration" in flows) == ("emigration" in flows):
            rows = inputs.rows("migration", period)
            arrive, leave = (sum_by(end.clip(0), rows.value, opening.shape) for end in (rows.destination, rows.origin))
            net = np.append(0, (arrive - leave)[1:])  # Without the ends in the pool.
            unexplained = closing - opening - sum(SIGNS[table] * people for table, people in flows.items())
            # What all regions lack alike, such as international migration, says nothing about the matrix.
            unexplained -= opening * unexplained.sum() / max(opening.sum(), 1)
            misfit["as read"] += np.abs(unexplained - net).sum()
            misfit["transposed"] += np.abs(unexplained + net).sum()
    if misfit["transposed"] * 2 < misfit["as read"]:
        yield (
            f"Warning: {inputs.files['migration']} fits the stocks far better transposed: the regions' gaps add up to "
            f"{misfit['transposed']:,.0f} against {misfit['as read']:,.0f}. Origins and destinations may be swapped."
        )


def _on_oldest_age(inputs: Inputs, dates: set[Period]) -> Iterator[str]:
    """Offices often write the open group as a plain 90. It then has more people than the group below, at every date."""
    oldest = None
    for date in dates:
        ages = sorted({piece.age for piece in inputs.slices("population") if piece.period == date})
        if len(ages) < 2 or not ages[-1].is_numeric or ages[-1].is_open or ages[-1].lower < OLD:
            return
        rows, (below, oldest) = inputs.rows("population", date), ages[-2:]
        if rows.value[rows.age == oldest.id].sum() <= 1.2 * rows.value[rows.age == below.id].sum():
            return
    if oldest:
        yield (
            f"Warning: in {inputs.files['population']}, age {oldest} has more people than the group below, and nobody "
            f"is older. If it holds all who are older too, give each table by age "
            f'relabel = {{ age = {{ "{oldest}" = "{oldest.lower}+" }} }}.'
        )


def _by_region(inputs: Inputs, table: str, period: Period) -> Floats:
    rows = inputs.rows(table, period)
    return sum_by(np.maximum(rows.origin, rows.destination), rows.value, (len(inputs.zones),))
