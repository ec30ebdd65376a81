"""Puts regions' names beside their codes in what is printed."""

from typing import Any

from popaccounts.cli.output import warn


def place(row: dict[str, Any], column: str = "region") -> str:
    """The code in a row's `column`, with the name that the row has for it."""
    from popaccounts.study.region_names import with_name

    return with_name(row[column] or "", row.get(f"{column}_name"))


def print_key(rows: list[dict[str, Any]], *columns: str) -> None:
    """Print the names of the codes in these columns, for a table that has no room for them, on standard error."""
    named = {place(row, column): None for row in rows for column in columns if place(row, column) != row[column]}
    if named:
        warn("; ".join(named))
