"""Writes a setting's value as TOML, on one line, as the manual shows it."""

import json
import re
from typing import Any


def as_toml(value: Any) -> str:
    """A number, boolean, text, list or dictionary as an inline TOML value."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {as_toml(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(as_toml, value)) + "]"
    if isinstance(value, str) and "\\" in value and value.isprintable() and "'" not in value:
        return f"'{value}'"
    # JSON spells numbers, booleans and text as TOML does, except that it leaves the character DEL bare.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else as_toml(key)
