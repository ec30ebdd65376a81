"""Packs a report's tables as compact JSON that is safe inside a script element.

Figures are rounded and repeated labels are numbered, to keep the file small. `assets/data.js` unpacks them.
"""

import json
import math
from typing import Any

import pyarrow as pa


def encode(table: pa.Table) -> dict[str, Any]:
    """Return a table as its `length` and its `columns` by name.

    A column of figures that vary has rounded `values`. Any other has its distinct `labels`, and in `codes` the
    position of each row's label. `codes` is empty if all rows have the same one.
    """
    columns: dict[str, Any] = {}
    for name in table.column_names:
        values = table[name].to_pylist()
        if pa.types.is_floating(table[name].type) and len(set(values)) > 1:
            columns[name] = {"values": [_short(value) for value in values]}
            continue
        if pa.types.is_floating(table[name].type):
            values = [_short(value) for value in values]
        labels = {label: code for code, label in enumerate(dict.fromkeys(values))}
        columns[name] = {"labels": list(labels), "codes": [labels[value] for value in values if len(labels) > 1]}
    return {"length": table.num_rows, "columns": columns}


def _short(value: float | None) -> float | None:
    """Round to six significant figures, or to two decimals from 1,000 up. NaN and infinity become None."""
    if value is None or not math.isfinite(value):
        return None
    rounded = round(value, 2) if abs(value) >= 1000 else float(f"{value:.6g}")
    return int(rounded) if rounded.is_integer() else rounded


def as_json(data: dict[str, Any]) -> str:
    """Return the data as JSON text that can stand inside a script element, whatever the labels hold."""
    # Without `<`, no label can close the element or open a comment.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
