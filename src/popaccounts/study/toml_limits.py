"""Reads TOML within limits on nesting and on the size of whole numbers.

No setting comes near them. Beyond them Python itself fails, in the parser or later when a value is printed.
"""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

DEEPEST = 30
LARGEST = 2**63
"""TOML's own limit on whole numbers."""
LONG_KEY = re.compile(
    rf"""(?m)(?:^|[\[{{,])[ \t]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{DEEPEST}}}"""
)
DEEP = re.compile(rf"(?:[\[{{][^\[\]{{}}]*+){{{DEEPEST - 5}}}")
LONG_NUMBER = re.compile(r"(?<![\w.\"'])(?:0[xob][0-9A-Fa-f_]{16}|[0-9_]{19})")


class BeyondLimits(Exception):
    """A value that is too deep or too large."""

    def __init__(self, *, is_deep: bool) -> None:
        self.message = "The settings are nested too deeply." if is_deep else "A whole number has too many digits."
        self.remedy = "Check the brackets and the dots." if is_deep else "Write at most 18."
        self._patterns = (LONG_KEY, DEEP) if is_deep else (LONG_NUMBER,)

    def line_in(self, text: str) -> int | None:
        """The line of the text on which the value seems to stand, if any."""
        found = next(filter(None, (pattern.search(text) for pattern in self._patterns)), None)
        return text.count("\n", 0, found.start()) + 1 if found else None


def read_toml(text: str) -> dict[str, Any]:
    """Parse TOML. Raises `TOMLDecodeError` or `BeyondLimits`."""
    # The parser's memory grows with the square of a key's parts.
    if LONG_KEY.search(text):
        raise BeyondLimits(is_deep=True)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        raise
    except (RecursionError, ValueError) as error:
        raise BeyondLimits(is_deep=isinstance(error, RecursionError)) from None
    check_limits(document)
    return document


def check_limits(value: Any, depth: int = 0) -> None:
    """Raise `BeyondLimits` if a value that already lies at this `depth`, or any within it, is too deep or too large."""
    if depth > DEEPEST or (isinstance(value, int) and abs(value) > LARGEST):
        raise BeyondLimits(is_deep=depth > DEEPEST)
    if isinstance(value, Mapping | list | tuple):
        for inner in value.values() if isinstance(value, Mapping) else value:
            check_limits(inner, depth + 1)
