"""Finds the migrations, SQL files and seed data, in a wheel or in a checkout."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["migrations", "sql", "seed_data"]) -> Path:
    """The path of one of the folders that ship with the package."""
    package = Path(__file__).parent
    in_wheel = package / "_bundled" / folder
    return in_wheel if in_wheel.is_dir() else package.parents[1] / folder
