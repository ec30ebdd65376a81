"""SQL names its codes, as in `method_id = {Method.GIVEN}`, and never writes their numbers."""

import ast
import json
import re
from pathlib import Path

import duckdb
import pytest

import popaccounts
from popaccounts.resources import bundled
from popaccounts.store.sql_files import read_sql

SQL = bundled("sql")
FILES = sorted([*SQL.glob("views/*.sql"), *SQL.glob("verify/**/*.sql")])
CODED = (
    r"(?:\w*(?:component|method|split|side|state|sex|source|age|cohort)_id"
    r"|(?:origin|destination|region)_no|died|next_age|state|towards|ending|solved_for)"
)
FRAGMENTS = {path.stem: path.read_text(encoding="utf-8") for path in SQL.glob("fragments/*.sql")}


def nodes(tree):
    if isinstance(tree, dict):
        yield tree
    for child in tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ():
        yield from nodes(child)


def outcomes(expression):
    """The constants and columns that an expression can pass on as its value."""
    if expression["class"] == "CASE":
        parts = [*(check["then_expr"] for check in expression["case_checks"]), expression["else_expr"]]
    elif expression["type"] == "OPERATOR_COALESCE":
        parts = expression["children"]
    elif expression.get("function_name") in ("min", "max", "greatest", "/", "%"):
        parts = [argument["expression"] for argument in expression["arguments"]]
    else:
        return [expression]
    return [outcome for part in parts for outcome in outcomes(part)]


def selects(query):
    return [s for part in query["children"] for s in selects(part)] if "children" in query else [query["select_list"]]


def alike(node):
    """Groups of expressions that hold the same kind of value: those compared, or those in one column of a result."""
    if node.get("class") == "COMPARISON":
        yield [node["left"], node["right"]]
    elif node.get("type") in ("COMPARE_IN", "COMPARE_NOT_IN"):
        yield node["children"]
    elif node.get("type") in ("SELECT_NODE", "SET_OPERATION_NODE"):
        yield from zip(*selects(node), strict=False)
    elif node.get("column_name_alias") and "subquery" in node:
        rows = node["subquery"]["node"].get("from_table", {}).get("values", [])
        for name, *column in zip(node["column_name_alias"], *rows, strict=True):
            yield [{"class": "NAME", "type": "NAME", "alias": name}, *column]


def bare_codes(text):
    """The whole numbers that meet a coded column, according to DuckDB's parser."""
    text = re.sub(r"\{([\w.]+)\}", lambda name: FRAGMENTS.get(name[1], name[0]), text)
    text = re.sub(r"CREATE [\w ]+ AS\n", "", re.sub(r"\{[\w.]+\}|:(?:run|first|last)\b", "named", text))
    tree = json.loads(duckdb.execute("SELECT json_serialize_sql(?)", [text]).fetchone()[0])
    assert not tree["error"], tree
    found = set()
    for group in (group for node in nodes(tree) for group in alike(node)):
        values = [outcome for expression in group for outcome in outcomes(expression)]
        names = [e["alias"] or e.get("column_names", [""])[-1] for e in group]
        if not any(e["alias"] for e in group):
            names += [value.get("column_names", [""])[-1] for value in values]
        if column := next((name for name in names if re.fullmatch(CODED, name)), None):
            found |= {
                f"{column}: {v['literal']['text']}" for v in values if v.get("literal", {}).get("kind") == "INTEGER"
            }
    return sorted(found)


def test_no_file_has_a_bare_code():
    found = {path.name: bare_codes(path.read_text(encoding="utf-8")) for path in FILES}

    assert len(found) > 60
    assert {name: codes for name, codes in found.items() if codes} == {}


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("FROM knowns k WHERE k.component_id IN ({FLOWS}, 10)", "component_id: 10"),
        ("FROM accounts WHERE -1000 = cohort_id", "cohort_id: -1000"),
        ("SELECT CASE method_id WHEN 23 THEN people END FROM cells", "method_id: 23"),
        ("SELECT CASE WHEN is_rate THEN 20 END AS method_id FROM knowns", "method_id: 20"),
        ("SELECT people, origin_no FROM cells UNION ALL SELECT 1, 0", "origin_no: 0"),
        ("FROM (VALUES (1, 5)) e (died, people)", "died: 1"),
    ],
)
def test_a_bare_code_is_noticed(query, expected):
    assert bare_codes(query) == [expected]


def test_no_sql_inside_python_compares_with_a_bare_code():
    """That SQL comes in pieces, which cannot be parsed."""
    pattern = re.compile(rf"\b{CODED} (?:[=<>]+ |(?:NOT )?IN \()-?\d+")
    found = [
        f"{path.name}: {code}"
        for path in Path(popaccounts.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for code in pattern.findall(node.value)
    ]
    assert found == []


def test_names_become_the_numbers_that_databases_hold(tmp_path):
    path = tmp_path / "view.sql"
    path.write_text("{Component.DEATHS} {EXTERNAL} {ANY} {BORN_COHORT} {ALL_AGES} {OPEN_AGE} {AGE_ID_BASE}")

    assert read_sql(path) == "4 0 -1 -1000 -2000 999 1000"


@pytest.mark.parametrize("name", ["Method.GUESSED", "GUESSED"])
def test_an_unknown_name_is_an_error(tmp_path, name):
    path = tmp_path / "view.sql"
    path.write_text(f"SELECT {{{name}}}")

    with pytest.raises(ValueError, match=r"view\.sql .*GUESSED"):
        read_sql(path)
