"""How large a table may be. Each limit is well above what a national study needs."""

from popaccounts.errors import InputError, Problem

FILE_BYTES = 2_000_000_000
UNPACKED_BYTES = 2_000_000_000
ROWS = 50_000_000
COLUMNS = 20_000
CELLS = 400_000_000
SHEET_CELLS = 50_000_000
"""Lower, as every cell of a sheet passes through a Python object."""

SMALLER = "Keep only the rows and columns that the study needs."


def refusal(file: str, line: int | None, message: str, remedy: str) -> InputError:
    return InputError([Problem(file, line, message, remedy)])


def check_size(size: int, file: str) -> None:
    if size > FILE_BYTES:
        raise refusal(file, None, f"The file has {size:,} bytes, and the limit is {FILE_BYTES:,}.", SMALLER)


def check_unpacked(size: int, file: str) -> None:
    if size > UNPACKED_BYTES:
        raise refusal(file, None, f"The file unpacks to more than the limit of {UNPACKED_BYTES:,} bytes.", SMALLER)


def check_shape(rows: int, columns: int, file: str, *, sheet: bool = False) -> None:
    cells = SHEET_CELLS if sheet else CELLS
    for count, limit, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns"), (rows * columns, cells, "cells")):
        if count > limit:
            raise refusal(file, None, f"The table has {count:,} {what}, and the limit is {limit:,}.", SMALLER)
