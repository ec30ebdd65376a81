"""Multiplies a table's values by the unit that its file states, or by its setting `scale`.

The setting stands in for the file's unit, so that no factor is ever applied twice. Every factor leaves a note, and a
unit that cannot be applied is a problem.
"""

import re
from collections.abc import Iterable

import numpy as np

from popaccounts.model.arrays import Flags, Floats
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.parsing.numbers import LARGEST
from popaccounts.reading.shaping.stated_units import UNIT
from popaccounts.reading.shaping.text_table import TextTable
from popaccounts.reading.specification import TableSpec
from popaccounts.reading.units import Unit, parse_unit

MULTIPLIED = "values of {} are multiplied by"
"""The words of the note on a factor. A study keeps its notes, and `multiplied` finds the factor there again."""
MIXED = "only some files of {} state a unit. The values in the others are taken as they stand."


def scaled(
    values: Floats, is_rate: Flags | bool, text: TextTable, spec: TableSpec, scale: float | None, said: Complaints
) -> Floats:
    """Return the `values` of the table `text`, shape (rows,), as people or as rates per person.

    `is_rate` says which of them are read as rates. Notes and problems are added to `said`.
    """
    if UNIT not in text.columns and scale is None:
        return values
    names, which = text.texts(UNIT) if UNIT in text.columns else ([""], np.zeros(len(values), np.int32))
    units, factors = [_combined(name) for name in names], np.ones(len(names))
    give = f"Under [tables], give {spec.name}"
    for position, (name, unit) in enumerate(zip(names, units, strict=True)):
        rows, stated = which == position, "'" + name.replace("\n", "' and '") + "'"
        if not name:
            continue
        counted = rows & unit.is_rate & ~np.asarray(is_rate)
        if scale is not None:
            message = f"scale stands in for the file's unit {stated}, which is not applied as well."
            if unit.factor in (None, scale) and not counted.any():
                said.note(message)
            else:
                said.doubt("doubtful_unit", f"{message} If the file is right, remove scale.")
        elif counted.any():
            remedy = f'{give} measure = "rate", or filter' if "rate" in spec.values else "Give counts, or filter"
            message = f"The unit {stated} is that of a rate, not a count."
            said.once(text.lines[counted], message, f"{remedy} on a unit of people.")
        elif unit.factor is None:
            message = f"The unit {stated} looks like a multiple or a rate, but its size is not known."
            remedy = f"{give} scale = 1000 for thousands, 0.001 for rates per 1,000, or 1 to take them as they stand."
            if unit.is_rate and not any(map(str.isdigit, name)):
                said.doubt("doubtful_unit", f"the unit {stated} does not say per how many, so 1 is taken. {remedy}")
            else:
                said.once(text.lines[rows], message, remedy)
        else:
            factors[position] = unit.factor
            some = "the" if rows.all() else f"{rows.sum():,} of the"
            said.note(f"{some} {MULTIPLIED.format(spec.name)} {_plainly(unit.factor)}, for the unit {stated}.")
    if scale is not None:
        factors[:] = scale
        said.note(f"the {MULTIPLIED.format(spec.name)} {_plainly(scale)}, as scale says.")
        sizes = np.array([unit.factor or 0 for unit in units])[which]
        message = "The file's rows are in different units, so one scale cannot stand in for them."
        said.once(text.lines[sizes != sizes[:1]], message, "Remove scale, or filter on one unit.")
    with np.errstate(over="ignore"):
        products = values * factors[which]
    too_large = np.abs(products) > LARGEST
    message = "The value is too large once it is multiplied."
    said.once(text.lines[too_large & (np.abs(values) <= LARGEST)], message, "Check the unit, and any scale.")
    products[too_large] = 0
    # 1.001 thousands are 1,001 people, though the product of the doubles falls just short.
    whole = np.rint(products)
    return np.where(np.abs(products - whole) <= 4e-16 * np.abs(whole), whole, products)


def doubt_mixed_units(text: TextTable, spec: TableSpec, scale: float | None, said: Complaints) -> None:
    """Raise a doubt if only some of a table's several files state a unit."""
    stating = {UNIT in part.columns and any(part.texts(UNIT)[0]) for part in text.parts}
    if scale is None and len(stating) > 1:
        said.doubt("doubtful_unit", MIXED.format(spec.name))


def multiplied(notes: Iterable[str], table: str) -> str:
    """How a table's values follow from the figures in its file, like 'times 1,000', from a run's `notes` and findings.

    Empty if they are those figures.
    """
    pattern = re.compile(rf": (the|[0-9,]+ of the) {MULTIPLIED.format(table)} (\S+), (?:for|as) ")
    notes = list(notes)
    is_mixed = any(note.endswith(MIXED.format(table)) for note in notes)
    found = {match.groups() for note in notes if (match := pattern.search(note))}
    if len(found) == 1 and min(found)[0] == "the" and not is_mixed:
        return "" if min(found)[1] == "1" else f"times {min(found)[1]}"
    return "times any unit that it has" if found else ""


def _combined(statements: str) -> Unit:
    """The unit that one or more lines state. Two that give the same factor say one thing twice."""
    units = {unit for line in statements.split("\n") if (unit := parse_unit(line))} or {Unit(1, False)}
    factors = {unit.factor for unit in units}
    return Unit(factors.pop() if len(factors) == 1 else None, any(unit.is_rate for unit in units))


def _plainly(factor: float) -> str:
    return f"{factor:,.15g}" if factor >= 1 else np.format_float_positional(factor)
