"""Gathers the problems and notes of one file, without burying the user in repeats.

A problem is a fault that the user must correct. A note tells of something that was dropped or assumed, and does not
stop a run.
"""

from collections.abc import Callable

import numpy as np

from popaccounts.errors import Problem
from popaccounts.model.arrays import Flags, Ints

MOST_LISTED = 50
"""Problems of one kind in one file. The rest are counted."""


class Complaints:
    """The `problems` and `notes` found so far in one file."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.problems: list[Problem] = []
        self.notes: list[str] = []

    def note(self, message: str) -> None:
        """Add a note, with the file's name before it."""
        self.notes.append(f"{self.file}: {message}")

    def warn(self, message: str) -> None:
        """Add a note on something that can be read, but may well be misread."""
        self.notes.append(f"Warning: {self.file}: {message}")

    def once(self, lines: Ints, message: str, remedy: str) -> None:
        """Add one problem for a fault that stands on all these lines. It names the first, and counts the rest.

        With no lines, nothing is added.
        """
        if len(lines):
            more = f" The same for {len(lines) - 1:,} more." if len(lines) > 1 else ""
            self.problems.append(Problem(self.file, int(lines[0]), message + more, remedy))

    def each(self, lines: Ints, faulty: Flags, message: Callable[[int], str], remedy: str) -> None:
        """Add a problem for each faulty row, up to `MOST_LISTED`, and one more that counts the rest.

        `lines` and `faulty` have shape (rows,). `message` takes the position of a row, and gives the text for it.
        """
        rows = np.flatnonzero(faulty)
        self.problems += [Problem(self.file, int(lines[row]), message(row), remedy) for row in rows[:MOST_LISTED]]
        if len(rows) > MOST_LISTED:
            more = f"{len(rows) - MOST_LISTED:,} more rows from here on have the same fault."
            self.problems.append(Problem(self.file, int(lines[rows[MOST_LISTED]]), more, remedy))
