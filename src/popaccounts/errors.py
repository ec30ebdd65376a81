"""The failures that a user can act on, and helpers for wording them.

The command line prints a `PopAccountsError` as a plain message, and exits with its `exit_status`. Any other exception
is a bug in the program, and not a mistake in the input.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what it is, and what to do."""

    file: str
    line: int | None
    message: str
    remedy: str

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.line else self.file
        return f"{place + ': ' if place else ''}{self.message} {self.remedy}".strip()


class PopAccountsError(Exception):
    """A failure with a message meant for the user."""

    exit_status = 1


class InputError(PopAccountsError):
    """Bad input or usage. Nothing has been written.

    It is made from a list of problems, or from one plain message. `problems` holds each of them once.
    """

    exit_status = 2

    def __init__(self, problems: Iterable[Problem] | str) -> None:
        listed = [Problem("", None, problems, "")] if isinstance(problems, str) else problems
        self.problems = list(dict.fromkeys(listed))
        super().__init__("\n".join(map(str, self.problems)))


class RunError(PopAccountsError):
    """The inputs were accepted, but the accounts could not be completed."""


class DatabaseError(PopAccountsError):
    """The database cannot be opened, read or written."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return "Did you mean '...'? " with the choice that is spelt most like `word`, or "" if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    return f"Did you mean '{by_folded[nearest[0]]}'? " if nearest else ""


def some(names: Iterable[str], most: int = 6) -> str:
    """Join names with commas for a message. Beyond the first `most` they are only counted: 'A, B and 7 more'."""
    listed = list(names)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest
