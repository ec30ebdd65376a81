"""Relabels and filters the rows of a table, as its settings declare.

An office's file often holds more than a study needs, under the office's own codes. These settings let it be used
unedited. If a column that the study has no use for, such as citizenship, has both totals and details, only the totals
are kept, so that nobody is counted twice.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.model.arrays import Flags
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.labels import is_total
from popaccounts.reading.shaping.joining import parts_of, with_codes
from popaccounts.reading.shaping.last_total import with_last_total
from popaccounts.reading.shaping.text_table import TextTable, folded
from popaccounts.reading.specification import REGIONS, TableSpec


class Unmatched(InputError):
    """A filter that finds nothing. In one of a table's several files, that need be no fault.

    `rule` is the setting, its key and the folded label that no row has. It is None if the filters just leave no row.
    """

    def __init__(self, problems: list[Problem], rule: tuple[str, str, str] | None = None) -> None:
        super().__init__(problems)
        self.rule = rule


def select(table: TextTable, spec: TableSpec, own: TableSettings, notes: list[str]) -> TextTable:
    """Return the table with its `own` settings applied, and add to `notes` how many values were left out.

    Codes are padded and joined first. Then come `extract`, `relabel`, and `filter`, `exclude` and `match`.
    """
    table = with_codes(table, spec, own)
    columns = dict(table.columns)
    for key, pattern in own.extract.items():
        for name in table.named(key, spec.name):
            columns[name] = columns[name].compact().mapped(partial(_extracted, pattern))
    for key, labels in own.relabel.items():
        for name in table.named(key, spec.name):
            columns[name] = (
                columns[name].compact().mapped(partial(_relabelled, {folded(a): b for a, b in labels.items()}))
            )
    table = with_last_total(replace(table, columns=columns), spec, notes)

    keep = np.ones(len(table.lines), bool)
    for wanted, rules in ((True, own.filter), (False, own.exclude)):
        for key, chosen in rules.items():
            for name in table.named(key, spec.name):
                keep &= (
                    _has(
                        table,
                        name,
                        chosen if isinstance(chosen, list) else [chosen],
                        ("filter" if wanted else "exclude", key),
                    )
                    == wanted
                )
    for key, pattern in own.match.items():
        for name in table.named(key, spec.name):
            keep &= _matches(table, name, pattern)
    if not keep.all():
        notes.append(f"{table.file}: {(~keep).sum():,} of {len(keep):,} values are filtered out.")
        if not keep.any():
            message = "No row is left after the filters."
            raise Unmatched([Problem(table.file, table.header_line, message, "Check filter, exclude and match.")])
    table = table.take(keep)

    summed = _summed(table, spec, own)
    declared = {name for key in (*own.filter, *own.exclude) for name in table.named(key, spec.name)}
    parts = {part for names in parts_of(own).values() for part in names}
    for name in [name for name in table.columns if name not in (*spec.columns, *parts, *summed) and spec.values]:
        totals = table.columns[name].compact().where(is_total)
        if name not in declared and totals.any() and not totals.all():
            notes.append(
                f"{table.file}: only the totals over '{name}' are read, and not their {(~totals).sum():,} details."
            )
            table = table.take(totals)
    declared |= {name for key in own.match for name in table.named(key, spec.name)}
    # A column that still has several labels stays, as it may be what tells two rows apart.
    settled = {name for name in declared if len(table.columns[name].compact().texts) == 1}
    used = (parts if spec == REGIONS else parts | settled) - {*spec.columns, *summed}
    return replace(table, columns={name: column for name, column in table.columns.items() if name not in used})


def _summed(table: TextTable, spec: TableSpec, own: TableSettings) -> list[str]:
    """The columns of `sum_over`. Raises `InputError` for one that the table cannot do without."""
    summed = [name for key in own.sum_over for name in table.named(key, spec.name)]
    for name in summed:
        if name in (*spec.keys, *spec.values) or spec.selects_cells or not spec.values:
            remedy = "Use sum_into for longer periods." if name == "period" else "Remove it from sum_over."
            message = f"The rows of {spec.name} cannot be added up over '{name}'."
            raise InputError([Problem(table.file, table.header_line, message, remedy)])
    return summed


def _matches(table: TextTable, name: str, pattern: str) -> Flags:
    column = table.columns[name].compact()
    matching = column.where(lambda text: re.search(pattern, text.strip()))
    if len(matching) and not matching.any():
        remedy = f"It has {some((text.strip() for text in column.texts.to_pylist()), 10)}. Letter case matters."
        raise InputError([Problem(table.file, table.header_line, f"No {name} matches '{pattern}'.", remedy)])
    return matching


def _extracted(pattern: str, text: str) -> str:
    found = re.search(pattern, text.strip())
    return found[found.re.groups and 1] or "" if found else text


def _relabelled(labels: Mapping[str, str], text: str) -> str:
    return labels.get(folded(text), text)


def _has(table: TextTable, name: str, labels: Sequence[str | int], rule: tuple[str, str]) -> Flags:
    column, wanted = table.columns[name].compact(), {folded(str(label)) for label in labels}
    present = [text.strip() for text in column.texts.to_pylist()]
    if (absent := sorted(wanted - set(map(folded, present)))) and (
        len(absent) == len(wanted) or name not in ("origin", "destination")
    ):
        remedy = suggest(absent[0], present) + f"It has {some(present, 10)}."
        problem = Problem(table.file, table.header_line, f"No row has '{absent[0]}' under {name}.", remedy)
        raise Unmatched([problem], (*rule, absent[0]))
    return column.where(lambda text: folded(text) in wanted)
