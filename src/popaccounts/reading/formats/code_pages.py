"""Tells which code page text that is not UTF-8 is likely to be in, so that a message can name it.

A table has few words to judge by, and a wrong guess would garble names that are right today. So the guess never decides
how a file is read. It is not even sought if the text, read as Windows-1252, has the letters of one western language.
"""

import codecs
import io
import re
from itertools import islice
from typing import NamedTuple

WESTERN = "Windows-1252"
CANDIDATES = (
    *(f"windows-{number}" for number in range(1250, 1258)),
    *("iso-8859-2", "cp850", "cp852", "cp866", "koi8-r", "mac-roman", "cp874"),
    *("cp932", "euc-jp", "cp949", "gb18030", "big5"),
)
"""Those in which offices and spreadsheets save tables. Rarer ones would only draw wrong guesses."""
ALPHABETS = tuple(
    map(
        set,
        ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíóúñüàèòïç", "áâãàçéêíóôõú", "àèéìòù", "åäöæøéüá", "áðéíóúýþæöø", "äöõüšžå"),
    )
)
"""French, German, the languages of Spain, Portuguese, Italian, Scandinavian, Icelandic and Faroese, and Estonian."""
WORD = re.compile(rb"[@-~\x80-\xff]+")
SIGNS = bytes.fromhex("82 83 86 87 88 89 98 a2 a3 a4 a5 a6 a7 a8 ac af b1 b6 b8 bc bd be f7").decode(WESTERN)
"""Signs of Windows-1252 that stand beside no letter, where other code pages have letters."""
SIGN_IN_WORD = re.compile(rf"[{SIGNS}][^\W\d]|[^\W\d][{SIGNS}]|[^\W\d][³¹ºª¿¡„][a-z]")
MOST_LINES, MOST_WORDS = 200_000, 2000


class Guess(NamedTuple):
    """A likely `encoding`, with one word as it reads in that and as it reads in Windows-1252."""

    encoding: str
    word: str
    western_word: str
    is_garbled: bool
    """Whether Windows-1252 gives words that no western language could have."""


def other_code_page(content: bytes) -> Guess | None:
    """The likely encoding of text that is not UTF-8. Returns None if that is Windows-1252, or cannot be told."""
    words = _words(content)
    western = [word.decode(WESTERN, "replace") for word in words]
    odd = [word for word, text in zip(words, western, strict=True) if not _is_western(text)]
    if not odd and _letters_of_one_language("".join(western)):
        return None
    import chardet

    sample = b" ".join(words)
    for found in chardet.detect_all(sample, ignore_threshold=True, include_encodings=CANDIDATES, compat_names=False):
        name = _usual_name(found["encoding"] or WESTERN)
        if "\ufffd" in sample.decode(name, "replace"):
            continue
        readings = ((word.decode(name, "replace"), word.decode(WESTERN, "replace")) for word in odd + words)
        return next((Guess(name, new, old, bool(odd)) for new, old in readings if new != old), None)
    return None


def _words(content: bytes) -> list[bytes]:
    """Distinct words that are not ASCII. Figures and repeated labels would drown them."""
    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(line[: 1 << 16] for line in islice(lines, MOST_LINES))[: 1 << 22]
    return [word[:200] for word in dict.fromkeys(WORD.findall(sample)) if not word.isascii()][:MOST_WORDS]


def _is_western(word: str) -> bool:
    is_all_accents = re.search(r"[À-ÿ]{4}", word)
    return not ("\ufffd" in word or is_all_accents or SIGN_IN_WORD.search(word)) and _letters_of_one_language(word)


def _letters_of_one_language(text: str) -> bool:
    letters = {letter for letter in text.lower() if letter.isalpha() and not letter.isascii()} - set("ªºµ")
    return any(letters <= alphabet for alphabet in ALPHABETS)


def _usual_name(encoding: str) -> str:
    codec = codecs.lookup(encoding).name
    return next((name for name in CANDIDATES if codecs.lookup(name).name == codec), codec)
