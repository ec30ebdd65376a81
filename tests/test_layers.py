"""`make lint` checks the layers. This shows that each of its contracts can fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LINT = "from importlinter.cli import lint_imports_command; lint_imports_command()"
LAYERS = "A layer imports only those beneath it"


def broken_contracts(folder, module=None, text=""):
    """In a copy of the package with one more module."""
    package = shutil.copytree(
        ROOT / "src/popaccounts", folder / "popaccounts", ignore=shutil.ignore_patterns("__pycache__")
    )
    if module:
        (package / module).write_text(text)
    command = [sys.executable, "-c", LINT, "--no-cache", "--config", ROOT / "pyproject.toml"]
    environment = os.environ | {"PYTHONPATH": str(folder), "COLUMNS": "200"}
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    broken = [line.removesuffix(" BROKEN") for line in result.stdout.splitlines() if line.endswith(" BROKEN")]
    assert result.returncode == bool(broken), result.stdout + result.stderr
    return broken


def test_the_package_keeps_its_contracts(tmp_path):
    assert broken_contracts(tmp_path) == []


@pytest.mark.parametrize(
    ("module", "text", "contract"),
    [
        ("store/stray.py", "def late():\n    import popaccounts.service.runs", LAYERS),
        ("service/stray.py", "import popaccounts", LAYERS),
        ("stray.py", "", LAYERS),
        ("model/stray.py", "from pathlib import Path", "The model knows no SQL and no files"),
        ("study/stray.py", "import duckdb", "A study is read without a database"),
        ("service/stray.py", "import psycopg", "Above the store, nothing names a database's driver"),
    ],
)
def test_a_stray_import_breaks_its_contract(tmp_path, module, text, contract):
    assert broken_contracts(tmp_path, module, text) == [contract]
