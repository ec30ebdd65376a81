"""Prints tables and messages.

Results go to standard output, and warnings and progress to standard error, so that results can be piped into a file.
Labels come from users' files, so in text meant for reading their control codes are shown and not obeyed.
"""

import csv
import json
import math
import re
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from decimal import Decimal
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from popaccounts.cli.options import Format

if TYPE_CHECKING:
    import pyarrow as pa
    from rich.console import RenderableType

QUIET_SECONDS = 3
"""How long work may take before a log gets a line of progress."""
ROWS_AT_ONCE = 8192
"""As Python's objects, rows take many times the memory that they do in a table, so only so many are held."""


def printable(text: str) -> str:
    """Return text with its control characters, other than tabs and newlines, written out as escapes."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


_WORDING = ContextVar[Callable[[str], str]]("wording", default=str)


@contextmanager
def worded(wording: Callable[[str], str]) -> Iterator[None]:
    """Within this, sentences and headings are printed in a study's own words for its regions."""
    token = _WORDING.set(wording)
    try:
        yield
    finally:
        _WORDING.reset(token)


def in_own_words(text: str) -> str:
    """Return a text of the product's in the wording that is in force."""
    return _WORDING.get()(text)


def say(text: str = "") -> None:
    """Print a line of results, on standard output."""
    print(printable(in_own_words(text)))


def warn(text: str) -> None:
    """Print a line that is not part of the results, on standard error."""
    print(printable(in_own_words(text)), file=sys.stderr)


def bullets(items: Sequence[str], out: Callable[[str], None] = say) -> None:
    """Print items as a list through `out`, which is `say` or `warn`. On a terminal they are wrapped to its width."""
    width = shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else 10_000
    for item in items:
        out(
            textwrap.fill(
                in_own_words(item), width, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
            )
        )


def people(value: float | None) -> str:
    """Format a number of people as a whole number, like '12,345'. None gives empty text."""
    return "" if value is None else f"{round(value):,}"


def cell_text(value: Any) -> str:
    """Format any value for a table. A float has two decimals from 100 up, and six significant figures below."""
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:,.2f}" if abs(value) >= 100 else f"{value:.6g}"
    return "" if value is None else str(value)


def print_grid(header: Sequence[str], rows: Sequence[Sequence[str]], numeric: Sequence[bool]) -> None:
    """Print rows of text in aligned columns, under a `header` whose titles may have several lines.

    `numeric` says for each column whether to align it on the right. Nothing is ever cut to fit the screen.
    """
    _print_aligned(header, lambda: rows, numeric)


def _print_aligned(header: Sequence[str], rows: Callable[[], Iterable[Sequence[str]]], numeric: Sequence[bool]) -> None:
    """The `rows` are gone through twice: to measure the columns, and to print them."""
    header = list(map(in_own_words, header))
    depth = max(title.count("\n") for title in header) + 1
    stacked = ([""] * (depth - 1 - title.count("\n")) + title.split("\n") for title in header)
    titles = list(zip(*stacked, strict=True))

    def shown(lines: Iterable[Sequence[str]]) -> Iterator[Sequence[str]]:
        for line in lines:
            yield line if "".join(line).isprintable() else [printable(text).replace("\n", " ") for text in line]

    widths = [0] * len(header)
    for line in shown(chain(titles, rows())):
        widths = list(map(max, widths, map(len, line)))
    for line in shown(chain(titles, [["-" * width for width in widths]], rows())):
        cells = (t.rjust(w) if right else t.ljust(w) for t, w, right in zip(line, widths, numeric, strict=True))
        print("  ".join(cells).rstrip())


def print_table(table: "pa.Table", output: Format = Format.TABLE) -> None:
    """Print an Arrow table in aligned columns, or with its figures unrounded as CSV or JSON."""
    if output == Format.CSV:
        _print_csv(table)
    elif output == Format.JSON:
        _print_records(table)
    else:
        numeric = [bool(re.match("u?int|double|float|decimal", str(kind))) for kind in table.schema.types]
        _print_aligned(table.column_names, lambda: (list(map(cell_text, row)) for row in _rows(table)), numeric)


def _rows(table: "pa.Table") -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(ROWS_AT_ONCE):
        yield from zip(*(column.to_pylist() for column in batch), strict=True)


def _print_records(table: "pa.Table") -> None:
    """Print one JSON list, with an object for each row."""
    names = table.column_names
    keys = [name if name not in names[:i] else f"{name}_{i + 1}" for i, name in enumerate(names)]
    records = (dict(zip(keys, map(_for_json, row), strict=True)) for row in _rows(table))
    before = "["
    while some := list(islice(records, ROWS_AT_ONCE)):
        print(before + _as_json(some).removeprefix("[").removesuffix("\n]"), end="")
        before = ","
    print("\n]" if table.num_rows else "[]")


def _print_csv(table: "pa.Table") -> None:
    import pyarrow as pa

    from popaccounts.reading.formats.columns import strings
    from popaccounts.report.formulas import neutralised

    # A pivot makes headers of labels.
    guarded = [neutralised(column) for column in (pa.chunked_array([strings(table.column_names)]), *table.columns)]
    names, *columns = (column for column, _ in guarded)
    # The writer quotes only the line breaks of its terminator, and a bare one would start a row with the user's text.
    writer = csv.writer(_Lines(), lineterminator="\r\n")
    writer.writerow(names.to_pylist())
    writer.writerows(_rows(pa.Table.from_arrays(columns, table.column_names)))
    if changed := sum(count for _, count in guarded):
        warn(f"Texts that a spreadsheet would run as formulas have an apostrophe in front: {changed:,}.")


class _Lines:
    """Standard output, for a CSV writer whose rows are to end in a newline alone."""

    def write(self, row: str) -> None:
        sys.stdout.write(row.removesuffix("\r\n") + "\n")


def print_json(value: Any) -> None:
    """Print a value as indented JSON. What JSON has no type for, such as a date, is printed as text."""
    print(_as_json(value))


def _as_json(value: Any) -> str:
    return json.dumps(value, indent=1, default=str, ensure_ascii=False)


def _for_json(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Yield a function to call with news of long work.

    A terminal shows the latest message beside a spinner, with a bar for draws. A log gets at most one line every few
    seconds.
    """
    if sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("starting") as status:
            yield lambda message: status.update(_as_shown(message))
        return
    last = time.monotonic()

    def log(message: str) -> None:
        nonlocal last
        if time.monotonic() - last > QUIET_SECONDS:
            last = time.monotonic()
            warn(f"... {message}")

    yield log


def _as_shown(message: str) -> "RenderableType":
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    from popaccounts.api.arguments import DrawsMade

    if not isinstance(message, DrawsMade):
        return Text(message)
    row = Table.grid(padding=(0, 1))
    row.add_row(ProgressBar(message.wanted, message.done, width=30), Text(message))
    return row
