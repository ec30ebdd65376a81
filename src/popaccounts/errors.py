"""The failures that a user can act on, and helpers for wording them.

The command line prints a `PopAccountsError` as a plain message, and exits with its `exit_status`. Any other exception
is a bug in the program, and not a mistake in the input.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches

EXAMPLES = 3
"""How many more places a cause names, after its first."""

WORD = re.compile(r"(?<!\w)'.*?'(?!\w)|line \d+|[\w.,+-]*[\w+]")
SERIES = re.compile(r"^\w+: ")
"""The name that stands before a message about one series of a components file."""
SUGGESTION = re.compile(r"Did you mean '.*?'\? ")

PASSWORD_SETTING = r"(?:password|passwd|pwd)\s*(?:=|%3D)"
PASSWORDS = re.compile(rf"(postgres[\w+]{{0,20}}:?/+[^:/@\s]*:)\S*(?=@)|({PASSWORD_SETTING}\s*)\S+", re.IGNORECASE)
"""A password after the user's name in a URL, or in an option. The group is what stands before it."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input: where it is, what it is, and what to do."""

    file: str
    line: int | None
    message: str
    remedy: str
    count: int = field(default=1, compare=False)
    """How many values it stands for. The line is that of the first."""
    cause: str = field(default="", compare=False)
    """Problems that share a cause are told together. Without one, their wording decides."""

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}" if self.line else self.file
        more = f" The same for {self.count - 1:,} more." * (self.count > 1)
        return f"{place + ': ' if place else ''}{self.message} {self.remedy}".strip() + more


class PopAccountsError(Exception):
    """A failure with a message meant for the user."""

    exit_status = 1

    def __str__(self) -> str:
        return without_passwords(super().__str__())


class InputError(PopAccountsError):
    """Bad input or usage. Nothing has been written.

    It is made from a list of problems, or from one plain message. `problems` holds each of them once. Its text
    has a line for each cause, however many problems follow from it.
    """

    exit_status = 2

    def __init__(self, problems: Iterable[Problem] | str) -> None:
        listed = [Problem("", None, problems, "")] if isinstance(problems, str) else problems
        self.problems = list(dict.fromkeys(listed))
        super().__init__("\n".join(by_cause(self.problems)))


class RunError(PopAccountsError):
    """The inputs were accepted, but the accounts could not be completed."""


class DatabaseError(PopAccountsError):
    """The database cannot be opened, read or written."""


class LockedError(DatabaseError):
    """Another program has the DuckDB file open, so the same call may succeed later."""


def without_passwords(text: str) -> str:
    """Hide any password in a message. A database's URL may have been given in place of a folder or a run."""
    return PASSWORDS.sub(lambda found: f"{found[1] or found[2]}***", text)


def by_cause(problems: Iterable[Problem]) -> list[str]:
    """Word each cause once: its first problem in full, then a count of the rest, and a few of their places."""
    causes: dict[object, list[Problem]] = {}
    for problem in problems:
        # A cause shows in the remedy and in how the message opens, whatever the labels and figures in them.
        opening = _outline(SERIES.sub("", problem.message))[:2]
        wording = opening, _outline(SUGGESTION.sub("", problem.remedy))
        causes.setdefault(problem.cause or (wording if wording[1] else problem), []).append(problem)
    return [without_passwords(_together(*alike)) for alike in causes.values()]


def _outline(text: str) -> tuple[str, ...]:
    return tuple("" if re.search(r"^'|\d", word) else word for word in WORD.findall(text))


def _together(first: Problem, *others: Problem) -> str:
    if not others:
        return str(first)
    said = set(WORD.findall(first.message))

    def example(problem: Problem) -> str:
        # Labels and years tell one case from another. Amounts and other lines would be only noise.
        words = [word for word in WORD.findall(problem.message) if word not in said]
        own = " ".join([word for word in words if not re.fullmatch(r"line \d+|(?!\d{4}$)-?[\d.,]+", word)][:3])
        place = " ".join([problem.file] * (problem.file != first.file) + [f"line {problem.line}"] * bool(problem.line))
        return f"{place} ({own})" if place and own else place or own

    files = {first.file: first}
    for problem in others:
        files.setdefault(problem.file, problem)
    # The first case of each other file is a better example than the next line of this one.
    elsewhere = [problem for problem in files.values() if problem is not first]
    shown = list(dict.fromkeys(filter(None, map(example, elsewhere or others[: EXAMPLES + 1]))))
    shown = shown[:EXAMPLES] if len(others) > EXAMPLES + 1 and not elsewhere else shown
    more = sum(problem.count for problem in others) + first.count - 1
    where = f" in {len(files)} files" * (len(files) > 1)
    examples = f"{', such as' if more > len(shown) else ':'} {', '.join(shown)}" * bool(shown)
    return f"{replace(first, count=1)} The same for {more:,} more{where}{examples}."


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
