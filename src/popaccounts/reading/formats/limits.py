"""Limits on the size of a table, so that a wrong or damaged file gets a message and does not exhaust the memory.

Each limit is well above what a national study needs.
"""

from popaccounts.errors import InputError, Problem

FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 2_000_000_000
ROWS = 50_000_000
COLUMNS = 20_000
CELLS = 400_000_000
SHEET_CELLS = 50_000_000
"""Lower, as every cell of a sheet passes through a Python object."""

PACKING = 400
"""How many times smaller packing may make a file. Only sheer repetition shrinks more."""
SMALL_BYTES = 10_000_000
"""Up to this size, a file may be packed as tightly as it likes."""
SPARSE_CELLS = 10_000_000
"""Empty cells take no room in some formats, but do in memory. Beyond this many cells, 1 in 100 must be in the file."""

SMALLER = "Keep only the rows and columns that the study needs."


def refusal(file: str, line: int | None, message: str, remedy: str) -> InputError:
    """Make the error, for the caller to raise, for one problem in a file. `line` is None for the file as a whole."""
    return InputError([Problem(file, line, message, remedy)])


def check_size(size: int, file: str) -> None:
    """Raise `InputError` if a file of `size` bytes is too large to read."""
    if size > FILE_BYTES:
        raise refusal(file, None, f"The file has {size:,} bytes, and the limit is {FILE_BYTES:,}.", SMALLER)


def check_unpacked(size: int, file: str, packed: int | None = None) -> None:
    """Raise `InputError` if a compressed file is too large once unpacked to `size` bytes.

    If the size of the `packed` bytes is given, the two must also be in a proportion that a table could have.
    """
    if size > UNPACKED_BYTES:
        raise refusal(file, None, f"The file unpacks to more than the limit of {UNPACKED_BYTES:,} bytes.", SMALLER)
    if packed is not None and size > max(SMALL_BYTES, PACKING * packed):
        message = f"The file unpacks to more than the limit of {PACKING} times its size."
        raise refusal(file, None, message, "If it does hold a table, give that unpacked, as CSV.")


def check_shape(rows: int, columns: int, file: str, *, sheet: bool = False) -> None:
    """Raise `InputError` if a table has too many rows, columns or cells. A workbook's `sheet` may have fewer cells."""
    cells = SHEET_CELLS if sheet else CELLS
    for count, limit, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, cells, "cells")):
        if count > limit:
            shown = f"{count:,}" if count < 10**15 else "over 10^15"
            raise refusal(file, None, f"The table has {shown} {what}, and the limit is {limit:,}.", SMALLER)


def check_filled(rows: int, columns: int, filled: int, file: str, remedy: str) -> None:
    """Raise `InputError` if a table spans a great many cells, of which the file gives only a few: the `filled` ones."""
    if rows * columns > max(SPARSE_CELLS, 100 * filled):
        message = f"The table spans {rows:,} rows and {columns:,} columns, but over 99% of that is empty."
        raise refusal(file, None, message, remedy)
