"""Finds the region that a user means, from its code or its name."""

import re
from collections.abc import Mapping
from difflib import get_close_matches

from popaccounts.errors import some
from popaccounts.reading.components.vocabulary import key_of
from popaccounts.reading.labels import LabelError

QUALIFIER = re.compile(r"[,(/]")
"""What parts a name from the words that tell it from its namesakes, as in 'Lee County, Iowa' and 'Bergen (NH.)'."""
MOST_CANDIDATES = 15


def region_code(text: str, names: Mapping[str, str]) -> str:
    """The code of the region that `text` means. `names` are the regions' names by code.

    A code comes before a name, and a whole name before one without its qualifier. Case, accents and punctuation count
    only where they tell two regions apart. Raises `LabelError` unless exactly one region is meant.
    """
    if text in names:
        return text
    folded, key = text.strip().casefold(), key_of(text)
    closest_first = (
        lambda code: code.casefold() == folded,
        lambda code: names[code].casefold() == folded,
        lambda code: key and key_of(names[code]) == key,
        lambda code: key and key_of(QUALIFIER.split(names[code])[0]) == key,
    )
    for is_meant in closest_first:
        found = list(filter(is_meant, names))
        if len(found) == 1:
            return found[0]
        if found:
            raise LabelError(f"'{text}' could be {_listed(found, names)}.", "Give its code, or its whole name.")
    # A spreadsheet drops the zeros that lead a code.
    near = [code for code in names if code.lstrip("0") == folded.lstrip("0")]
    near = near or [code for code, name in names.items() if len(key) > 2 and key in key_of(name)]
    meant = _listed(near, names) or _spelt_like(key, names)
    hint = f"Did you mean {meant}? " if meant else ""
    raise LabelError(f"unknown region '{text}'.", f"{hint}Give a code or a name. The codes are {some(names)}.")


def with_name(code: str, name: str | None) -> str:
    """A code with its name beside it, as in 'GM0221 Doesburg', or alone if the name says no more."""
    return code if name is None or name.casefold() == code.casefold() else f"{code} {name}"


def _spelt_like(key: str, names: Mapping[str, str]) -> str:
    """In words, the code or the names that are spelt most like `key`, or "" if none is near."""
    keys = {code: {key_of(code), key_of(name), key_of(QUALIFIER.split(name)[0])} for code, name in names.items()}
    nearest = get_close_matches(key, sorted(set().union(*keys.values()) - {""}), n=1, cutoff=0.5)
    if codes := [code for code in names if key_of(code) in nearest]:
        return f"'{codes[0]}'"
    return _listed([code for code, own in keys.items() if own.intersection(nearest)], names)


def _listed(codes: list[str], names: Mapping[str, str]) -> str:
    shown = " or ".join(f"'{names[code]}'" + f" ({code})" * (names[code] != code) for code in codes[:MOST_CANDIDATES])
    return shown + f" or {len(codes) - MOST_CANDIDATES:,} more" * (len(codes) > MOST_CANDIDATES)
