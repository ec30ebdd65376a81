import io
import sys

import pytest
from support import SEEDS

import popaccounts


def test_no_run_is_deleted_by_default(work):
    work.shared_run(SEEDS / "east_anglia")

    with pytest.raises(popaccounts.InputError, match="Name the run"):
        popaccounts.delete(None, db=work.db)
    assert work.value("SELECT status FROM v_runs") == "complete"


@pytest.mark.parametrize(("answer", "left"), [("n", [1, 2]), ("y", [1])])
def test_a_terminal_is_asked_when_runs_share_the_name(work, cli, monkeypatch, answer, left):
    work.shared_run(SEEDS / "east_anglia")
    work.run("east_anglia")
    monkeypatch.setattr(sys, "stdin", io.StringIO(f"{answer}\n"))
    for stream in (sys.stdin, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)

    assert "Delete the latest, run 2?" in cli("delete", "--run", "east_anglia").err
    assert popaccounts.runs(db=work.db)["run_id"].to_pylist() == left


def test_a_repeated_id_is_not_taken_for_a_name(work, cli):
    work.shared_run(SEEDS / "east_anglia")
    for name in ("4", "2020", "last"):
        work.run("east_anglia", name=name)

    assert [cli("delete", "--run", word).status for word in (4, 4, 2020)] == [0, 2, 0]
    assert work.keyed("SELECT run_id, name FROM v_runs") == {1: "east_anglia", 2: "4"}
