"""The diagram and the list of tables in `docs/reference/schema.md`, against `store/schema.py`."""

import re

import pytest
from docs.pages import PAGES, blocks, rows, spans

from popaccounts.store.schema import metadata

PAGE = PAGES["docs/reference/schema.md"]
TABLES = metadata.tables


def faults(page):
    (diagram,) = (block.text for block in blocks(page) if block.language == "mermaid")
    lines = re.findall(r'(\w+) \|\|(--|\.\.)o\{ (\w+) : "(.*)"', diagram)
    drawn = {name for parent, _, child, _ in lines for name in (parent, child)}
    if unknown := drawn - set(TABLES):
        return [f"{name} is no table" for name in sorted(unknown)]

    labels = {name for name, table in TABLES.items() if table.columns.keys()[1:] == ["label"]}
    found = [f"{name} is not drawn" for name in set(TABLES) - labels - drawn]
    listed = {span for heading, first, _ in rows(page) if heading == "Tables" for span in spans(first)}
    found += [f"the list is wrong about {name}" for name in listed ^ set(TABLES)]

    keys = {
        (key.referred_table.name, name, ", ".join(key.column_keys))
        for name, table in TABLES.items()
        for key in table.foreign_key_constraints
    }
    solid = {(parent, child, columns) for parent, kind, child, columns in lines if kind == "--"}
    found += [f"the key from {child} to {parent} is wrong" for parent, child, _ in keys ^ solid]
    for parent, kind, child, columns in lines:
        names = columns.split(", ")
        joins = names == TABLES[parent].primary_key.columns.keys() and set(names) <= set(TABLES[child].columns.keys())
        found += [f"{child} does not join {parent}"] * (kind == ".." and not joins)

    for name, body in re.findall(r"^ *(\w+) \{\n(.*?)\}", diagram, re.M | re.S):
        columns = [word for column in TABLES[name].columns for word in (str(column.type).lower(), column.name)]
        found += [f"the columns of {name} are wrong"] * (body.split() != columns)
    return found


def test_the_diagram_is_the_schema():
    assert faults(PAGE) == []


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("o{ notes", "o{ remarks", "remarks is no table"),
        ("o{ knowns", "o{ cells", "knowns is not drawn"),
        ("`operands`, ", "", "the list is wrong about operands"),
        ("runs ||--o{ notes", "runs ||..o{ notes", "the key from notes to runs is wrong"),
        ("accounts ||..o{ cells", "accounts ||--o{ cells", "the key from cells to accounts is wrong"),
        ("accounts ||..o{ cells", "periods ||..o{ cells", "cells does not join periods"),
        ("double people", "integer people", "the columns of cells are wrong"),
    ],
)
def test_a_wrong_diagram_fails(old, new, expected):
    assert expected in faults(PAGE.replace(old, new))
