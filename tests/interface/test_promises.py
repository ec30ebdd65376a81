"""A program that was written against one release must keep working in every later one."""

import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from interface.describe import offered, promises, signature

import popaccounts


@pytest.fixture(scope="module")
def now(tmp_path_factory, empty_database):
    return offered(shutil.copy(empty_database, tmp_path_factory.mktemp("interface")))


@pytest.mark.parametrize("section", ["python", "tables", "commands", "settings", "views"])
def test_every_promise_is_kept(now, section):
    promised = [(subject, fact) for subject, facts in promises()[section].items() for fact in facts]

    assert promised
    assert [(subject, fact) for subject, fact in promised if fact not in now[section].get(subject, ())] == []


@pytest.mark.parametrize(
    ("later", "is_kept"),
    [
        (lambda study, limit=10, *, db=None, more=None: 0, True),
        (lambda study, limit=10, db=None: 0, True),
        (lambda folder, limit=10, *, db=None: 0, False),
        (lambda study, limit=20, *, db=None: 0, False),
        (lambda study, db=None, limit=10: 0, False),
        (lambda study, *, limit=10, db=None: 0, False),
        (lambda study, limit=10, *, db=None, more: 0, False),
        (lambda study, limit=10: 0, False),
    ],
)
def test_a_signature_may_only_grow(later, is_kept):
    assert (set(signature(lambda study, limit=10, *, db=None: 0)) <= set(signature(later))) == is_kept


def test_type_checkers_see_the_names_that_programs_get():
    imports = [
        node for node in ast.walk(ast.parse(Path(popaccounts.__file__).read_text())) if type(node) is ast.ImportFrom
    ]
    declared = {alias.name: node.module for node in imports for alias in node.names if "popaccounts" in node.module}

    assert declared == {name: getattr(popaccounts, name).__module__ for name in popaccounts.__all__}


def test_the_models_on_arrays_import_no_database():
    code = "from popaccounts import balance, estimate_accounts, life_table; import sys; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()

    assert "numpy" in modules
    assert not {"duckdb", "sqlalchemy"} & set(modules)
