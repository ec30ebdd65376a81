"""Reads the lines of a 1981 deck as Fortran did, but refuses what Fortran would have guessed at or skipped.

Each line, or record, stands for a punched card of 80 columns. Numbers are either in fixed columns, where a blank is
zero and the decimal point may be implied, or in a free list, where `3*0` means three zeros.
"""

import math
import re
from collections.abc import Sequence
from itertools import accumulate
from typing import NoReturn

from popaccounts.errors import InputError, Problem

NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[EeDd]([+-]?[0-9]{1,3}))?")
REPEATED = re.compile(r"([1-9][0-9]{0,3})\*(.+)")
CARD, FIELD = 80, 10
LARGEST = 1e15
OUT_OF_STEP = "Correct it, or look for a record above that is missing or extra."


def refuse(file: str, record: int, message: str, remedy: str) -> NoReturn:
    """Raise `InputError` for a fault in one record of a deck. Records count from 1."""
    raise InputError([Problem(f"{file}, record {record}", None, message, remedy)])


class Records:
    """A deck's lines, read in order from the top.

    Each reading method takes `what`, a phrase like 'the region names', which tells the user in an error what was
    expected there. Set `is_fixed` once the deck is known to have its values in fixed columns.
    """

    def __init__(self, text: str, file: str) -> None:
        self.file = file
        self.number = 0
        """The number of the record last read, counted from 1."""
        self.is_fixed = False
        # Files that came through DOS end in Ctrl-Z.
        self._lines = re.split(r"\r\n|\r|\n", text.rstrip("\x1a \t\r\n"))

    @property
    def at_end(self) -> bool:
        """Whether every record has been read."""
        return self.number >= len(self._lines)

    def refuse(self, message: str, remedy: str = OUT_OF_STEP) -> NoReturn:
        """Raise `InputError` for a fault in the record last read."""
        refuse(self.file, self.number, message, remedy)

    def text(self, what: str) -> str:
        """Return the next record as it stands. A deck that has ended is refused."""
        ended = self.at_end
        self.number += 1
        if ended:
            self.refuse(f"The deck ends before {what}.", "Add what is missing, or correct the parameters.")
        line = self._lines[self.number - 1]
        if not line.replace("\t", " ").isprintable():
            self.refuse("The record has characters that cannot be printed.", "Save the deck as plain text.")
        return line

    def names(self, count: int, what: str) -> list[str]:
        """Read `count` names, which stand eight columns to a name and ten names to a record."""
        names: list[str] = []
        while len(names) < count:
            line = self.text(what)
            if "\t" in line:
                self.refuse(f"A tab hides the columns of {what}.", "Pad each name to 8 columns with spaces.")
            names += [" ".join(line[start : start + 8].split()) for start in range(0, CARD, 8)]
        return names[:count]

    def parameters(self, widths: Sequence[int], what: str, *, real: int = 0, optional: int = 0) -> list[float]:
        """Read one record of parameters: whole numbers in columns of these `widths`, or the same as a free list.

        If `real` is not 0, a tolerance follows in that many columns, and is returned last. A list may leave out the
        last `optional` values, which are then 0.
        """
        line = self.text(what)
        ends = list(accumulate(widths))
        fields = [line.ljust(CARD)[end - width : end] for width, end in zip(widths, ends, strict=True)]
        if all(re.fullmatch(" *[0-9]*", field) for field in fields):
            last = ends[-1] + real
            if line[last:72].strip():
                self.refuse(f"There is text after column {last} of {what}.")
            tolerance = [self._field(line.ljust(CARD)[ends[-1] : last], 8, what)] if real else []
            return [*(int(field.strip() or 0) for field in fields), *tolerance]
        words, wanted = line.replace(",", " ").split(), len(widths) + bool(real)
        values = [self._number(word, what) for word in words]
        if len(values) < wanted - optional or any(values[wanted:]) or any(v % 1 for v in values[: len(widths)]):
            self.refuse(f"The record does not hold the {wanted} values of {what}, in their columns or as a list.")
        return (values + [0] * optional)[:wanted]

    def values(self, count: int, what: str, *, rates: bool = False) -> list[float]:
        """Read `count` values, starting on a new record and going on over as many as they take.

        In fixed columns, `rates` written without a point have six implied decimals.
        """
        values: list[float] = []
        while len(values) < count:
            line = self.text(what)
            values += self._columns(line, count - len(values), rates, what) if self.is_fixed else self._list(line, what)
            if len(values) > count:
                self.refuse(f"There are {len(values)} values for {what}, in place of {count}.")
        return values

    def _columns(self, line: str, left: int, rates: bool, what: str) -> list[float]:
        end = min(left * FIELD, CARD)
        if line[end:CARD].strip():
            self.refuse(f"There is text after column {end}, where {what} should end.")
        return [self._field(line.ljust(CARD)[at : at + FIELD], 6 * rates, what) for at in range(0, end, FIELD)]

    def _list(self, line: str, what: str) -> list[float]:
        if re.search(r"(^|,)\s*,", line):
            self.refuse(f"A comma in {what} has no value before it.", "Write 0 for none.")
        values = []
        for word in line.replace(",", " ").split():
            repeated = REPEATED.fullmatch(word)
            values += [self._number(repeated[2], what)] * int(repeated[1]) if repeated else [self._number(word, what)]
        return values

    def _field(self, field: str, decimals: int, what: str) -> float:
        word = field.strip()
        if not word:
            return 0.0
        # Compilers differed over whether the blanks after a number are zeros.
        if len(word.split()) > 1 or ("." not in word and word != "0" and not field.endswith(word)):
            remedy = f"End each number in the last of its {len(field)} columns. For data as lists, set nform to 0."
            self.refuse(f"'{word}' in {what} is out of its columns.", remedy)
        return self._number(word, what, 0 if "." in word else decimals)

    def _number(self, word: str, what: str, decimals: int = 0) -> float:
        found = NUMBER.fullmatch(word)
        value = float(f"{found[1]}e{int(found[2] or 0) - decimals}") if found else math.inf
        if abs(value) > LARGEST:
            self.refuse(f"'{word[:20]}' in {what} is not a usable number.")
        if value < 0:
            self.refuse(f"{word} in {what} is negative.", "Give gross flows; net migration cannot be imported.")
        return abs(value)
