"""One name means one thing: no two classes or type aliases of the package share a name."""

import ast
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "src" / "popaccounts"


def type_names(module):
    """Its classes, and its aliases: the names at its top level that are written LikeThis."""
    tree = ast.parse(module.read_text(encoding="utf-8"))
    yield from (node.name for node in ast.walk(tree) if isinstance(node, ast.ClassDef))
    for statement in tree.body:
        if isinstance(statement, ast.Assign | ast.AnnAssign) and "TypeVar(" not in ast.unparse(statement):
            for node in ast.walk(statement):
                if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                    name = node.id.lstrip("_")
                    if name[:1].isupper() and not name.isupper():
                        yield node.id


def defined_twice(folder):
    modules = defaultdict(list)
    for module in sorted(folder.rglob("*.py")):
        for name in type_names(module):
            modules[name].append(module.relative_to(folder).as_posix())
    assert modules
    return {name: places for name, places in modules.items() if len(places) > 1}


def test_no_type_is_defined_twice():
    assert defined_twice(PACKAGE) == {}


def test_a_class_and_an_alias_of_one_name_are_found(tmp_path):
    (tmp_path / "a.py").write_text("LIMIT = 1\nclass Grid: ...\nRows = list[int]")
    (tmp_path / "b.py").write_text("LIMIT = 2\nGrid = list[str]\nRows: TypeAlias = list[str]")

    assert defined_twice(tmp_path) == {"Grid": ["a.py", "b.py"], "Rows": ["a.py", "b.py"]}
