"""Helpers for columns of text, held as Arrow arrays.

A table of a million rows has few distinct labels. So a column is dictionary-encoded: it holds each distinct text
once, and for each row the position of its text. Work on text is then done once for each label.

Arrays are built straight from buffers, because `pa.array` and `to_numpy` spend half a second importing pandas
wherever that is installed.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.model.arrays import Array, Flags, Ints

FORMATTED_NUMBER = r"^\s*[-+\x{2212}]?[0-9][0-9 '\x{a0}\x{202f}]*([.,][0-9]+)+\s*$"


def view(array: pa.Array) -> Array:
    """See an Arrow array of numbers, with no nulls, as a numpy array of the same length. Nothing is copied."""
    return np.from_dlpack(array)


def strings(texts: Sequence[str]) -> pa.StringArray:
    """Make an Arrow array of these texts."""
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(texts), [None, *map(pa.py_buffer, (offsets, b"".join(encoded)))])


def integers(values: Array) -> pa.Int32Array:
    """Make an Arrow array of 32-bit integers from a numpy array of one dimension."""
    return pa.Array.from_buffers(pa.int32(), len(values), [None, pa.py_buffer(np.ascontiguousarray(values, np.int32))])


def encode(texts: Sequence[str]) -> pa.DictionaryArray:
    """Make a dictionary-encoded column from the text of each row."""
    codes: dict[str, int] = {}
    which = np.array([codes.setdefault(text, len(codes)) for text in texts], np.int32)
    return pa.DictionaryArray.from_arrays(integers(which), strings(list(codes)))


def from_rows(rows: Sequence[Sequence[str]], width: int) -> list[pa.DictionaryArray]:
    """Turn rows of text into `width` columns. Short rows are filled up with empty text."""
    return [encode([row[place] if place < len(row) else "" for row in rows]) for place in range(width)]


def joined(parts: Sequence[pa.DictionaryArray]) -> pa.DictionaryArray:
    """Put several pieces of a column end to end, with one dictionary for all of them."""
    return pa.chunked_array(parts).unify_dictionaries().combine_chunks()


def matches(texts: pa.StringArray, pattern: str) -> Flags:
    """For each of the texts, whether the regular expression is found in it. Returns booleans, shape (texts,)."""
    if not len(texts):
        return np.zeros(0, bool)
    return view(pc.match_substring_regex(texts, pattern).cast(pa.int8())) > 0


def without_empty_rows(columns: list[pa.DictionaryArray], lines: Ints) -> tuple[list[pa.DictionaryArray], Ints]:
    """Drop the rows that are blank in every column. Returns the columns and the line numbers that are left."""
    empty = np.ones(len(lines), bool)
    for column in sorted(columns, key=lambda column: len(column.dictionary)):
        blank = matches(column.dictionary, r"^[\s\p{Z}]*$")
        if not blank.any() or not (empty := empty & blank[view(column.indices)]).any():
            return columns, lines
    return without_rows(columns, lines, empty)


def without_rows(
    columns: list[pa.DictionaryArray], lines: Ints, dropped: Flags
) -> tuple[list[pa.DictionaryArray], Ints]:
    """Drop the rows that are true in `dropped`. Returns the columns and the line numbers that are left."""
    kept = integers(np.flatnonzero(~dropped))
    return [_compact(column.take(kept)) for column in columns], lines[~dropped]


def _compact(column: pa.DictionaryArray) -> pa.DictionaryArray:
    """The same column, with no text in its dictionary that no row has."""
    used = column.indices.dictionary_encode()
    return column.dictionary.take(used.dictionary).dictionary_encode().take(used.indices)


def relabelled(column: pa.DictionaryArray, texts: pa.StringArray) -> pa.DictionaryArray:
    """The column with `texts` in place of its dictionary's, one for one. Texts that have become equal are merged."""
    distinct = texts.dictionary_encode()
    return pa.DictionaryArray.from_arrays(distinct.indices.take(column.indices), distinct.dictionary)


def unmistakable(numbers: pa.StringArray) -> pa.StringArray:
    """Add a zero to numbers with exactly three decimals, so that 1.234 becomes 1.2340.

    Where true numbers stand among numbers typed as text, 1.234 could otherwise be read as one thousand and more.
    """
    return pc.replace_substring_regex(numbers, r"^(-?[1-9][0-9]{0,2}\.[0-9]{3})$", r"\10")
