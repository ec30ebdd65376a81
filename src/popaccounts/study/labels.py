"""Reads the labels in a table's key columns. Each parser raises `LabelError` with a remedy."""

import re

from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.codes import Code, Sex, Side
from popaccounts.study.tables import Period

OLDEST = 150


class LabelError(ValueError):
    def __init__(self, message: str, remedy: str) -> None:
        super().__init__(f"{message} {remedy}")
        self.message, self.remedy = message, remedy


def parse_age(text: str) -> Age:
    label = text.strip().casefold()
    if label in ("born", "all"):
        return BORN if label == "born" else ALL
    if found := re.fullmatch(r"([0-9]{1,3})(?:\s*(\+)|\s*-\s*([0-9]{1,3}))?", label):
        lower, last = int(found[1]), int(found[3] or found[1])
        if lower <= last <= OLDEST:
            return Age(lower, OPEN if found[2] else last + 1)
    raise LabelError(f"'{text}' is not an age.", "Write it like 7, 5-9, 85+ or born.")


def parse_year(text: str) -> Period:
    if re.fullmatch(r"[0-9]{1,4}", text.strip()) and int(text) > 0:
        return Period(int(text), int(text))
    raise LabelError(f"'{text}' is not a year.", "Write it like 2001.")


def parse_period(text: str) -> Period:
    found = re.fullmatch(r"([0-9]{1,4})\s*-\s*([0-9]{1,4})", text.strip())
    if found and 0 < int(found[1]) < int(found[2]) <= int(found[1]) + OLDEST:
        return Period(int(found[1]), int(found[2]))
    raise LabelError(f"'{text}' is not a period.", "Write both years in full, like 1996-2001.")


def parse_sex(text: str) -> int:
    return parse_code(text, Sex, "a sex")


def parse_side(text: str) -> int:
    if text.strip().casefold() not in ("initial", "survived", "died"):
        raise LabelError(f"'{text}' is not a side.", "Write initial, survived or died.")
    return parse_code(text, Side, "a side")


def parse_code(text: str, codes: type[Code], what: str) -> int:
    labels = {code.label: int(code) for code in codes}
    if (label := text.strip().casefold()) in labels:
        return labels[label]
    raise LabelError(f"'{text}' is not {what}.", f"Write one of: {', '.join(labels)}.")
