"""Reads JSON-stat, in which the web services of many statistical offices answer.

A dataset is a cube: it lists its dimensions and their categories, and then the values. It is unfolded into a table
with one row for each value. Version 2.0 holds one dataset, and a bundle of version 1 holds them by name.
"""

import json
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from popaccounts.errors import some
from popaccounts.reading.formats.columns import encode
from popaccounts.reading.formats.cube import cube_size, unfolded
from popaccounts.reading.formats.grid import Grid
from popaccounts.reading.formats.limits import check_filled, refusal
from popaccounts.reading.labels import LabelError, is_total, parse_age, parse_period, parse_sex, parse_year
from popaccounts.reading.units import parse_unit

Json = dict[str, Any]
START = re.compile(rb'\s*(\[\s*)?\{\s*["}]')
AGAIN = "Download the table again, as JSON-stat or as CSV."
USUAL = re.compile(r"sex|gender|age([ _]?group)?|year|period|time|region|geo|origin|destination|unit", re.I)
ROLES = {"time": "time", "geo": "region"}
"""The header for the one dimension that has each role, unless its own is a usual one."""


def is_json(content: bytes) -> bool:
    """Whether a file's bytes start as a JSON object, or a list of them, does."""
    return bool(START.match(content[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")))


def read_json_stat(content: bytes, file: str, encoding: str, name: str | None) -> Grid:
    """Read JSON-stat in UTF-8 as a grid, with a column for each dimension and a last one named `value`.

    `encoding` is the one that the file had, for the description. `name` picks one of several datasets.
    A row's line is its place among the values, with the header as 1.
    """
    try:
        return _grid(_dataset(json.loads(content), file, name), file, f"JSON-stat, {encoding}")
    except json.JSONDecodeError as error:
        raise refusal(file, error.lineno, f"The JSON is damaged at character {error.colno}.", AGAIN) from None
    except KeyError as error:
        raise refusal(file, 1, f"The JSON-stat dataset lacks {error}.", AGAIN) from None
    except RecursionError:
        raise refusal(file, 1, "The JSON is nested too deeply to be read.", AGAIN) from None
    except (AttributeError, TypeError, IndexError, OverflowError, ValueError) as error:
        if "digits" in str(error) and (long := re.search(rb"[0-9]{600}", content)):
            line = content.count(b"\n", 0, long.start()) + 1
            raise refusal(file, line, "A number has too many digits.", AGAIN) from None
        raise refusal(file, 1, "The dataset is not laid out as JSON-stat requires.", AGAIN) from None


def _dataset(root: Any, file: str, name: str | None) -> Json:
    """Find the dataset: the file itself, a member of a bundle, or an item of a collection."""
    members = root if isinstance(root, dict) else {}
    if members.get("class") == "collection":
        members = {item.get("label", str(at)): item for at, item in enumerate(root["link"]["item"], 1)}
    elif "dimension" in members:
        members = {"dataset": root}
    found = {key: member for key, member in members.items() if isinstance(member, dict) and "dimension" in member}
    if not found:
        raise refusal(file, 1, "The file is JSON, but holds no JSON-stat dataset.", AGAIN)
    if name not in found and (name is not None or len(found) > 1):
        remedy = f"Name one with the table setting `sheet`. The datasets are {some(found, 20)}."
        raise refusal(file, 1, "It is not clear which dataset holds the table.", remedy)
    return found[name or next(iter(found))]


def _grid(dataset: Json, file: str, description: str) -> Grid:
    dimensions = dataset["dimension"]
    # Version 1 keeps the order, sizes and roles among the dimensions.
    about = dataset if "size" in dataset else dimensions
    ids, sizes, roles = about["id"], [int(size) for size in about["size"]], about.get("role") or {}
    if min(sizes, default=0) < 0 or len(ids) != len(sizes):
        raise ValueError(sizes)
    size, given = cube_size(sizes, file), dataset["value"]
    headed: list[tuple[str, list[str], int]] = []
    for place, (key, count) in enumerate(zip(ids, sizes, strict=True)):
        category = dimensions[key]["category"]
        codes = _codes(category)
        if len(codes) != count:
            raise refusal(file, 1, f"Dimension '{key}' has {len(codes):,} categories, but its size is {count}.", AGAIN)
        header = _header(key, str(dimensions[key].get("label", key)), roles)
        headed += [(name, texts, place) for name, texts in _texts(header, codes, category).items()]
    if isinstance(given, list) and len(given) != size:
        raise refusal(file, 1, f"There are {len(given):,} values, but the dimensions call for {size:,}.", AGAIN)
    check_filled(size, len(ids) + 1, len(given) * (len(ids) + 1), file, "Download a smaller selection, or CSV.")
    columns = [unfolded(name, texts, sizes, place) for name, texts, place in headed]
    values, statuses = _listed(given, size), dataset.get("status") or {}
    statuses = [statuses] if isinstance(statuses, str) else _listed(statuses, size)
    statuses = statuses * size if len(statuses) == 1 else statuses
    # Services built on PC-Axis files give a nil as no value, with a dash for its status.
    cells = [
        str(value) if value is not None else "0" if status == "-" else ".."
        for value, status in zip(values, statuses, strict=True)
    ]
    if flags := sum(map(bool, statuses)):
        description += f", status dropped from {flags:,} {'value' if flags == 1 else 'values'}"
    nils = cells.count("0") - sum(value is not None and str(value) == "0" for value in values)
    notes = (f'the status "-" means nil, and is read as 0 in {nils:,} of {size:,} values.',) * bool(nils)
    lines = np.arange(1, size + 2, dtype=np.int32)
    return Grid(file, [*columns, encode(["value", *cells])], lines, description, ".", notes=notes)


def _listed(values: list[Any] | Json, size: int) -> list[Any]:
    """Values may be an array, or an object that gives only some of them, by position."""
    if isinstance(values, list):
        return values
    listed = [None] * size
    for position, value in values.items():
        if not position.isdecimal():
            raise IndexError(position)
        listed[int(position)] = value
    return listed


def _codes(category: Json) -> list[str]:
    """A dimension's codes in order. Its index is an array, an object of positions, or absent if it has one code."""
    index = category.get("index") or list(category["label"])
    if isinstance(index, list):
        return [str(code) for code in index]
    if sorted(index.values()) != list(range(len(index))):
        raise IndexError(index)
    return sorted(index, key=index.get)


def _header(key: str, label: str, roles: Json) -> str:
    usual = [name for name in (key, label) if USUAL.fullmatch(name)]
    return [*usual, *(header for role, header in ROLES.items() if roles.get(role) == [key]), key][0]


def _texts(header: str, codes: list[str], category: Json) -> dict[str, list[str]]:
    """The columns that one dimension gives, by header, each with a text for every category.

    Codes are taken, as they are the same in every language. But those of sexes, ages and times are often an office's
    own numbers, so there the labels are taken if they can be read.
    """
    labels = [str((category.get("label") or {}).get(code, code)) for code in codes]
    columns = {header: ["Total" if is_total(label) else code for code, label in zip(codes, labels, strict=True)]}
    if header.casefold() in ("region", "geo", "origin", "destination"):
        if labels != codes:
            columns[f"{header} name"] = ["" if is_total(label) else label for label in labels]
    elif any(map(_is_serial, codes, labels)):
        columns[header] = labels
    else:
        for parse in (parse_sex, parse_year, parse_period, parse_age):
            if (read := _count_read(parse, labels)) and read >= _count_read(parse, codes):
                columns[header] = labels
    units = [_unit((category.get("unit") or {}).get(code) or {}) for code in codes]
    if any(parse_unit(unit) for unit in units):
        columns["unit of measure"] = units
    return columns


def _is_serial(code: str, label: str) -> bool:
    """Whether a code is a number that its label contradicts, as 2 for '5-9', and so must not pass for an age."""
    number = re.search(r"[0-9]+", label)
    return bool(number and code.isdecimal() and code.lstrip("0") != number[0].lstrip("0"))


def _count_read(parse: Callable[[str], object], texts: list[str]) -> int:
    """How many of the texts `parse` can read, leaving totals aside."""
    count = 0
    for text in texts:
        try:
            parse(text)
        except LabelError:
            continue
        count += not is_total(text)
    return count


def _unit(unit: Json) -> str:
    """A unit in words. Where its `label` and its `multiplier`, a power of ten, both name a multiple, it counts once."""
    names = [str(unit[key]) for key in ("label", "base", "symbol") if unit.get(key)]
    stated = next((name for name in names if parse_unit(name)), "")
    power, named = int(unit.get("multiplier") or 0), parse_unit(stated)
    if not power or (named and named.factor == float(f"1e{power}")):
        return stated
    return f"10^{power} {stated}" if named and named.is_rate else f"10^{power}"
