import json
import shlex
import subprocess
import sys

import pytest
from support import SEEDS


def test_the_demo_and_all_that_it_suggests_work(cli):
    demo = cli("demo")
    assert demo.status == 0

    suggestions = demo.out.split("Try next\n")[1].splitlines()
    assert len(suggestions) > 2
    for command in suggestions:
        assert cli(*shlex.split(command)[1:]).status == 0
    for table in ("accounts", "growth", "populations", "rates", "findings"):
        assert cli("show", table, "--period", "2010-2015", "--sex", "male").status == 0


def test_from_an_empty_folder_to_a_result(cli, tmp_path):
    assert cli("init", "mine").status == 0
    assert cli("init", "mine").status == 2
    assert cli("check", "mine").status == 0
    assert not (tmp_path / "accounts.duckdb").exists()
    assert "version 1" in cli("load", "mine").out
    assert "Components of growth, 2010-2020" in cli("run", "mine", "--set", "births.fertile_sex=both").out

    (run,) = json.loads(cli("sql", "SELECT name, settings FROM v_runs", "--format", "json").out)
    assert run["name"] == "mine"
    assert json.loads(run["settings"])["births"]["fertile_sex"] == "both"
    assert "up to date" in cli("db", "status").out


def test_the_matrix_has_its_totals(cli, work):
    cli("run", SEEDS / "east_anglia")

    lines = cli("show", "accounts").out.splitlines()

    *cells, total = (int(figure.replace(",", "")) for figure in lines[3].split()[3:])
    assert cells[:4] == [108_108, 5739, 6880, 4366]
    # The deaths must add up down the columns too, so each may go either way.
    assert cells[4:] == pytest.approx([475.17, 11.86, 16.47, 8.89], abs=0.99)
    assert sum(cells) == total == 125_605
    assert lines[-1].split()[:4] == ["total", "135,048", "1,356,129", "3,016,316"]


def test_exit_statuses(cli, work):
    contradictory = work.study(like="east_anglia", deaths="period,region,age,count 1966-1971,EA,0-4,200000")

    assert cli("run", contradictory).status == 0
    assert cli("run", contradictory, "--strict").status == 1
    assert cli("run", contradictory, "--set", "method.max_iterations=1").status == 1
    for mistake in (
        ("run", "nowhere"),
        ("run", contradictory, "--set", "nonsense"),
        ("show", "growth", "--cohort", "5-9"),
        ("show", "growth", "--run", "99"),
        ("sql", "SELECT nothing FROM v_cells"),
        ("runs", "--db", "absent.duckdb"),
    ):
        result = cli(*mistake)
        assert (result.status, result.out) == (2, "")
        assert result.err.startswith("Error: ")


def test_help_imports_no_database():
    command = [sys.executable, "-X", "importtime", "-m", "popaccounts", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr

    assert "typer" in imported
    assert not any(name in imported for name in ("sqlalchemy", "duckdb", "numpy"))


def test_no_summary_of_a_command_is_cut_short(cli):
    listed = cli("-h").out.split("Commands:\n")[1].splitlines()

    assert len(listed) > 10
    assert [line for line in listed if line.endswith("...")] == []


def test_rates_say_their_unit(cli, work):
    cli("run", SEEDS / "east_anglia")

    assert "per period" in cli("show", "rates").err
    assert cli("show", "rates", "--format", "csv").err == ""


def test_a_summary_leaves_out_gaps_and_amounts_that_are_nil(cli, work):
    target = "period,sex,age,side,region,count 2010-2020,female,10-19,survived,North,6302"
    summary = cli("run", work.study(like="starter", constraints=target), "--set", "balance.enabled=true").out

    gaps = [line.split() for line in summary.splitlines() if line.startswith("2010-2020")]
    # The target is 100 above the published stock of that cohort, 6,202.
    assert [(gap[1], gap[3]) for gap in gaps] == [("North", "+100")]
    assert "add up alike" in summary
    assert " 0 people" not in summary
    assert " 0 taken" not in summary
