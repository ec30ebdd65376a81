"""Turns the rows of a table into numbers, from which its checksum is summed.

    word     = a value as 64 bits
    hash     = scramble(sum over the columns of word x the column's multiplier)
    checksum = sum of the rows' hashes, modulo 2^64

A multiplier is odd and the scrambling can be undone, so changing one word always changes the checksum. As it is a sum,
the order of the rows does not matter, and a table can be summed in parts. No database takes part in the arithmetic.

Checksums are stored, so none of this may ever change.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from hashlib import blake2b
from typing import Any

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.model.arrays import Array, is_constant

MODULUS = 1 << 64
NULL = np.uint64(0x9E3779B97F4A7C15)
SCRAMBLER = np.uint64(0xD6E8FEB86659FD93)
HALF = np.uint64(32)
CHUNK = 1 << 15
"""Rows. This many stay in the processor's cache through all the steps."""

ARROW_KINDS = {sa.Double: pa.float64(), sa.Text: pa.string(), sa.DateTime: pa.timestamp("us")}

ColumnValues = Mapping[str, Any]
"""Rows of a table by column name: for each a numpy array, an Arrow array, or one value for all the rows."""


def by_column(rows: pa.Table | pa.RecordBatch) -> ColumnValues:
    """The columns of an Arrow table, by name."""
    return dict(zip(rows.column_names, rows.columns, strict=True))


def checksum_of(columns: list[sa.Column[Any]], values: ColumnValues, length: int) -> int:
    """The checksum of `length` rows, over these columns. A column that `values` lacks is NULL."""
    return sum(int(hashes.sum()) for hashes in _chunks(columns, values, length)) % MODULUS


def row_hashes(columns: list[sa.Column[Any]], values: ColumnValues, length: int) -> Array:
    """A number for each row, which is the same for rows that agree in these columns."""
    return np.concatenate([np.zeros(0, np.uint64), *_chunks(columns, values, length)])


def _chunks(columns: list[sa.Column[Any]], values: ColumnValues, length: int) -> Iterator[Array]:
    if not length:
        return
    constant, varying = np.zeros(1, np.uint64), []
    for column in columns:
        multiplier, array = np.uint64(_of_text(column.name) | 1), _as_numbers(column, values.get(column.name))
        if len(array) == 1 or is_constant(array):
            constant += _words(array[:1], multiplier)
        else:
            varying.append((array, multiplier))
    for start in range(0, length, CHUNK):
        hashes = np.full(min(CHUNK, length - start), constant[0])
        for array, multiplier in varying:
            hashes += _words(array[start : start + CHUNK], multiplier)
        hashes ^= hashes >> HALF
        hashes *= SCRAMBLER
        hashes ^= hashes >> HALF
        yield hashes


def _as_numbers(column: sa.Column[Any], value: Any) -> Array:
    """A column as floats if it is stored so, and otherwise as integers. Text and NULL become words already."""
    kind = ARROW_KINDS.get(type(column.type), pa.int64())
    if not isinstance(value, pa.Array | pa.ChunkedArray):
        array = np.atleast_1d(value)
        if array.dtype.kind in "biuf":
            return array.astype(np.float64, copy=False) if kind == pa.float64() else array
        value = pa.array(array.tolist())
    value = value.cast(kind)
    if kind == pa.string():
        texts = value.to_pylist()
        known = {text: NULL if text is None else _of_text(text) for text in set(texts)}
        return np.array([known[text] for text in texts], np.uint64)
    if kind != pa.float64():
        value = value.cast(pa.int64())
    if not value.null_count:
        return np.asarray(value)
    return np.where(np.asarray(value.is_null()), NULL, _words(np.asarray(value.fill_null(0)), np.uint64(1)))


def _words(array: Array, multiplier: np.uint64) -> Array:
    """Numbers as 64 bits each, times a multiplier."""
    if array.dtype.kind == "f":
        # A database need not keep the sign of a zero, or the bits of a NaN.
        plain = array + 0.0
        plain[np.isnan(plain)] = np.nan
        words = plain.view(np.uint64)
        # Multiplying carries bits only upwards, so two changes of sign in one row would cancel.
        words ^= words >> HALF
    else:
        words = array.astype(np.uint64)
    words *= multiplier
    return words


@lru_cache(maxsize=4096)
def _of_text(text: str) -> int:
    return int.from_bytes(blake2b(text.encode(), digest_size=8).digest(), "little")
