"""Reads a table that is split by something the study has no use for, such as citizenship or cause of death.

The setting `sum_over` names such columns. Nothing is added up here: each row keeps its line, so that it can be traced,
and rows with the same labels are summed when the accounts are made. Until repeats and totals have been checked, the
rows carry one more column of codes for each column that is summed over: its "part".
"""

from collections.abc import Callable
from dataclasses import make_dataclass
from functools import cache

import numpy as np

from popaccounts.errors import some
from popaccounts.model.arrays import Array, Ints, sum_by
from popaccounts.model.inputs import Rows
from popaccounts.model.keys import combine
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import is_total, parse_age, parse_sex, parse_year, parses
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.shaping.stated_units import is_unit_column
from popaccounts.reading.shaping.text_table import Column, TextTable, folded
from popaccounts.reading.specification import TableSpec

WHOLE = -1
"""The part of a row that is a total over the column."""

NO_COINCIDENCE = 3
"""A label that equals the sum of the others in this many groups of rows, and in all, is their total."""


def keys_of(rows: Rows, *without: str) -> list[Array]:
    """The columns that say what each row's value is about, but for those named."""
    return [column for name, column in rows.columns().items() if name not in ("line", "value", "is_rate", *without)]


def part_names(rows: Rows) -> list[str]:
    """The names of the rows' parts, in the order of `sum_over`."""
    return [name for name in rows.columns() if name not in Rows.__dataclass_fields__]


def without_parts(rows: Rows) -> Rows:
    """The same rows, of which several may now have the same labels."""
    return Rows(**{name: getattr(rows, name) for name in Rows.__dataclass_fields__}) if part_names(rows) else rows


def with_parts(rows: Rows, text: TextTable, spec: TableSpec, own: TableSettings, said: Complaints) -> Rows:
    """Add a part for each column of `sum_over`. `text` has the same rows, as the file words them."""
    parts = {}
    for number, name in enumerate(map(folded, own.sum_over)):
        column = text.columns[name].compact().mapped(folded)
        labels = column.texts.to_pylist()
        totals = np.array([is_total(label) or (name in ("sex", "age") and label == "t") for label in labels], bool)
        # A column with nothing but its total has no details to count in its place.
        totals &= not totals.all()
        parts[f"part_{number}"] = np.where(totals, WHOLE, np.arange(len(labels))).astype(np.int32)[column.which]
        added = [f"'{label}'" for label, total in zip(labels, totals, strict=True) if not total]
        said.note(f"the rows are added up over {name}: {some(added, 10)}.")
    rows = _rows_with(tuple(parts))(**rows.columns(), **parts)
    said.once(rows.line[rows.is_rate], "Rates cannot be added up.", "Give counts, or filter in place of sum_over.")
    for part, name in zip(parts, map(folded, own.sum_over), strict=True):
        _check_for_other_total(rows, part, text.columns[name], name, spec, own, said)
    return rows


@cache
def _rows_with(parts: tuple[str, ...]) -> Callable[..., Rows]:
    return make_dataclass("RowsWithParts", [(name, Ints) for name in parts], bases=(Rows,), frozen=True, kw_only=True)


def _check_for_other_total(
    rows: Rows, part: str, column: Column, name: str, spec: TableSpec, own: TableSettings, said: Complaints
) -> None:
    """Look for a total under a name that we do not know, like 'Insgesamt', which would double every figure."""
    codes, values = getattr(rows, part), np.nan_to_num(rows.value)
    if len(np.unique(codes)) < 3 or (codes == WHOLE).any():
        return
    is_largest = codes == np.abs(np.bincount(codes, values)).argmax()
    groups, group = np.unique(combine(*keys_of(rows, part)), return_inverse=True)
    largest, others = (sum_by(group, values * these, groups.shape) for these in (is_largest, ~is_largest))
    # Offices round or suppress their cells, so a few groups may be out.
    if not largest.any() or np.abs(largest - others).sum() > 0.01 * np.abs(largest).sum():
        return
    label = column.at(int(is_largest.argmax()))
    message = f"Under {name}, '{label}' is as large as all the other labels together."
    remedy = f'If it is their total, give {spec.name} relabel = {{ "{name}" = {{ "{label}" = "Total" }} }}.'
    if np.count_nonzero(largest) >= NO_COINCIDENCE and own.totals == "check":
        said.once(rows.line[is_largest][:1], message, f'{remedy} If not, set totals = "ignore".')
    else:
        said.doubt("doubtful_reading", f"{message} {remedy}")


def remedy_for_repeats(rows: Rows, text: TextTable, spec: TableSpec, own: TableSettings) -> str:
    """Say what to do about rows with the same labels, naming any unread columns of `text` that tell them apart."""
    key = combine(*keys_of(rows))
    unread = {
        name: column.compact()
        for name, column in text.columns.items()
        if name not in (*spec.columns, *map(folded, own.sum_over))
    }
    telling, distinct = {}, len(np.unique(key))
    for name, column in sorted(unread.items(), key=lambda item: len(item[1].texts)):
        labels = [label.strip() for label in column.texts.to_pylist()]
        # A second column of figures tells rows apart too, but only by chance.
        if 2 * len(labels) > len(rows) and not any(character.isalpha() for label in labels for character in label):
            continue
        if (finer := len(np.unique(longer := combine(key, column.which)))) > distinct:
            telling[name], key, distinct = labels, longer, finer
    if not telling:
        changed = " Or see whether extract or relabel gives two labels one name." * bool(own.extract or own.relabel)
        return f"Remove one, or add them together.{changed}"
    name, labels = next(iter(telling.items()))
    differ = "They differ in " + " and ".join(f"'{n}' ({some(shown, 4)})" for n, shown in telling.items()) + "."
    keep = f'filter = {{ "{name}" = "the one to keep" }}'
    for dimension, parse in (("sex", parse_sex), ("age", parse_age)):
        is_free = dimension in spec.optional and dimension not in text.columns
        if is_free and all(parses(parse, label) and not parses(parse_year, label) for label in labels):
            return f'{differ} If that is the {dimension}, give {spec.name} columns = {{ {dimension} = "{name}" }}.'
    if rows.is_rate.any() or spec.selects_cells or any(map(is_unit_column, telling)):
        return f"{differ} Give {spec.name} {keep}."
    summed = ", ".join(f'"{column}"' for column in (*own.sum_over, *telling))
    return f"{differ} If those are parts of one count, give {spec.name} sum_over = [{summed}]. If not, give it {keep}."
