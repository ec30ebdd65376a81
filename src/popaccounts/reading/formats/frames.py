"""Reads tables whose columns have types: Parquet files and data frames.

Their values are turned back into text, under a header row of the columns' names. They then pass through the same
checks as a CSV file, and give the same messages.
"""

import math
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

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
from popaccounts.reading.formats.limits import check_shape, check_unpacked, refusal


def read_parquet(content: bytes, file: str) -> Grid:
    """Read the bytes of a Parquet file, called `file` in messages, as a grid. The header counts as line 1."""
    import pyarrow.parquet

    try:
        source = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = source.metadata
        check_shape(about.num_rows, about.num_columns, file)
        check_unpacked(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)), file)
        table = source.read()
    except (pa.ArrowException, OSError, ValueError):
        raise refusal(file, None, "The Parquet file is damaged or cut short.", "Write it again.") from None
    return _grid(table, file, "Parquet")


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
    return _grid(table, file, "data frame")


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


def _grid(table: pa.Table, file: str, description: str) -> Grid:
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


def _texts(column: pa.ChunkedArray, name: str, file: str) -> pa.DictionaryArray:
    try:
        if pa.types.is_dictionary(column.type):
            # Arrow cannot cast the categories of polars in one step.
            column = column.cast(pa.dictionary(column.type.index_type, pa.string()))
        texts = column.cast(pa.string()).combine_chunks()
    except pa.ArrowException:
        message = f"The column '{name}' holds {column.type}, not text or numbers."
        raise refusal(file, None, message, "Convert or remove it.") from None
    if pa.types.is_floating(column.type) and pc.any(pc.is_nan(column)).as_py():
        texts = pc.replace_substring_regex(texts, "^-?nan$", "")
    elif pa.types.is_timestamp(column.type):
        texts = pc.replace_substring_regex(texts, r" 00:00:00(\.0+)?(Z|[+-][0-9]{4})?$", "")
    return pc.coalesce(texts, strings([""])[0]).dictionary_encode()
