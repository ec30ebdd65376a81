"""Arguments that several verbs share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

Place = str | Path
Overrides = Mapping[str, Any] | None
Frames = Mapping[str, object] | None
"""Data frames that stand in for files, by table."""
