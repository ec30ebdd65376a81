"""Gathers the problems and notes of one file, without burying the user in repeats."""

from collections.abc import Callable

import numpy as np

from popaccounts.errors import Problem
from popaccounts.model.arrays import Flags, Ints

MOST_LISTED = 50
"""Problems of one kind in one file. The rest are counted."""


class Complaints:
    def __init__(self, file: str) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self.notes: list[str] = []

    def note(self, message: str) -> None:
        self.notes.append(f"{self.file}: {message}")

    def once(self, lines: Ints, message: str, remedy: str) -> None:
        """One problem for a fault that may stand on many lines."""
        if len(lines):
            more = f" The same for {len(lines) - 1:,} more." if len(lines) > 1 else ""
            self.problems.append(Problem(self.file, int(lines[0]), message + more, remedy))

    def each(self, lines: Ints, faulty: Flags, message: Callable[[int], str], remedy: str) -> None:
        rows = np.flatnonzero(faulty)
        self.problems += [Problem(self.file, int(lines[row]), message(row), remedy) for row in rows[:MOST_LISTED]]
        if len(rows) > MOST_LISTED:
            more = f"{len(rows) - MOST_LISTED:,} more rows from here on have the same fault."
            self.problems.append(Problem(self.file, int(lines[rows[MOST_LISTED]]), more, remedy))
