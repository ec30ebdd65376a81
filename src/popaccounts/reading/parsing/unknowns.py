"""Deals with the people whose sex, region or age a table gives as unknown.

A zero is passed over. Any other figure is spread over the known labels in proportion, or dropped, as the table's
settings say. A migrant with one end unknown may go through the pool instead. Each of these leaves a note with the
amount.
"""

import numpy as np

from popaccounts.model.ages import Age
from popaccounts.model.arrays import Flags, ratio, sum_by
from popaccounts.model.codes import POOL
from popaccounts.model.inputs import Rows
from popaccounts.model.keys import match, sorting
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.parsing.summing import keys_of
from popaccounts.reading.specification import TableSpec

UNKNOWN_AGE = Age(-3, 0).id
UNKNOWN_SEX = -3
UNKNOWN_REGION = POOL
"""So a flow that is to go through the pool needs no change."""

ENDS = ("origin", "destination")


def without_unknowns(rows: Rows, spec: TableSpec, own: TableSettings, said: Complaints) -> Rows:
    """Return the rows of a table of the kind `spec` with no unknown label left, but for ends in the pool."""
    rows = _settled(rows, "sex", ("sex",), rows.sex == UNKNOWN_SEX, own.unknown_sex, spec, said)
    if not spec.is_matrix:
        is_unknown = (rows.origin == UNKNOWN_REGION) | (rows.destination == UNKNOWN_REGION)
        rows = _settled(rows, "region", ENDS, is_unknown, own.unknown_region, spec, said)
    else:
        if own.unknown_region == "pool":
            nowhere = (rows.origin == UNKNOWN_REGION) & (rows.destination == UNKNOWN_REGION)
            rows = _settled(rows, "origin and destination", ENDS, nowhere, "drop", spec, said)
        for end in ENDS:
            rows = _settled(rows, end, (end,), getattr(rows, end) == UNKNOWN_REGION, own.unknown_region, spec, said)
    return _without_unknown_ages(rows, own, said)


def _settled(
    rows: Rows,
    what: str,
    columns: tuple[str, ...],
    is_unknown: Flags,
    how: str | None,
    spec: TableSpec,
    said: Complaints,
) -> Rows:
    """Treat the rows whose `what` is unknown in the way `how`. `columns` hold that label."""
    if not is_unknown.any():
        return rows
    counted = is_unknown & (rows.value != 0)
    unknown, known = rows.take(counted), rows.take(~is_unknown)
    people, setting = _amount(unknown, what, is_unknown), "unknown_sex" if what == "sex" else "unknown_region"
    may_pool = spec.is_matrix and what != "sex"
    if not len(unknown) or how == "drop":
        said.note(f"{people} are left out.")
    elif unknown.is_rate.any():
        said.once(unknown.line, f"The {what} of a rate is unknown.", f'Give {spec.name} {setting} = "drop".')
    elif how == "spread":
        said.note(f"{people} are spread over the known ones in proportion.")
        spread = Rows.concat([known, *_shares(unknown, known, what, columns, spec, said)])
        return spread.take(sorting(spread.line))
    elif how == "pool" and may_pool:
        said.note(f"{people} {'come from' if what == 'origin' else 'go to'} the pool.")
        return rows.take(counted | ~is_unknown)
    else:
        pool = ' "pool" to keep them with that end unknown,' * may_pool
        remedy = f'Give {spec.name} {setting} = "spread" to share them out in proportion,{pool} or "drop".'
        no_pool = ", and only a matrix of flows can use the pool" * (how == "pool")
        said.once(unknown.line, f"The {'region' if may_pool else what} is unknown{no_pool}.", remedy)
    return known


def _amount(unknown: Rows, what: str, is_unknown: Flags) -> str:
    return (
        f"{unknown.value.sum():,.10g} of unknown {what}, in {is_unknown.sum():,} row{'s' * int(is_unknown.sum() > 1)},"
    )


def _shares(
    unknown: Rows, known: Rows, what: str, columns: tuple[str, ...], spec: TableSpec, said: Complaints
) -> list[Rows]:
    """Split each unknown row into one for each known label. They keep its line, and so can be traced to it.

    The proportions are those of the rows that are alike in all else. Where those have nobody, as at a high age in a
    small region, they are those of all ages, and failing that of the whole period.
    """
    known = known.take((known.value != 0) & ~known.is_rate)
    known = known.with_columns(value=np.abs(known.value))
    others = [name for name in known.columns() if name not in ("line", "value", "is_rate", *columns)]
    period = ["start_year", "end_year"]
    shares = []
    for alike in (others, [name for name in others if name in (*period, "sex", *ENDS)], period):
        if not len(unknown) or not len(known):
            break
        sums = known.summed("value", *alike, *columns)
        which, parts = match([getattr(unknown, name) for name in alike], [getattr(sums, name) for name in alike])
        pieces = unknown.take(which).with_columns(**{name: getattr(sums, name)[parts] for name in columns})
        stays = spec.is_matrix & (pieces.origin == pieces.destination) & (pieces.origin != UNKNOWN_REGION)
        weights = np.where(stays, 0, sums.value[parts])
        sizes = sum_by(which, weights, (len(unknown),))
        shares.append(pieces.with_columns(value=pieces.value * ratio(weights, sizes[which])).take(weights > 0))
        unknown = unknown.take(sizes == 0)
    said.once(
        unknown.line, f"Nobody of known {what} is there to spread these over.", 'Use "drop" in place of "spread".'
    )
    return shares


def _without_unknown_ages(rows: Rows, own: TableSettings, said: Complaints) -> Rows:
    is_unknown = rows.age == UNKNOWN_AGE
    if not is_unknown.any():
        return rows
    unknown, known = rows.take(is_unknown & (rows.value != 0)), rows.take(~is_unknown)
    people = _amount(unknown, "age", is_unknown)
    if not len(unknown) or own.unknown_age == "drop":
        said.note(f"{people} are left out.")
        return known
    which, parts = match(keys_of(unknown, "age"), keys_of(known, "age"))
    sizes = sum_by(which, np.abs(known.value[parts]), (len(unknown),))
    if own.unknown_age is None or unknown.is_rate.any():
        remedy = 'Set unknown_age = "spread" to share counts among the known ages in proportion, or "drop".'
        said.once(unknown.line, "The age is unknown.", remedy)
    else:
        said.once(unknown.line[sizes == 0], "Nobody of known age is there to spread these over.", "Give them an age.")
        said.note(f"{people} are spread over the known ages in proportion.")
    extra = ratio(unknown.value, sizes)[which] * np.abs(known.value[parts])
    return known.with_columns(value=known.value + sum_by(parts, extra, (len(known),)))
