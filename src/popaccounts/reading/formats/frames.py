"""Reads tables whose columns have types: data frames, and what a Parquet file holds.

Their values are turned back into text, under a header row of the columns' names. They then pass through the same
checks as a CSV file, and give the same messages.
"""

import math
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.errors import InputError
from popaccounts.reading.formats.columns import (
    FORMATTED_NUMBER,
    encode,
    joined,
    matches,
    strings,
    unmistakable,
    without_empty_rows,
)
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import check_shape, refusal


def frame_grid(frame: object, file: str) -> Grid:
    """Read a pandas or polars frame, an Arrow table or a dict of lists as a grid.

    `file` is what messages call it. The header counts as line 1, and the named levels of a pandas index become
    columns.
    """
    source: Any = frame
    try:
        if hasattr(source, "reset_index") and hasattr(source, "index"):
            named = [name for name in source.index.names if name is not None]
            kept = [name for name in named if name not in getattr(source, "columns", ())]
            source = source.reset_index(level=kept) if kept else source
            table = _table([(name, source.iloc[:, place]) for place, name in enumerate(source.columns)])
        elif isinstance(source, dict):
            table = _table(list(source.items()))
        else:
            table = pa.table(source)
    except (pa.ArrowException, TypeError, ValueError, AttributeError) as error:
        remedy = "Give a data frame, an Arrow table, or a dict of lists of equal length."
        raise refusal(file, None, f"The {type(frame).__name__} cannot be read as a table ({error}).", remedy) from None
    check_shape(table.num_rows, table.num_columns, file)
    return typed_grid(table, file, "data frame")


def _table(columns: list[tuple[object, Any]]) -> pa.Table:
    return pa.Table.from_arrays([_array(values) for _, values in columns], [str(name) for name, _ in columns])


def _array(values: Any) -> pa.Array:
    if isinstance(values, str):
        raise TypeError("a column is a single text")
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        # Mixed types, such as ages 0, 1 and '85+'.
        return strings([_text(value) for value in values])


def _text(value: object) -> str:
    if isinstance(value, float | np.floating | Decimal):
        return "" if math.isnan(value) else unmistakable(strings([str(value).removesuffix(".0")]))[0].as_py()
    return "" if value is None or str(value) in ("<NA>", "NaT") else str(value)


def typed_grid(table: pa.Table, file: str, description: str) -> Grid:
    """Turn an Arrow table into a grid of text, under a header of its columns' names."""
    # pandas saves an unnamed index as a column like __index_level_0__, which is no part of the data.
    fields = [pair for pair in zip(table.column_names, table.columns, strict=True) if "__index_level_" not in pair[0]]
    if not fields:
        raise refusal(file, None, "The table has no columns.", "Give it columns, or remove it.")
    texts = [_texts(column, name, file) for name, column in fields]
    typed = [_is_number(column.type) for _, column in fields]
    formatted = any(
        matches(column.dictionary, FORMATTED_NUMBER).any()
        for column, is_number in zip(texts, typed, strict=True)
        if not is_number
    )
    columns = []
    for (name, _), column, is_number in zip(fields, texts, typed, strict=True):
        if formatted and is_number:
            column = pa.DictionaryArray.from_arrays(column.indices, unmistakable(column.dictionary))
        columns.append(joined([encode([name]), column]))
    columns, lines = without_empty_rows(columns, np.arange(1, table.num_rows + 2, dtype=np.int32))
    return Grid(file, columns, lines, description, None if formatted else ".")


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))


def unreadable(name: str, kind: pa.DataType, file: str) -> InputError:
    """Make the error for a column of a type that no table has, such as lists."""
    return refusal(file, None, f"The column '{name}' holds {kind}, not text or numbers.", "Convert or remove it.")


def _texts(column: pa.ChunkedArray, name: str, file: str) -> pa.DictionaryArray:
    try:
        return joined([encode([]), *map(_as_text, column.chunks)])
    except MemoryError:
        raise
    except pa.ArrowException:
        raise unreadable(name, column.type, file) from None


def _as_text(values: pa.Array) -> pa.DictionaryArray:
    if pa.types.is_dictionary(values.type):
        # Only the distinct texts are touched, as a long label written out for every row could fill the memory.
        used = values.indices.dictionary_encode(null_encoding="encode")
        return _as_text(values.dictionary.cast(pa.string()).take(used.dictionary)).take(used.indices)
    texts = values.cast(pa.string())
    texts.validate(full=True)
    if pa.types.is_floating(values.type) and pc.any(pc.is_nan(values)).as_py():
        texts = pc.replace_substring_regex(texts, "^-?nan$", "")
    elif pa.types.is_timestamp(values.type):
        texts = pc.replace_substring_regex(texts, r" 00:00:00(\.0+)?(Z|[+-][0-9]{4})?$", "")
    return pc.coalesce(texts, strings([""])[0]).dictionary_encode()
