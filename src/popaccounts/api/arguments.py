"""Arguments that several verbs share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

Place = str | Path
Overrides = Mapping[str, Any] | None
Frames = Mapping[str, object] | None
"""Data frames that stand in for files, by table."""
Progress = Callable[[str], None] | None


def quiet(message: str) -> None:
    """Progress that nobody asked for."""
