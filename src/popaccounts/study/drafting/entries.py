"""One drafted entry of `[tables]`, with the reasons for it, and how entries are written as TOML."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from popaccounts.study.toml_text import as_toml


@dataclass
class Entry:
    """The settings drafted for one table. `comments` say what was guessed, and what is left to do."""

    table: str
    settings: dict[str, Any]
    comments: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.table} = {as_toml(self.settings)}"


def commented(text: str) -> list[str]:
    """A text as lines of comment. Line breaks in a label or a file's name cannot end the comment."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, 118, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def tables_section(entries: Iterable[Entry]) -> str:
    """The section `[tables]` of a study.toml, with each entry under its comments."""
    lines = ["[tables]"]
    for entry in entries:
        lines += [line for comment in entry.comments for line in commented(comment)] + [str(entry)]
    return "\n".join(lines) + "\n"
