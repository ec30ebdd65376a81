"""Gathers the problems and notes of one file, without burying the user in repeats.

A problem is a fault that the user must correct. A note tells of something that was dropped or assumed, and does not
stop a run.
"""

from collections.abc import Callable, Sequence

import numpy as np

from popaccounts.errors import Problem, some
from popaccounts.model.arrays import Flags, Ints
from popaccounts.model.inputs import place_of_line
from popaccounts.reading.doubts import doubt

MOST_LISTED = 50
"""Problems of one kind in one file. The rest are counted."""


class Complaints:
    """The `problems` and `notes` found so far in one file, or in a table of several `files` that is called `file`."""

    def __init__(self, file: str, files: Sequence[str] = ()) -> None:
        self.file, self._files = file, files or [file]
        self.problems: list[Problem] = []
        self.notes: list[str] = []

    def line(self, line: int) -> str:
        """Name a row's line within a message, with its file if the table has several."""
        file, own = place_of_line(line, self._files)
        return f"line {own}" + f" of {file}" * (len(self._files) > 1)

    def note(self, message: str) -> None:
        """Add a note, with the file's name before it."""
        self.notes.append(f"{self.file}: {message}")

    def doubt(self, kind: str, message: str) -> None:
        """Raise a finding of this kind, on something that can be read but may well be misread."""
        self.notes.append(doubt(kind, f"{self.file}: {message}"))

    def once(self, lines: Ints, message: str, remedy: str) -> None:
        """Add one problem for a fault that stands on all these lines. It names the first, and counts the rest.

        With no lines, nothing is added.
        """
        if len(lines):
            self.problems.append(Problem(*place_of_line(lines[0], self._files), message, remedy, len(lines)))

    def each(self, lines: Ints, faulty: Flags, message: Callable[[int], str], remedy: str) -> None:
        """Add a problem for each faulty row, up to `MOST_LISTED`, and one more that counts the rest.

        `lines` and `faulty` have shape (rows,). `message` takes the position of a row, and gives the text for it.
        """
        rows = np.flatnonzero(faulty)
        self.problems += [
            Problem(*place_of_line(lines[row], self._files), message(row), remedy) for row in rows[:MOST_LISTED]
        ]
        if len(rest := rows[MOST_LISTED:]):
            self.once(lines[rest], message(rest[0]), remedy)


def merged_notes(by_file: Sequence[tuple[str, list[str]]], name: str) -> list[str]:
    """The notes on the files of a table called `name`, with one that several files share given once."""
    files: dict[str, list[str]] = {}
    for file, notes in by_file:
        for note in dict.fromkeys(notes):
            files.setdefault(note.replace(file, "\0", 1), []).append(file)
    names = {note: name if len(own) == len(by_file) else some(own, 3) for note, own in files.items()}
    return [note.replace("\0", "Each of " * (len(own) > 1) + names[note]) for note, own in files.items()]
