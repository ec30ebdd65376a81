import shutil

import duckdb
import pytest
from support import SEEDS

import popaccounts
from popaccounts.store import blank_files, versions

CATALOGUE = """SELECT sql, comment FROM duckdb_tables() UNION ALL SELECT sql, comment FROM duckdb_views()
               UNION ALL SELECT table_name || column_name, comment FROM duckdb_columns() WHERE comment IS NOT NULL
               ORDER BY ALL"""


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("POPACCOUNTS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def blank(path, migrations, content):
    """What `write_blank` writes, where migrating would write `content`."""
    blank_files.write_blank(path, migrations, lambda draft: draft.write_bytes(content))
    return path.read_bytes()


def test_a_copied_database_is_as_a_migrated_one_and_has_no_figures_of_the_first(tmp_path, cache, monkeypatch):
    popaccounts.run(SEEDS / "west_riding", db=tmp_path / "migrated.duckdb")
    monkeypatch.delattr(versions, "_migrate")
    assert popaccounts.run(SEEDS / "east_anglia", db=tmp_path / "copied.duckdb").run_id == 1
    with duckdb.connect(tmp_path / "migrated.duckdb") as migrated, duckdb.connect(tmp_path / "copied.duckdb") as copied:
        assert copied.execute(CATALOGUE).fetchall() == migrated.execute(CATALOGUE).fetchall()
        assert copied.execute("SELECT name FROM studies").fetchall() == [("east_anglia",)]


def test_a_kept_file_is_passed_over_if_it_is_damaged_or_was_made_otherwise(tmp_path, cache, monkeypatch):
    migrations, path = shutil.copytree(SEEDS.parent / "migrations", tmp_path / "migrations"), tmp_path / "new"
    assert [blank(path, migrations, content) for content in (b"first", b"second")] == [b"first", b"first"]
    (kept,) = cache.iterdir()
    kept.write_bytes(b"fir")
    assert blank(path, migrations, b"mended") == b"mended"
    (migrations / "versions" / "9000_more.py").write_text("")
    assert blank(path, migrations, b"migrated further") == b"migrated further"
    for name in "abcd":
        monkeypatch.setattr(blank_files, "definitions", lambda name=name: {"v_runs": name})
        assert blank(path, migrations, name.encode()) == name.encode()
    assert len(list(cache.iterdir())) == blank_files.KEPT


@pytest.mark.parametrize("folder", ["none", "a_file/cache"])
def test_without_a_usable_cache_every_file_is_migrated(tmp_path, monkeypatch, folder):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a_file").touch()
    monkeypatch.setenv("POPACCOUNTS_CACHE", folder)
    assert [blank(tmp_path / "new", tmp_path, content) for content in (b"1", b"2")] == [b"1", b"2"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a_file", "new"]
