"""The function that makes a study from a data file, or "deck", of the 1981 ABM program."""

from dataclasses import dataclass
from pathlib import Path

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError
from popaccounts.reading.abm.deck import parse_deck
from popaccounts.reading.formats.code_pages import WESTERN, other_code_page
from popaccounts.study.importing.translation import translate
from popaccounts.study.importing.writing import write_study

LARGEST_DECK = 20_000_000


@dataclass(frozen=True)
class Imported:
    """A study that was written, and can run."""

    files: list[Path]
    periods: list[str]
    notes: list[str]
    """What was assumed or dropped."""


def import_abm(deck: Place, *, out: Place) -> Imported:
    """Read the 1981 ABM data file `deck`, and write it as a study in the new or empty folder `out`.

    Returns the files written, the periods, and notes on what was assumed. If a study cannot express the deck, this
    raises `InputError` and writes nothing.
    """
    text, notes = _text(Path(deck).expanduser())
    parsed = parse_deck(text, str(deck))
    study = translate(parsed)
    files = write_study(parsed, study, Path(out).expanduser())
    return Imported(files, [str(period.period) for period in parsed.periods], [*notes, *study.notes])


def _text(path: Path) -> tuple[str, list[str]]:
    """The text of a deck, and a note if its encoding had to be assumed."""
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_DECK + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Name the deck's file.") from None
    if len(content) > LARGEST_DECK:
        raise InputError(f"{path} is over {LARGEST_DECK // 10**6} MB. Write a study of that size as tables.")
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"), []
    except UnicodeDecodeError:
        note = f"{path.name} is not UTF-8, and is read as {WESTERN}."
        if guess := other_code_page(content):
            note += f" If '{guess.western_word}' should be '{guess.word}', it is {guess.encoding}: save it as UTF-8."
        return content.decode(WESTERN, errors="replace"), [note]
