"""Prints tables and messages. Text from users is never read as markup or as a control code."""

import csv
import json
import math
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from popaccounts.cli.options import Format

if TYPE_CHECKING:
    import pyarrow as pa

QUIET_SECONDS = 3
"""How long work may take before a log gets a line of progress."""


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def say(text: str = "") -> None:
    print(printable(text))


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr)


def bullets(items: Sequence[str], out: Callable[[str], None] = say) -> None:
    width = shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else 10_000
    for item in items:
        out(textwrap.fill(item, width, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False))


def people(value: float | None) -> str:
    return "" if value is None else f"{round(value):,}"


def cell_text(value: Any) -> str:
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"
    return "" if value is None else str(value)


def print_grid(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool]) -> None:
    """Columns at their full width. A number is never cut to fit the screen."""
    depth = max(title.count("\n") for title in header) + 1
    titles = zip(*([""] * (depth - 1 - title.count("\n")) + title.split("\n") for title in header), strict=True)
    lines = [[printable(text).replace("\n", " ") for text in line] for line in (*titles, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(depth, ["-" * width for width in widths])
    for line in lines:
        cells = (t.rjust(w) if right else t.ljust(w) for t, w, right in zip(line, widths, numeric, strict=True))
        print("  ".join(cells).rstrip())


def print_table(table: "pa.Table", output: Format = Format.TABLE) -> None:
    names = table.column_names
    rows = (row for batch in table.to_batches(65536) for row in zip(*(c.to_pylist() for c in batch), strict=True))
    if output == Format.CSV:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(names)
        writer.writerows(rows)
    elif output == Format.JSON:
        keys = [name if name not in names[:i] else f"{name}_{i + 1}" for i, name in enumerate(names)]
        print_json([dict(zip(keys, map(_for_json, row), strict=True)) for row in rows])
    else:
        numeric = [bool(re.match("u?int|double|float|decimal", str(kind))) for kind in table.schema.types]
        print_grid(names, [[cell_text(value) for value in row] for row in rows], numeric)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=1, default=str, ensure_ascii=False))


def _for_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """A spinner on a terminal. Elsewhere, a line every few seconds."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("starting") as status:
            yield lambda message: status.update(Text(message))
        return
    last = time.monotonic()

    def log(message: str) -> None:
        nonlocal last
        if time.monotonic() - last > QUIET_SECONDS:
            last = time.monotonic()
            warn(f"... {message}")

    yield log
