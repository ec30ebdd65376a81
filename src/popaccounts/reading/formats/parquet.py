"""Reads a Parquet file, once it is known to fit the limits.

The format stores a repeated label once, and its metadata counts it once. So the size of the table is not that of the
metadata: the text is measured first, a batch of one column at a time, and is then read with each label still held once.
"""

import re
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.reading.formats.frames import typed_grid, unreadable
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import check_shape, check_unpacked, refusal

BATCH_ROWS = 1 << 18
FEW_ROWS = 256
"""The batch for text that cannot be kept as a dictionary, and so is written out for each row."""
NUMBER_BYTES = 8


def read_parquet(content: bytes, file: str) -> Grid:
    """Read the bytes of a Parquet file, called `file` in messages, as a grid. The header counts as line 1."""
    try:
        source = _checked(content, file)
        table = pa.Table.from_batches(source.iter_batches(BATCH_ROWS), source.schema_arrow)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        if re.search("out of memory|bad_alloc|alloc of size|launch worker thread", str(error), re.IGNORECASE):
            raise MemoryError from None
        if isinstance(error, pa.ArrowNotImplementedError) or re.search("encrypt|not yet impl", str(error), re.I):
            message = f"The Parquet file uses a feature that cannot be read ({error})."
            raise refusal(file, None, message, "Write it again with the usual options, or as CSV.") from None
        raise refusal(file, None, "The Parquet file is damaged or cut short.", "Write it again.") from None
    return typed_grid(table, file, "Parquet")


def _checked(content: bytes, file: str) -> Any:
    """Open the file, or raise `InputError` if its table is too large."""
    from pyarrow.parquet import ParquetFile

    source = ParquetFile(pa.BufferReader(content))
    about = source.metadata
    groups = [about.row_group(group) for group in range(about.num_row_groups)]
    rows = max(about.num_rows, sum(group.num_rows for group in groups))
    check_shape(rows, about.num_columns, file)
    check_unpacked(sum(group.total_byte_size for group in groups), file)
    for field in source.schema_arrow:
        if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
            raise unreadable(field.name, field.type, file)
    columns = [about.schema.column(place) for place in range(about.num_columns)]
    texts = [place for place, column in enumerate(columns) if column.physical_type == "BYTE_ARRAY"]
    size = rows * sum(max(column.length, NUMBER_BYTES) for column in columns if column.physical_type != "BYTE_ARRAY")
    check_unpacked(size, file)
    labels = [at for at in texts if not any("DELTA" in "".join(group.column(at).encodings) for group in groups)]
    source = ParquetFile(pa.BufferReader(content), read_dictionary=labels)
    for place in texts:
        batch_rows = BATCH_ROWS if place in labels else FEW_ROWS
        for batch in source.reader.iter_batches(batch_rows, range(len(groups)), [place], use_threads=False):
            check_unpacked(size := size + _bytes_of(batch.column(0)), file)
    return source


def _bytes_of(values: pa.Array) -> int:
    """The size of these values if each were written out."""
    if not pa.types.is_dictionary(values.type):
        return int(values.nbytes)
    return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
