"""Settings beyond reason, a full disk and a late Ctrl-C end in a message. Labels in CSV stay text."""

import csv
import io
import subprocess
import sys

import pytest
from support import SEEDS

LONG = "9" * 5000
VALUES = {
    "lists": ("[" * 5000 + "]" * 5000, "nested too deeply"),
    "fewer lists": ("[" * 200 + "]" * 200, "nested too deeply"),
    "tables": ("{a=" * 5000 + "1" + "}" * 5000, "nested too deeply"),
    "dots": ("{" + "a." * 50_000 + "a=1}", "nested too deeply"),
    "digits": (LONG, "too many digits"),
    "fewer digits": (LONG[:400], "too many digits"),
    "hexadecimal": ("0x" + LONG, "too many digits"),
}
PROGRAM = """
import atexit, os, resource, signal, duckdb_engine
from popaccounts.cli.main import main
signal.signal(signal.SIGINT, signal.default_int_handler)
def ctrl_c(*arguments):
    signal.raise_signal(signal.SIGINT)
{}
main()
"""


def in_a_process(folder, trouble, *arguments):
    command = [sys.executable, "-c", PROGRAM.format(trouble), *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert "Traceback" not in done.stderr
    return done.returncode, done.stderr


@pytest.mark.parametrize(("value", "words"), VALUES.values(), ids=VALUES)
def test_settings_beyond_the_limits(cli, tmp_path, value, words):
    (tmp_path / "study.toml").write_text(f'name = "x"\ntitle = {value}\n')
    for place, arguments in (("study.toml, line 2", ["."]), ("--set", [SEEDS / "starter", "--set", f"title={value}"])):
        status, _, said = cli("check", *arguments)
        assert (status, place in said, words in said) == (2, True, True)


def test_a_key_of_very_many_parts(cli):
    assert "nested too deeply" in cli("check", SEEDS / "starter", "--set", "a." * 5000 + "a=1").err


def test_a_disk_that_fills_while_the_database_is_created(tmp_path):
    full = "resource.setrlimit(resource.RLIMIT_FSIZE, (700_000, 700_000))"
    status, said = in_a_process(tmp_path, full, "db", "upgrade", "--db", "new.duckdb")
    assert (status, "holds new.duckdb is full, so it was not created" in said) == (1, True)
    assert not list(tmp_path.iterdir())


def test_a_full_disk_leaves_no_part_of_a_new_study(tmp_path):
    assert in_a_process(tmp_path, "resource.setrlimit(resource.RLIMIT_FSIZE, (1400, 1400))", "init", "new")[0] == 2
    assert not list(tmp_path.glob("new/*"))


def test_ctrl_c_at_closing(cli, tmp_path):
    cli("db", "upgrade")
    assert in_a_process(tmp_path, "atexit.register(ctrl_c)", "runs") == (0, "")
    status, said = in_a_process(tmp_path, "duckdb_engine.Dialect.do_close = ctrl_c", "runs")
    assert (status, said[:12]) == (1, "Interrupted.")


def test_formulas_in_csv(cli):
    cli("run", SEEDS / "middle_earth", "--name", "=1+1")
    _, out, said = cli("sql", """SELECT '@A1' AS "=B1", -1 AS n, 'a' || chr(13) || '=1' AS t""", "--format", "csv")
    assert list(csv.reader(io.StringIO(out, newline=""))) == [["'=B1", "n", "t"], ["'@A1", "-1", "a\r=1"]]
    assert "apostrophe in front: 2." in said
    assert ",'=1+1," in cli("runs", "--format", "csv").out


def test_a_formula_for_a_region_is_shown_as_text(cli, tmp_path):
    (tmp_path / "study.toml").write_text("")
    (tmp_path / "population.csv").write_text("year,region,count\n2020,=1+1,100\n")
    (tmp_path / "deaths.csv").write_text("period,region,count\n2020,=1+1,1\n")
    cli("run", ".")
    rows = list(csv.DictReader(io.StringIO(cli("show", "populations", "--format", "csv").out)))
    assert {row["region"] for row in rows} == {"'=1+1"}
