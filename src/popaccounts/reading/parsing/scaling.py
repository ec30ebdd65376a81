"""Multiplies a table's values by the unit that its file states, or by its setting `scale`.

The setting stands in for the file's unit, so that no factor is ever applied twice. Every factor leaves a note, and a
unit that cannot be applied is a problem.
"""

import numpy as np

from popaccounts.model.arrays import Flags, Floats
from popaccounts.reading.parsing.complaints import Complaints
from popaccounts.reading.shaping.stated_units import UNIT
from popaccounts.reading.shaping.text_table import TextTable
from popaccounts.reading.specification import TableSpec
from popaccounts.reading.units import Unit, parse_unit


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
        if unit.is_rate and scale is None and (counted := rows & ~np.asarray(is_rate)).any():
            remedy = f'{give} measure = "rate", or filter' if "rate" in spec.values else "Give counts, or filter"
            said.once(text.lines[counted], f"The unit {stated} is that of a rate, not a count.", f"{remedy} on them.")
        elif scale is not None:
            if name:
                doubt = "" if unit.factor in (None, scale) else "Warning: "
                said.note(f"{doubt}scale stands in for the file's unit {stated}, which is not applied as well.")
        elif unit.factor is None:
            message = f"The unit {stated} looks like a multiple or a rate, but its size is not known."
            remedy = f"{give} scale = 1000 for thousands, 0.001 for rates per 1,000, or 1 to take them as they stand."
            if unit.is_rate and not any(map(str.isdigit, name)):
                said.note(f"Warning: the unit {stated} does not say per how many, so 1 is taken. {remedy}")
            else:
                said.once(text.lines[rows], message, remedy)
        elif name:
            factors[position] = unit.factor
            said.note(f"values in the unit {stated} are multiplied by {_plainly(unit.factor)}.")
    if scale is not None:
        factors[:] = scale
        said.note(f"the values are multiplied by {_plainly(scale)}, as scale says.")
        if len({unit.factor for unit in units}) > 1:
            message = "The file's rows are in different units, so one scale cannot stand in for them."
            said.once(text.lines[which != which[0]], message, "Remove scale, or filter on one unit.")
    products = values * factors[which]
    # 1.001 thousands are 1,001 people, though the product of the doubles falls just short.
    whole = np.rint(products)
    return np.where(np.abs(products - whole) <= 4e-16 * np.abs(whole), whole, products)


def _combined(statements: str) -> Unit:
    """The unit that one or more lines state. Two that give the same factor say one thing twice."""
    units = {unit for line in statements.split("\n") if (unit := parse_unit(line))} or {Unit(1, False)}
    factors = {unit.factor for unit in units}
    return Unit(factors.pop() if len(factors) == 1 else None, any(unit.is_rate for unit in units))


def _plainly(factor: float) -> str:
    return f"{factor:,.15g}" if factor >= 1 else np.format_float_positional(factor)
