"""Tells whether a file is a components file."""

from popaccounts.errors import InputError
from popaccounts.reading.components.layout import find_layout
from popaccounts.reading.components.vocabulary import Vocabulary
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.formats.grid import Grid


def holds_components(grid: Grid) -> bool:
    """Whether the file's header, or one of its columns, names two or more components of change."""
    try:
        find_layout(grid, TableSettings(), Vocabulary({}))
    except InputError:
        return False
    return True
