"""Carries a doubt about how a file was read to the run, where it becomes a finding.

A doubt travels, and is stored with its study, among the notes. It is told from them by its kind, in brackets before it.
"""

import re
from collections.abc import Iterable

from popaccounts.model.findings import DOUBTS, Finding

MARKED = re.compile(rf"\[({'|'.join(DOUBTS)})\] (.*)|Warning: (.*)", re.DOTALL)
"""The second form is that of studies which the first release stored."""
RAISED_ANEW = re.compile(r"Check the units\.$|fits the stocks far better transposed|has more people than the group")
"""Of those, the ones that planning now finds in the stored figures."""


def doubt(kind: str, message: str) -> str:
    """The note that stands for a finding of this kind, which is one of `DOUBTS`."""
    return f"[{kind}] {message}"


def assumptions(notes: Iterable[str]) -> list[str]:
    """The notes that are no doubts."""
    return [note for note in notes if not MARKED.fullmatch(note)]


def doubts_among(notes: Iterable[str]) -> list[Finding]:
    """The doubts among a study's notes, each once."""
    return [
        Finding(found[1] or "doubtful_reading", found[2] or found[3])
        for found in map(MARKED.fullmatch, dict.fromkeys(notes))
        if found and (found[1] or not RAISED_ANEW.search(found[3]))
    ]


def about(file: str, note: str) -> str:
    """A note or a doubt, with the name of its file before its words."""
    found = MARKED.fullmatch(note)
    return doubt(found[1], f"{file}: {found[2]}") if found and found[1] else f"{file}: {note}"
