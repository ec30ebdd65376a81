"""Formats the sheets of a workbook, and refuses what a sheet cannot hold.

Text is always written as text, so that a region's code keeps its leading zeros and no label becomes a formula.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from popaccounts.errors import InputError

MOST_ROWS = 1_048_576
MOST_COLUMNS = 16_384
MOST_CHARACTERS = 32_767

HEADER = {"bold": True, "font_color": "white", "bg_color": "#1F3864", "text_wrap": True, "valign": "bottom"}
TOTAL = {"bold": True, "top": 1, "bg_color": "#E8EDF5"}


def require_room(name: str, rows: int, columns: int) -> None:
    """Raise `InputError` if the sheet called `name` would need more rows or columns than Excel allows."""
    for needed, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if needed > most:
            raise InputError(
                f"The sheet '{name}' needs {needed:,} {what}, and a sheet holds {most:,}. Nothing was written. "
                "Use --format parquet or --format csv."
            )


class Sheet:
    """A new sheet of an XlsxWriter `book`, written row by row from the top.

    `labels` gives the heading and width of each column of text, and `figures` the headings of the columns of numbers
    after them. Those are shown as whole numbers, unless `formats` has Excel's format for a heading. `rows` counts
    the rows added below the header.
    """

    def __init__(
        self,
        book: Any,
        name: str,
        labels: dict[str, int],
        figures: Sequence[str] = (),
        formats: Mapping[str, str] | None = None,
    ) -> None:
        require_room(name, 1, len(labels) + len(figures))
        self.rows, self._columns = 0, len(labels) + len(figures)
        self._name, self._sheet = name, book.add_worksheet(name)
        self._styles = {
            total: (
                book.add_format({"num_format": "@" if figures else "General", "text_wrap": not figures} | extra),
                book.add_format({"num_format": "#,##0"} | extra),
            )
            for total, extra in ((False, {"valign": "top"}), (True, TOTAL))
        }
        self._formats = {
            column: book.add_format({"num_format": formats[title]})
            for column, title in enumerate(figures, len(labels))
            if formats and title in formats
        }
        for column, width in enumerate([*labels.values(), *[14] * len(figures)]):
            self._sheet.set_column(column, column, width)
        self._sheet.freeze_panes(1, len(labels) if len(figures) > 1 else 0)
        self._sheet.repeat_rows(0)
        self._sheet.set_landscape()
        if figures:
            self._sheet.set_row(0, 48)
        left, right = book.add_format(HEADER), book.add_format(HEADER | {"align": "right"})
        for column, title in enumerate([*labels, *figures]):
            self._text(column, title, left if column < len(labels) else right)

    def add(self, cells: Iterable[tuple[int, str | float | None]], total: bool = False) -> None:
        """Write the next row from (column, value) pairs, with columns counted from 0. A `total` row is set in bold."""
        self.rows += 1
        require_room(self._name, self.rows + 1, 1)
        text, number = self._styles[total]
        for column, value in cells:
            if isinstance(value, str):
                self._text(column, value, text)
            elif value is not None:
                self._sheet.write_number(self.rows, column, value, self._formats.get(column, number))

    def add_filter(self) -> None:
        """Put filter buttons on every column, so that sorting keeps rows whole. They cover the rows written so far."""
        self._sheet.autofilter(0, 0, self.rows, self._columns - 1)

    def _text(self, column: int, text: str, style: Any) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(
                f"The sheet '{self._name}' has a text of {len(text):,} characters, and a cell holds "
                f"{MOST_CHARACTERS:,}. Nothing was written. Use --format parquet or --format csv."
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, unless it comes in pieces.
            self._sheet.write_rich_string(self.rows, column, text[0], text[1], text[2:], style)
        else:
            self._sheet.write_string(self.rows, column, text, style)
