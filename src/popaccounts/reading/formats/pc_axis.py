"""Reads PC-Axis (.px) files, which many statistical offices publish.

Such a file lists its variables and their labels, and then after `DATA=` one value for every combination of labels,
with the last variable changing fastest. It is unfolded into a table with one row for each value.
"""

import re

import numpy as np

from popaccounts.reading.formats.columns import encode
from popaccounts.reading.formats.cube import cube_size, unfolded
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import refusal
from popaccounts.reading.units import parse_unit

START = re.compile(rb"\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|CREATION-DATE|DECIMALS|MATRIX|TITLE|STUB)\s*=")
KEYWORD = re.compile(rb'\s*[A-Z][A-Z0-9_-]*(\[[\w-]+\])?\s*(\((?:"[^"]*+"|[^")])*+\))?\s*=')
VARIABLES = re.compile(rb';\s*(STUB|HEADING)\s*=\s*"')
STATEMENT = re.compile(r'\s*+((?:"[^"]*+"|[^"=;])++)=')
VALUE = re.compile(r'((?:"[^"]*+"|[^";])*+);')
DATUM = re.compile(r'"[^"]*"|[^\s,;]+')
NIL = ('"-"', "-")
YEAR_END = re.compile(r"\b31(st)?\W*(de[cz]|des|12\b)|\bdec\w*\W*31\b", re.IGNORECASE)
AGAIN = "Download the table again, or save it as CSV."


def is_pc_axis(content: bytes) -> bool:
    """Whether a file's bytes start as PC-Axis does: with a usual keyword, or with any other if variables follow."""
    head = content[: 1 << 20].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return bool(START.match(head) or (KEYWORD.match(head) and VARIABLES.search(head)))


def read_pc_axis(content: bytes, file: str, encoding: str) -> Grid:
    """Read PC-Axis in UTF-8 as a grid, with a column for each variable and a last one named `value`.

    `encoding` is the one that the file had, for the description.
    """
    text = content.decode()
    keywords, start = _keywords(text, file)
    if any(key.startswith("KEYS(") for key in keywords):
        raise refusal(file, None, "PC-Axis files with KEYS cannot be read.", "Save the table in full, or as CSV.")
    names = _list(keywords.get("STUB", "")) + _list(keywords.get("HEADING", ""))
    listed = {name: keywords.get(f"VALUES({name})") or keywords.get(f"CODES({name})", "") for name in names}
    if len(listed) < len(names):
        raise refusal(file, None, "The PC-Axis file has two variables of one name.", AGAIN)
    labels = [_list(values) for values in listed.values()]
    if not names or not all(labels):
        raise refusal(file, None, "The PC-Axis file does not list its variables and their VALUES.", AGAIN)
    size = cube_size(sizes := [len(values) for values in labels], file)
    first = text.count("\n", 0, start) + 1
    data: list[str] = []
    counts = []
    for line in text[start:].split("\n"):
        found = DATUM.findall(line)
        data += found
        counts.append(len(found))
    if len(data) != size:
        raise refusal(file, first, f"DATA has {len(data):,} values, but the variables call for {size:,}.", AGAIN)
    columns = [unfolded(name, labels[place], sizes, place) for place, name in enumerate(names)]
    place, units = _units(keywords, names, labels)
    if any(map(parse_unit, units)):
        columns.append(unfolded("unit of measure", units, sizes, place))
    value = encode(["value", *("0" if datum in NIL else datum.strip('"') for datum in data)])
    lines = np.concatenate([[1], np.repeat(np.arange(len(counts)) + first, counts)]).astype(np.int32)
    notes = []
    if nils := sum(map(data.count, NIL)):
        notes.append(f'"-" means nil in PC-Axis, and is read as 0 in {nils:,} of {size:,} values.')
    at_year_end = any(key.startswith("REFPERIOD") and YEAR_END.search(text) for key, text in keywords.items())
    return Grid(file, [*columns, value], lines, f"PC-Axis, {encoding}", ".", None, tuple(notes), at_year_end)


def _units(keywords: dict[str, str], names: list[str], labels: list[list[str]]) -> tuple[int, list[str]]:
    """The position of the variable that lists the table's contents, and the unit of each of its values.

    A content without UNITS of its own has those of the table.
    """
    own = [any(f"UNITS({label})" in keywords for label in values) for values in labels]
    declared = "".join(_list(keywords.get("CONTVARIABLE", "")))
    place = names.index(declared) if declared in names else int(np.argmax(own))
    common = keywords.get("UNITS", "")
    return place, [" ".join(_list(keywords.get(f"UNITS({label})", common))) for label in labels[place]]


def codepage(content: bytes) -> str | None:
    """The encoding that a PC-Axis file declares, if any."""
    found = re.search(rb'CODEPAGE\s*=\s*"([\w-]{1,40})"', content)
    return found[1].decode() if found else None


def _keywords(text: str, file: str) -> tuple[dict[str, str], int]:
    """Read the statements before DATA. Returns their values by keyword, and the position where the data start.

    A keyword in a second language keeps its suffix, like `[en]`, and so is never looked up.
    """
    keywords: dict[str, str] = {}
    position = 0
    while key := STATEMENT.match(text, position):
        name = re.sub(r'\s*\(\s*"(.*)"\s*\)', r"(\1)", key[1].strip())
        if name == "DATA":
            return keywords, key.end()
        if not (value := VALUE.match(text, key.end())):
            break
        keywords[name], position = value[1], value.end()
    raise refusal(file, text.count("\n", 0, position) + 1, "The PC-Axis file breaks off before its DATA.", AGAIN)


def _list(value: str) -> list[str]:
    """Split a list of quoted texts. Texts with no comma between them are one text, continued on the next line."""
    return ["".join(re.findall(r'"([^"]*)"', item)) for item in re.findall(r'(?:"[^"]*"\s*)+', value)]
