"""Tells whether a file is a components file, and whose, without reading all of it."""

import re
from pathlib import Path
from typing import NamedTuple

from popaccounts.errors import InputError
from popaccounts.reading.components.layout import find_layout
from popaccounts.reading.components.vocabulary import Vocabulary, key_of
from popaccounts.reading.declaration import TableSettings
from popaccounts.reading.finding import contents
from popaccounts.reading.formats.reader import read_grid

ONS, CENSUS_BUREAU = "ONS", "US Census Bureau"
SIGNATURES = {
    ONS: r"(ladcode|laname|ladname)\d*|(internal|international)(in|out|net)\d{4}",
    CENSUS_BUREAU: r"popestimate\d{4}",
}
"""By office, the headers that only its files have."""
SAMPLES, SAMPLE_BYTES = 8, 1 << 16


class Recognised(NamedTuple):
    """What the header of a components file shows."""

    office: str | None
    """One of `SIGNATURES`, or None if the names are those of no office in particular."""
    has_ages: bool


def recognise(path: Path, own: TableSettings | None = None) -> Recognised | None:
    """Look at the file at `path`, under its `own` settings. Returns None unless it names several components."""
    own = own or TableSettings()
    try:
        grid = read_grid(_sample(path, own), path.name, encoding=own.encoding, delimiter=own.delimiter, sheet=own.sheet)
        layout = find_layout(grid, own, Vocabulary(own.names))
    except (InputError, OSError):
        return None
    keys = [key_of(header) for header in layout.headers]
    offices = (office for office, pattern in SIGNATURES.items() if any(re.fullmatch(pattern, key) for key in keys))
    return Recognised(next(offices, None), "age" in layout.roles)


def is_components_file(path: Path) -> bool:
    """Whether the file's header, or one of its columns, names two or more components of change."""
    return recognise(path) is not None


def _sample(path: Path, own: TableSettings) -> bytes:
    """Whole lines from all over a large text file, since a long one may be sorted by component. Else all the file."""
    size = path.stat().st_size
    with path.open("rb") as file:
        pieces = [file.read(SAMPLE_BYTES)]
        if size < 2 * SAMPLES * SAMPLE_BYTES or b"\0" in pieces[0] or pieces[0].count(b"\n") < 2:
            return next(contents(path, path.name, own))[1]
        for number in range(1, SAMPLES):
            file.seek(size * number // SAMPLES)
            pieces.append(file.read(SAMPLE_BYTES).partition(b"\n")[2])
    return b"".join(piece[: piece.rfind(b"\n") + 1] for piece in pieces)
