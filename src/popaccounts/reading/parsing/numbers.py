"""Reads a column of numbers, however its country writes them.

'1,234' is over a thousand in London and just over one in Berlin, and no single value can say which. So the decimal
mark is settled from the column as a whole: a value like '12,5' elsewhere decides it. If nothing does, the value is
marked as ambiguous, and the user is asked.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.model.arrays import Flags, Floats
from popaccounts.reading.formats.columns import integers, matches, strings, view
from popaccounts.reading.formats.grid import Decimal
from popaccounts.reading.labels import FULL_WIDTH

LARGEST = 1e15
"""Beyond this, sums of doubles lose whole people."""
MISSING = r"(?i)^(\.{1,7}|:|x|\p{Pd}{1,3}|\x{2212}|\x{2026}|\*{1,3}|na|n/a|n\.a\.?|#n/a|null|\[[xcuz]\])?$"
SPACE = r"[\p{Zs}'\x{2019}]"
EXPONENT = r"([eE][+-]?[0-9]{1,3})?"


class Numbers(NamedTuple):
    """The result for each text of a column. The arrays have shape (texts,)."""

    values: Floats
    """NaN where the text is not a number, is missing or is ambiguous."""
    missing: Flags
    """Whether the text is blank, or a usual mark for a missing or suppressed value, like '..' or 'x'."""
    ambiguous: Flags
    """Whether the text gives different numbers under the two decimal marks, with nothing to say which is meant."""
    description: str
    """Any special formatting that was met, in words, like 'decimal commas'."""


def parse_numbers(texts: pa.StringArray, decimal: Decimal | None, delimiter: str | None, whole: bool) -> Numbers:
    """Read the distinct `texts` of one column as numbers.

    `decimal` is the decimal mark, or None to work it out. The file's `delimiter` is a clue to it, and so is `whole`,
    which says that the values are counts and not rates.
    """
    if pc.all(pc.string_is_ascii(texts)).as_py() is False and matches(texts, r"[\x{ff01}-\x{ff5e}]").any():
        texts = strings([text.translate(FULL_WIDTH) for text in texts.to_pylist()])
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
