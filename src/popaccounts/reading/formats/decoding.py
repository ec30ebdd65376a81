"""Turns the bytes of a text file into UTF-8, whatever encoding it was saved in.

The encoding is the one that the user names, or else the one that the file's first bytes show. Failing both, the file
is read as UTF-8 if it can be, and otherwise as Windows-1252, which older spreadsheets write. A note then says
so, and names any other code page that is more likely.
"""

import codecs
from typing import NamedTuple

from popaccounts.reading.doubts import doubt
from popaccounts.reading.formats.code_pages import WESTERN, Guess, other_code_page
from popaccounts.reading.formats.limits import refusal

MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
REMEDY = "Save it as 'CSV UTF-8', or name its encoding with the table setting `encoding`."


class Decoded(NamedTuple):
    """Text as UTF-8, in which every line break has a newline, and the name of the encoding that it was read from."""

    content: bytes
    encoding: str
    note: str | None
    """What the user should know, if the encoding was only assumed."""


def to_utf8(content: bytes, file: str, encoding: str | None, declared: str | None = None) -> Decoded:
    """Convert a file's content from `encoding`, which is detected if it is None.

    `declared` is the one that the file itself names. It counts only if the bytes are not UTF-8, since an editor that
    saves as UTF-8 leaves the declaration as it was.
    """
    name, note = encoding or evident_encoding(content), None
    if name is None and content.isascii():
        name = "UTF-8"
    else:
        if name is None:
            name = _assumed(content, file, declared)
            note = _western_note(content, file, declared) if name == WESTERN else None
        content = _recode(content, name, file).removeprefix(codecs.BOM_UTF8)
    if (position := content.find(b"\0")) >= 0:
        raise refusal(file, content.count(b"\n", 0, position) + 1, "The file is not UTF-8 text.", REMEDY)
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # DOS programs end a file with Ctrl-Z.
    return Decoded(content.removesuffix(b"\x1a"), name, note)


def evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes typical of UTF-16. None if there is no sign."""
    for mark, name in MARKS:
        if content.startswith(mark):
            return name
    even, odd = content[:4096:2], content[1:4096:2]
    for high, low, name in ((odd, even, "UTF-16LE"), (even, odd, "UTF-16BE")):
        if high.count(0) > max(len(high) / 4, 10 * low.count(0)):
            return name
    return None


def _assumed(content: bytes, file: str, declared: str | None) -> str:
    try:
        content.decode()
    except UnicodeDecodeError as error:
        # Files that declare Latin-1 often hold the dashes and quotes of Windows-1252.
        if declared and declared.casefold() not in ("iso-8859-1", "windows-1252"):
            return declared
        if not content[: error.start].isascii():
            # Read as Windows-1252, the labels above would be garbled.
            line = content.count(b"\n", 0, error.start) + 1
            # In other scripts, a first letter or two may be valid UTF-8 by chance.
            is_chance = b"\n" not in content[: error.start].lstrip(bytes(range(128)))
            remedy = _remedy(content) if is_chance else REMEDY
            raise refusal(file, line, "The file starts as UTF-8 text, but this line is not.", remedy) from None
        return WESTERN
    return "UTF-8"


def _western_note(content: bytes, file: str, declared: str | None) -> str | None:
    read = f"{file} is not UTF-8, and is read as {WESTERN}"
    guess = other_code_page(content)
    if guess and guess.is_garbled:
        return doubt("doubtful_encoding", f"{read}, which gives '{guess.western_word}'. {_advice(guess)}")
    if declared:
        return None
    if guess:
        return f"{read}. If '{guess.western_word}' should be '{guess.word}', set encoding = \"{guess.encoding}\"."
    return f"{read}. If names look wrong, set its encoding."


def _advice(guess: Guess) -> str:
    return (
        f"It is likely to be {guess.encoding}, which gives '{guess.word}'. "
        f'If so, give its table encoding = "{guess.encoding}".'
    )


def _recode(content: bytes, name: str, file: str) -> bytes:
    try:
        return content.decode(name).encode()
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(name, "replace").count("\n") + 1
        tried = "UTF-8 or Windows-1252" if name == "Windows-1252" else name
        raise refusal(file, line, f"The file is not {tried} text.", _remedy(content)) from None
    except (LookupError, ValueError):
        remedy = "Set `encoding` to a name like utf-8, windows-1250 or shift_jis."
        raise refusal(file, None, f"'{name}' is not a known encoding.", remedy) from None


def _remedy(content: bytes) -> str:
    guess = None if b"\0" in content else other_code_page(content)
    return _advice(guess) if guess else REMEDY
