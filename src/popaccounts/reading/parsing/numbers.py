"""Reads a column of numbers, settling its decimal mark from the column as a whole."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.model.arrays import Flags, Floats
from popaccounts.reading.formats.columns import integers, matches, view
from popaccounts.reading.formats.grid import Decimal

MISSING = r"(?i)^(\.{1,7}|:|x|\p{Pd}{1,3}|\x{2212}|\x{2026}|\*{1,3}|na|n/a|n\.a\.?|#n/a|null|\[[xcuz]\])?$"
SPACE = r"[\p{Zs}'\x{2019}]"
EXPONENT = r"([eE][+-]?[0-9]{1,3})?"


class Numbers(NamedTuple):
    values: Floats
    """NaN where the text is not a number, is missing or is ambiguous."""
    missing: Flags
    ambiguous: Flags
    """Numbers under either decimal mark, but different ones, with nothing to say which."""
    description: str


def parse_numbers(texts: pa.StringArray, decimal: Decimal | None, delimiter: str | None, whole: bool) -> Numbers:
    """`texts` are the distinct texts of one column, and `whole` says that they are counts, not rates."""
    texts = pc.utf8_trim_whitespace(texts)
    values = np.full(len(texts), np.nan)
    missing, ambiguous = np.zeros(len(texts), bool), np.zeros(len(texts), bool)
    plain = matches(texts, rf"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+){EXPONENT}$")
    # Most columns are plain but for a header or a few marks, so the slower patterns see only those.
    rest = np.flatnonzero(~plain)
    missing[rest] = matches(_take(texts, ~plain), MISSING)
    if decimal != "," and not matches(_take(texts, ~plain), "[0-9]").any() and "." in (decimal, _usual(delimiter)):
        values[plain], description = _floats(_take(texts, plain)), ""
    else:
        texts = pc.replace_substring_regex(texts, r"^[\x{2212}\x{2013}]", "-")
        values, ambiguous, description = _formatted(texts, decimal, delimiter, whole)
    values[np.isinf(values)] = np.nan
    return Numbers(values, missing, ambiguous, description)


def _usual(delimiter: str | None) -> Decimal | None:
    return "." if delimiter == "," else None


def _pattern(decimal: Decimal) -> str:
    mark, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    groups = [rf"[1-9][0-9]{{0,2}}({separator}[0-9]{{3}})+" for separator in (other, SPACE)]
    if decimal == ".":
        groups.append(r"[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}")  # Lakhs and crores.
    bare = r"[0-9]+\.?[0-9]*" if decimal == "." else "[0-9]+(,[0-9]+)?"
    return rf"^[+-]?(({bare}|{mark}[0-9]+){EXPONENT}|({'|'.join(groups)})({mark}[0-9]+)?)$"


def _formatted(
    texts: pa.StringArray, decimal: Decimal | None, delimiter: str | None, whole: bool
) -> tuple[Floats, Flags, str]:
    with_point, with_comma = matches(texts, _pattern(".")), matches(texts, _pattern(","))
    has_point, has_comma = matches(texts, r"\."), matches(texts, ",")
    ambiguous = np.zeros(len(texts), bool)
    if decimal is None:
        points, commas = (with_point & ~with_comma).sum(), (with_comma & ~with_point).sum()
        decimal = "," if commas > points else "."
        if points == commas:
            ambiguous = with_point & with_comma & (has_point | has_comma)
            if delimiter == "," and not points:
                ambiguous &= has_comma & (not whole)
    valid = (with_point if decimal == "." else with_comma) & ~ambiguous
    numbers = _take(texts, valid)
    notes = ["decimal commas"] if decimal == "," and (valid & has_comma).any() else []
    separators = (",", "commas") if decimal == "." else (r"\.", "points")
    for pattern, name in (separators, (r"\p{Zs}", "spaces"), (r"['\x{2019}]", "apostrophes")):
        if matches(numbers, pattern).any():
            notes.append(f"{name} between thousands")
            numbers = pc.replace_substring_regex(numbers, pattern, "")
    values = np.full(len(texts), np.nan)
    values[valid] = _floats(pc.replace_substring(numbers, ",", "."))
    return values, ambiguous, ", ".join(notes)


def _take(texts: pa.StringArray, wanted: Flags) -> pa.StringArray:
    return texts if wanted.all() else texts.take(integers(np.flatnonzero(wanted)))


def _floats(texts: pa.StringArray) -> Floats:
    return view(texts.cast(pa.float64())) if len(texts) else np.zeros(0)
