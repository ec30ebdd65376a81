"""Packs a report's tables as compact JSON that is safe inside a script element.

Figures are rounded and repeated labels are numbered, to keep the file small. `assets/data.js` unpacks them.
"""

import json
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

SMALLEST_SCALED = 1e-17
"""Below this, rounding needs a power of ten that a float cannot hold exactly."""


def encode(table: pa.Table) -> dict[str, Any]:
    """Return a table as its `length` and its `columns` by name.

    A column of figures that vary has rounded `values`. Any other has its distinct `labels`, and in `codes` the
    position of each row's label. `codes` is empty if all rows have the same one.
    """
    columns: dict[str, Any] = {}
    for name in table.column_names:
        column = table[name].combine_chunks()
        distinct = pc.unique(column)
        is_figures = pa.types.is_floating(column.type)
        if is_figures and len(distinct) > 1:
            columns[name] = {"values": _short(column)}
        else:
            codes = np.asarray(pc.index_in(column, distinct)).tolist() if len(distinct) > 1 else []
            columns[name] = {"labels": _short(distinct) if is_figures else distinct.to_pylist(), "codes": codes}
    return {"length": table.num_rows, "columns": columns}


def _short(figures: pa.Array) -> list[float | None]:
    """Round to six significant figures, or to two decimals from 1,000 up. NaN and infinity become None."""
    values = figures.to_numpy(zero_copy_only=False).astype(float)
    is_finite = np.isfinite(values)
    values[~is_finite] = 0
    size = np.maximum(np.abs(values), SMALLEST_SCALED)
    scale = 10.0 ** np.maximum(5 - np.floor(np.log10(size)), 2)
    rounded = np.rint(values * scale) / scale
    is_tiny = (size == SMALLEST_SCALED) & (values != 0)
    rounded[is_tiny] = [float(f"{value:.6g}") for value in values[is_tiny]]
    # JSON would write a whole float with ".0" at its end.
    short, is_whole = rounded.astype(object), (rounded % 1 == 0) & (size < 2**53)
    short[is_whole] = rounded[is_whole].astype(np.int64)
    short[~is_finite] = None
    return short.tolist()


def as_json(data: dict[str, Any]) -> str:
    """Return the data as JSON text that can stand inside a script element, whatever the labels hold."""
    # Without `<`, no label can close the element or open a comment.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
