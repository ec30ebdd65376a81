"""Holds the rows of a large table in a temporary file, so that only one period is in memory at a time.

Columns are written as raw bytes, and only their positions in the file are kept in memory. A column that is stored as
one repeated value, such as the sex in a table without sexes, takes no room and is not written.
"""

import weakref
from collections.abc import Iterator
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Array, is_constant
from popaccounts.model.inputs import Period, Rows


class _Written(NamedTuple):
    offset: int
    dtype: np.dtype[np.generic]
    length: int


class Spool:
    """A table's rows on disk, grouped by period. The file is removed when the spool is no longer used."""

    def __init__(self) -> None:
        self._file = TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._pieces: dict[Period, list[dict[str, Array | _Written]]] = {}
        self._lengths: dict[Period, int] = {}
        self._last_read: dict[Period, Rows] = {}

    def __len__(self) -> int:
        return sum(self._lengths.values())

    @property
    def periods(self) -> list[Period]:
        """The periods that have rows, earliest first."""
        return sorted(self._pieces)

    def add(self, period: Period, rows: Rows) -> None:
        """Append rows to those held for a period."""
        self._last_read.clear()
        piece = {
            name: column if is_constant(column) else self._write(column) for name, column in rows.columns().items()
        }
        self._pieces.setdefault(period, []).append(piece)
        self._lengths[period] = self._lengths.get(period, 0) + len(rows)

    def replace(self, period: Period, rows: Rows) -> None:
        """Hold these rows for a period, in place of those that it had."""
        self._pieces[period], self._lengths[period] = [], 0
        self.add(period, rows)

    def of_period(self, period: Period) -> Rows:
        """Read one period's rows into memory. A period that was never added gives no rows."""
        pieces = self._pieces.get(period)
        if pieces is None:
            return self.of_period(self.periods[0]).take(slice(0))
        # Checking, planning and storing each ask for the same rows.
        if period not in self._last_read:
            self._last_read.clear()
            self._last_read[period] = Rows(**{name: self._read([own[name] for own in pieces]) for name in pieces[0]})
        return self._last_read[period]

    def parts(self) -> Iterator[Rows]:
        """Yield all the rows, one period at a time."""
        return map(self.of_period, self.periods)

    def _write(self, column: Array) -> _Written:
        offset = self._file.seek(0, 2)
        self._file.write(np.ascontiguousarray(column).data)
        return _Written(offset, column.dtype, len(column))

    def _read(self, pieces: list[Array | _Written]) -> Array:
        lengths = [piece.length if isinstance(piece, _Written) else len(piece) for piece in pieces]
        constants = [piece[0] for piece in pieces if not isinstance(piece, _Written)]
        if len(constants) == len(pieces) and len(set(constants)) == 1:
            return np.broadcast_to(constants[0], (sum(lengths),))
        values = np.empty(sum(lengths), pieces[0].dtype)
        for piece, place in zip(pieces, np.split(values, np.cumsum(lengths)[:-1]), strict=True):
            if isinstance(piece, _Written):
                self._file.seek(piece.offset)
                self._file.readinto(place.data)
            else:
                place[:] = piece
        return values
