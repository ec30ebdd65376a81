"""The types of the arguments that several public functions share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from popaccounts.workers import Workers

Place = str | Path
"""A file or a folder. For a database, it may also be a SQLAlchemy URL."""
Overrides = Mapping[str, Any] | None
"""Settings that override those of study.toml, by dotted key, like {"method.tolerance": 1e-6}."""
Frames = Mapping[str, object] | None
"""Data frames that stand in for files, by table."""


class DrawsMade(str):
    """A message of progress that also has its numbers, from which a terminal draws a bar."""

    done: int
    wanted: int

    def __new__(cls, done: int, wanted: int) -> Self:
        """The message that `done` of the `wanted` draws are made."""
        message = super().__new__(cls, f"{done:,} of {wanted:,} draws")
        message.done, message.wanted = done, wanted
        return message


def checked_workers(cluster: str | None, workers: int | None, progress: Callable[[str], None] | None = None) -> Workers:
    """Where the draws of a projection are to be made. Raises `InputError` if they cannot be made there."""
    chosen = Workers(cluster, workers, (lambda *made: progress(DrawsMade(*made))) if progress else None)
    chosen.check()
    return chosen
