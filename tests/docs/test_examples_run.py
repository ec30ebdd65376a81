"""Follows each page as a reader would, block by block, in a temporary folder.

| Block | What is done |
|---|---|
| after a line that ends with a path in code and a colon | It is saved there |
| `sh` | Each line is run. It must succeed, unless the output shown starts with `Error` |
| `text` straight after `sh` | Its lines must be in the output, in order. `...` stands for anything |
| `sql` | It must give rows, in a plain DuckDB client |
| `python` | It is run |
| `toml` | It must be valid settings, and its scenarios must fit the synthetic study |

The recipes' `csv` and `text` blocks are run by `tests/reading/test_layouts.py`.
"""

import re
import shlex
import shutil

import duckdb
import pytest
from docs.pages import PAGES, blocks, prose
from support import SEEDS

import popaccounts
from popaccounts.study.folder import read_study
from popaccounts.study.settings_file import SettingsFile

PAGES_NOT_RUN = {
    "docs/reference/performance.md": "its measurements take minutes",
    "docs/contributing.md": "its commands run these tests",
}
BLOCKS_NOT_RUN = {
    r"^(make|pip|uv) ": "it installs packages",
    r"postgresql://": "it needs the reader's own server",
}
FROM_AN_EMPTY_FOLDER = ("docs/guides/components.md", "docs/guides/first-study.md")
"""The first pages that a reader follows. The others start from the runs of `popaccounts demo`."""
FOLLOWED = [name for name, page in PAGES.items() if name != "README.md" and (blocks(page) or "\n\n    " in page)]
"""The README has a test of its own."""


def reason_not_to_run(block):
    return next((why for pattern, why in BLOCKS_NOT_RUN.items() if re.search(pattern, block.text, re.M)), None)


def follow(page, cli, folder):
    assert not re.search(r"\n\n {4}\S", prose(page)), "An indented block would not be run. Fence it."
    found = blocks(page)
    for block, after in zip(found, [*found[1:], None], strict=False):
        if saved := re.search(r"`(\w+/[\w.]+)`:$", block.lead):
            (folder / saved[1]).parent.mkdir(exist_ok=True)
            (folder / saved[1]).write_text(block.text, encoding="utf-8")
        elif block.language == "sh":
            if not reason_not_to_run(block):
                run_commands(block, after.text if after and (after.language, after.lead) == ("text", "") else "", cli)
        elif block.language == "sql":
            with duckdb.connect(folder / "accounts.duckdb", read_only=True) as client:
                assert client.sql(block.text).fetchall(), f"line {block.line}: no rows"
        elif block.language == "python":
            exec(block.text, {})
        elif block.language == "toml":
            check_settings(block.text, folder)
        else:
            assert block.language in ("csv", "text", "mermaid"), f"line {block.line}: no rule for this language"


def run_commands(block, shown, cli):
    lines = block.text.splitlines()
    for line in lines:
        program, *arguments = shlex.split(line, comments=True)
        assert program == "popaccounts", f"line {block.line}: cannot run {program}"
        result = cli(*arguments)
        fails = line == lines[-1] and shown.startswith("Error")
        assert result.status == (2 if fails else 0), f"{line}\n{result.err}"
    rest = result.out + result.err
    for piece in filter(None, map(str.strip, re.split(r"\n|\.\.\.", shown))):
        _, found, rest = rest.partition(piece)
        assert found, f"{line} does not print: {piece}"


def check_settings(text, folder):
    for scenario in SettingsFile(text, "example").read().scenarios:
        study = shutil.copytree(SEEDS / "synthetic", folder / scenario)
        tables = (study / "study.toml").read_text(encoding="utf-8").split("\n[scenarios")[0]
        (study / "study.toml").write_text(f"{tables}\n{text}", encoding="utf-8")
        read_study(study, {"projection.periods": 3}, scenario)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "accounts.duckdb"
    popaccounts.demo(db=path)
    return path


@pytest.mark.parametrize("name", FOLLOWED)
def test_a_page_can_be_followed(name, cli, tmp_path, request):
    if name in PAGES_NOT_RUN:
        pytest.skip(f"{name} is not run: {PAGES_NOT_RUN[name]}")
    if name not in FROM_AN_EMPTY_FOLDER:
        shutil.copy(request.getfixturevalue("demo"), tmp_path)

    follow(PAGES[name], cli, tmp_path)


def test_the_readme_leads_from_the_demos_file_to_a_report_with_a_map(cli, tmp_path):
    assert cli("demo").status == 0
    (excerpt,) = (block.text for block in blocks(PAGES["README.md"]) if block.language == "csv")
    written = (tmp_path / "synthetic_components.csv").read_text(encoding="utf-8")
    for line in excerpt.splitlines():
        assert re.search("^" + ".*".join(map(re.escape, line.split("..."))) + "$", written, re.M), line

    follow(PAGES["README.md"], cli, tmp_path)

    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r'"shapes": ?\[\["X06', report)


def test_these_blocks_alone_are_left_out():
    left_out = [
        (name, block.text.split()[0])
        for name, page in PAGES.items()
        for block in blocks(page)
        if name not in PAGES_NOT_RUN and block.language == "sh" and reason_not_to_run(block)
    ]

    assert left_out == [
        ("README.md", "make"),
        ("README.md", "python3"),
        ("docs/guides/dashboards.md", "popaccounts"),
        ("docs/guides/dashboards.md", "uv"),
        ("docs/reference/database.md", "pip"),
    ]


@pytest.mark.parametrize(
    ("page", "complaint"),
    [
        ("```sh\npopaccounts init a --fast\n```", "No such option"),
        ("```sh\nmkdir a\n```", "cannot run mkdir"),
        ("```sh\npopaccounts init a\n```\n\n```text\nWrote a real study\n```", "does not print"),
        ("```sh\npopaccounts init a\n```\n\n```text\nError: a exists\n```", "0 == 2"),
        ("```sql\nSELECT * FROM v_nothing\n```", "v_nothing"),
        ("```sql\nSELECT * FROM v_runs WHERE run_id = 99\n```", "no rows"),
        ("```python\nimport popaccounts\npopaccounts.draw()\n```", "no attribute 'draw'"),
        ("```toml\n[method]\nclosur = 'forward'\n```", "Unknown setting"),
        ("```toml\n[scenarios.a]\nchanges = [{ component = 'births', regions = ['XYZ'] }]\n```", "XYZ"),
        ("```bash\npopaccounts demo\n```", "no rule"),
        ("Try\n\n    popaccounts demo\n", "indented"),
    ],
)
def test_a_faulty_page_fails(page, complaint, cli, tmp_path, work):
    with pytest.raises(Exception, match=complaint):
        follow(page, cli, tmp_path)
