"""Formats the sheets of a workbook, and refuses what a sheet cannot hold.

Text is always written as text, so that a region's code keeps its leading zeros and no label becomes a formula.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

from popaccounts.errors import InputError, RunError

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


class SheetRow(NamedTuple):
    """A row's values by column, the style of its texts, and that of a number in each column."""

    cells: dict[int, str | float | None]
    text_style: Any
    number_styles: list[Any]


class Sheet:
    """A new sheet of an XlsxWriter `book`, filled row by row from the top. `rows.write_rows` then writes its `lines`.

    `labels` gives the heading and width of each column of text, and `figures` the headings of the columns of numbers
    after them. Those are shown as whole numbers, unless `formats` has Excel's format for a heading.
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
        self.columns = len(labels) + len(figures)
        self.lines: list[SheetRow] = []
        self.kinds: list[tuple[str | None, Any]] = []
        """The text, or None for a number, and the style of each sample that `write_samples` wrote."""
        self._name, self._sheet = name, book.add_worksheet(name)
        styles = {
            total: (
                book.add_format({"num_format": "@" if figures else "General", "text_wrap": not figures} | extra),
                book.add_format({"num_format": "#,##0"} | extra),
            )
            for total, extra in ((False, {"valign": "top"}), (True, TOTAL))
        }
        special = {
            column: book.add_format({"num_format": formats[title]})
            for column, title in enumerate(figures, len(labels))
            if formats and title in formats
        }
        self._styles = {
            total: (text, [special.get(column, number) for column in range(self.columns)])
            for total, (text, number) in styles.items()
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
            self._text(0, column, title, left if column < len(labels) else right)

    @property
    def rows(self) -> int:
        """The number of rows below the header."""
        return len(self.lines)

    def add(self, cells: Iterable[tuple[int, str | float | None]], total: bool = False) -> None:
        """Add the next row from (column, value) pairs, in order and counted from 0. A `total` row is set in bold."""
        self.lines.append(SheetRow(dict(cells), *self._styles[total]))

    def write_samples(self) -> None:
        """Write one cell of each kind that the rows have, down the first column. Call it after the last row."""
        require_room(self._name, self.rows + 1, 1)
        for text_style, number_styles in self._styles.values():
            own = (line.cells.values() for line in self.lines if line.text_style is text_style)
            values = dict.fromkeys(chain.from_iterable(own))
            if not all(math.isfinite(value) for value in values if isinstance(value, float)):
                raise RunError(f"The sheet '{self._name}' has a figure that is not a number. Use --format csv.")
            self.kinds += [(value, text_style) for value in values if isinstance(value, str)]
            self.kinds += [(None, style) for style in dict.fromkeys(number_styles)]
        self.kinds = list(dict.fromkeys(self.kinds))
        for row, (text, style) in enumerate(self.kinds, 1):
            if text is None:
                self._sheet.write_number(row, 0, 0, style)
            else:
                self._text(row, 0, text, style)

    def add_filter(self) -> None:
        """Put filter buttons on every column, so that sorting keeps rows whole. They cover the rows added so far."""
        self._sheet.autofilter(0, 0, self.rows, self.columns - 1)

    def _text(self, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(
                f"The sheet '{self._name}' has a text of {len(text):,} characters, and a cell holds "
                f"{MOST_CHARACTERS:,}. Nothing was written. Use --format parquet or --format csv."
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, unless it comes in pieces.
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        else:
            self._sheet.write_string(row, column, text, style)
