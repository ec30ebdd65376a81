"""Writing the report."""

import importlib

import pytest
from support import SEEDS

import popaccounts
from popaccounts.api import page
from popaccounts.report.page.extracts import spread


def test_the_verb_outlives_the_import_of_its_namesake():
    importlib.import_module("popaccounts.report.page.document")
    assert callable(popaccounts.report)


def test_the_command_replaces_a_report_and_leaves_nothing_else(work, cli, tmp_path):
    work.shared_run(SEEDS / "east_anglia")
    (tmp_path / "out.html").write_text("old")
    assert cli("report", "--out", "out.html", "--run", "east_anglia").status == 0
    assert "<title>East Anglia" in (tmp_path / "out.html").read_text(encoding="utf-8")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["accounts.duckdb", "out.html"]


@pytest.mark.parametrize(
    ("out", "message"),
    [("accounts.duckdb", "like report.html"), ("missing/out.html", "no folder"), ("out.html", "no complete run")],
)
def test_a_refusal_changes_no_file(work, cli, tmp_path, out, message):
    (tmp_path / "out.html").write_text("old")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = cli("report", "--out", out)
    assert (result.status, message in result.err) == (2, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_full_disk_keeps_the_last_report(work, monkeypatch, tmp_path):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    work.shared_run(SEEDS / "east_anglia")
    (tmp_path / "out.html").write_text("old")
    monkeypatch.setattr(page, "render", disk_full)
    with pytest.raises(popaccounts.PopAccountsError, match=r"out\.html could not be written: No space left"):
        popaccounts.report(tmp_path / "out.html", db=work.db)
    assert {path.name for path in tmp_path.iterdir()} == {"accounts.duckdb", "out.html"}
    assert (tmp_path / "out.html").read_text() == "old"


@pytest.mark.parametrize("room", range(13))
def test_years_are_thinned_around_the_anchor(room):
    kept = spread(list(range(2000, 2011)), room, [2004])
    assert 2004 in kept
    assert len(set(kept)) == len(kept) == min(max(room, 1), 11)
