"""The types of the arguments that several public functions share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from popaccounts.workers import Workers

Place = str | Path
"""A file or a folder. For a database, it may also be a SQLAlchemy URL."""
Overrides = Mapping[str, Any] | None
"""Settings that override those of study.toml, by dotted key, like {"method.tolerance": 1e-6}."""
Frames = Mapping[str, object] | None
"""Data frames that stand in for files, by table."""


def checked_workers(cluster: str | None, workers: int | None) -> Workers:
    """Where the draws of a projection are to be made. Raises `InputError` if they cannot be made there."""
    chosen = Workers(cluster, workers)
    chosen.check()
    return chosen
