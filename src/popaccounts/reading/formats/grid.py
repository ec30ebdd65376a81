"""A file as rows and columns of text, before anything is known about its layout.

Every format is read into this one form, so the later steps need not know where a table came from. Each row keeps its
line number in the file, for messages.
"""

from dataclasses import dataclass
from typing import Literal

import pyarrow as pa

from popaccounts.model.arrays import Ints

Decimal = Literal[".", ","]


@dataclass(frozen=True)
class Grid:
    """Every row of the file that is not empty: titles, headers, data and notes alike."""

    file: str
    columns: list[pa.DictionaryArray]
    """Of equal length, with no nulls. Short rows are filled up with empty text."""
    lines: Ints
    """The line or sheet row on which each row starts, from 1, in rising order. A gap shows an empty row."""
    description: str
    """How it was read, such as 'CSV, Windows-1252, semicolons'."""
    decimal: Decimal | None = None
    """Set where the format settles it, as for the numbers of a workbook."""
    delimiter: str | None = None
    notes: tuple[str, ...] = ()
    """What the user should know of how the format was read, such as rows that it left out."""
    at_year_end: bool = False
    """Whether the file says, apart from its labels, that it refers to 31 December."""
    titles: tuple[str, ...] = ()
    """For a grid that was cut from a larger one, the cells that stood above the header there."""
    data_until: int = 0
    """For such a grid, the last line that has figures there. Up to it, a row with none here is no footnote."""
    encoding_note: str | None = None
    """For text whose encoding was only assumed, a whole note that says so."""
