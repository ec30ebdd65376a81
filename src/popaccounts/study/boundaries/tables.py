"""Gives a study its tables on the latest regions, with notes on what was moved, dropped and left unknown."""

from collections.abc import Iterator, Mapping

import numpy as np

from popaccounts.errors import some
from popaccounts.model.inputs import Rows
from popaccounts.model.keys import sorting
from popaccounts.reading.spool import Spool
from popaccounts.study.boundaries.moving import Mover
from popaccounts.study.tables import SPECS

GROSS_TOTALS = ("in_migration", "out_migration")


def moved_tables(mover: Mover, files: Mapping[str, str], file: str) -> tuple[dict[str, Rows | Spool], list[str]]:
    """Every table, and the notes. `files` names each table's file, and `file` that of the changes."""
    tables, notes = dict(mover.published), []
    for table, published in mover.published.items():
        spool, parts = Spool() if isinstance(published, Spool) else None, []
        amounts = np.zeros(6)
        for period, rows in mover.periods(table):
            moved, record = mover.move(table, period, rows)
            if spool is None:
                parts.append(moved)
            elif len(moved):
                spool.add(period, moved)
            is_rate = rows.is_rate.any()
            people = np.abs(record.published) * record.share * (not is_rate)
            count = len(np.unique(record.input_no))
            shared, within = people[record.share != 1].sum(), people[~record.is_kept].sum()
            amounts += np.array(
                [count, count * is_rate, people.sum(), shared, within, np.count_nonzero(~record.is_kept)]
            )
        if parts:
            whole = Rows.concat(parts)
            tables[table] = whole.take(sorting(whole.line))
        elif spool is not None and spool.periods:
            tables[table] = spool
        elif spool is not None and amounts[0]:
            tables[table] = moved
        if amounts[0]:
            notes.append(f"{files[table]}: {_moved_in_words(table, *amounts)}")
    return tables, [*_changes_in_words(mover, file), *notes]


def _moved_in_words(
    table: str, values: float, rates: float, people: float, shared: float, within: float, dropped: float
) -> str:
    words = f"{values:,.0f} {'value' if values == 1 else 'values'} of {table}"
    words += f", adding up to {_amount(people)} over all years," * bool(people)
    words += f" {'is' if values == 1 else 'are'} moved to the latest regions."
    if not SPECS[table].values:
        return f"{words} Each then holds for the whole of every region that its own has a part in."
    words += f" Of those people, {_amount(shared)} are divided by shares, and so are estimates." * bool(shared)
    words += " Rates are weighted by the stocks of their old regions." * bool(rates)
    if dropped:
        what = f"Flows of {_amount(within)}" if within or not rates else f"{dropped:,.0f} rates"
        words += f" {what} fall within one new region, and drop out."
    if table in GROSS_TOTALS:
        words += " Moves between regions that were joined stay in these totals, both in and out."
    return words


def _changes_in_words(mover: Mover, file: str) -> Iterator[str]:
    boundaries = mover.boundaries
    changes, numbers = boundaries.changes, boundaries.numbers
    if not changes.rows:
        return
    ended = f" Codes no longer used: {some(region.code for region in boundaries.former)}."
    yield f"{file}: the study is on its {len(boundaries.latest):,} latest regions.{ended * bool(boundaries.former)}"
    split: dict[str, float] = {}
    for date, stock in sorted(mover.stocks.items()):
        people = np.bincount(stock.origin, stock.value, len(numbers) + 1)
        parts = np.bincount(mover.crosswalk(date.start).old)
        split |= {code: people[at] for code in changes.by_region if people[at := numbers[code]] and parts[at] > 1}
    if split:
        yield (
            f"{file}: moves between the parts of {some(split)} are not known from before the split, and are taken as "
            f"none. That concerns {_amount(sum(split.values()))} people, by the last stocks on the old boundaries."
        )


def _amount(people: float) -> str:
    return f"{people:,.0f}" if people >= 1000 else f"{people:.4g}"
