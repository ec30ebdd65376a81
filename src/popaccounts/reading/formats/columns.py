"""Builds Arrow columns from buffers, as `pa.array` and `to_numpy` import pandas where that is installed."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.model.arrays import Array, Flags, Ints

FORMATTED_NUMBER = r"^\s*[-+\x{2212}]?[0-9][0-9 '\x{a0}\x{202f}]*([.,][0-9]+)+\s*$"


def view(array: pa.Array) -> Array:
    """Without `to_numpy`, which spends half a second importing pandas where that is installed."""
    return np.from_dlpack(array)


def strings(texts: Sequence[str]) -> pa.StringArray:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.Array.from_buffers(pa.string(), len(texts), [None, *map(pa.py_buffer, (offsets, b"".join(encoded)))])


def integers(values: Array) -> pa.Int32Array:
    return pa.Array.from_buffers(pa.int32(), len(values), [None, pa.py_buffer(np.ascontiguousarray(values, np.int32))])


def encode(texts: Sequence[str]) -> pa.DictionaryArray:
    codes: dict[str, int] = {}
    which = np.array([codes.setdefault(text, len(codes)) for text in texts], np.int32)
    return pa.DictionaryArray.from_arrays(integers(which), strings(list(codes)))


def from_rows(rows: Sequence[Sequence[str]], width: int) -> list[pa.DictionaryArray]:
    return [encode([row[place] if place < len(row) else "" for row in rows]) for place in range(width)]


def joined(parts: Sequence[pa.DictionaryArray]) -> pa.DictionaryArray:
    return pa.chunked_array(parts).unify_dictionaries().combine_chunks()


def matches(texts: pa.StringArray, pattern: str) -> Flags:
    if not len(texts):
        return np.zeros(0, bool)
    return view(pc.match_substring_regex(texts, pattern).cast(pa.int8())) > 0


def without_empty_rows(columns: list[pa.DictionaryArray], lines: Ints) -> tuple[list[pa.DictionaryArray], Ints]:
    empty = np.ones(len(lines), bool)
    for column in sorted(columns, key=lambda column: len(column.dictionary)):
        blank = matches(column.dictionary, r"^[\s\p{Z}]*$")
        if not blank.any() or not (empty := empty & blank[view(column.indices)]).any():
            return columns, lines
    kept = integers(np.flatnonzero(~empty))
    # Encoded afresh, so that no dictionary keeps a text that no row has.
    return [column.take(kept).dictionary_decode().dictionary_encode() for column in columns], lines[~empty]


def unmistakable(numbers: pa.StringArray) -> pa.StringArray:
    """1.234 as 1.2340, so that a stored number cannot be taken for thousands beside numbers typed as text."""
    return pc.replace_substring_regex(numbers, r"^(-?[1-9][0-9]{0,2}\.[0-9]{3})$", r"\10")
