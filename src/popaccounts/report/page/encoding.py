"""Writes tables as compact JSON that is safe inside a script element."""

import json
import math
from typing import Any

import pyarrow as pa


def encode(table: pa.Table) -> dict[str, Any]:
    """By column. Labels and years are listed once and then numbered, and a constant column is only its one value."""
    columns: dict[str, Any] = {}
    for name in table.column_names:
        values = table[name].to_pylist()
        if pa.types.is_floating(table[name].type):
            columns[name] = {"values": [_short(value) for value in values]}
            continue
        labels = {label: code for code, label in enumerate(dict.fromkeys(values))}
        columns[name] = {"labels": list(labels), "codes": [labels[value] for value in values if len(labels) > 1]}
    return {"length": table.num_rows, "columns": columns}


def _short(value: float | None) -> float | None:
    """Six significant figures, but never fewer than two decimals."""
    if value is None or not math.isfinite(value):
        return None
    rounded = round(value, 2) if abs(value) >= 1000 else float(f"{value:.6g}")
    return int(rounded) if rounded.is_integer() else rounded


def as_json(data: dict[str, Any]) -> str:
    # Without `<`, no label can close the element or open a comment.
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
