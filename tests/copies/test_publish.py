import subprocess
import sys

import duckdb
import pytest
import sqlalchemy as sa

import popaccounts
from popaccounts.store import publishing
from popaccounts.store.comments import comments
from popaccounts.store.database import Database
from popaccounts.store.public_views import HISTORY

RUNS = "SELECT DISTINCT run_id FROM v_cells ORDER BY 1"
TOTALS = "SELECT origin_name, sum(people) FROM v_cells GROUP BY 1"
READER = f"""
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print("open", flush=True)
input()
print(connection.sql("{RUNS}").fetchall())
"""


def ask(place, query, write=False):
    with Database(place).connect(write=write) as connection:
        result = connection.exec_driver_sql(query)
        rows = [tuple(row) for row in result] if result.returns_rows else []
        connection.commit()
        return rows


@pytest.fixture(params=["duckdb", "postgres"])
def target(request, tmp_path):
    return request.getfixturevalue("postgres") if request.param == "postgres" else tmp_path / "copy.duckdb"


def test_a_copy_has_the_views_as_tables_and_replaces_the_last(done, target):
    copy = popaccounts.publish(target, db=done.db, history=True)
    assert copy.run_ids == [1, 2]
    assert dict(ask(target, TOTALS)) == pytest.approx(done.keyed(TOTALS))
    assert ask(target, "SELECT count(*) FROM v_inputs") == [(done.value("SELECT count(*) FROM v_inputs"),)]
    popaccounts.publish(target, db=done.db, run=2)
    assert ask(target, RUNS) == [(2,)]
    kinds = dict(ask(target, "SELECT table_name, table_type FROM information_schema.tables"))
    assert kinds["v_cells"] == "BASE TABLE"
    assert not kinds.keys() & set(HISTORY)


def test_a_failure_keeps_the_last_copy(done, target, monkeypatch):
    popaccounts.publish(target, db=done.db, run=1)
    insert = publishing.insert_table

    def stop_late(connection, name, table):
        if name == "v_populations":
            raise KeyboardInterrupt
        insert(connection, name, table)

    monkeypatch.setattr(publishing, "insert_table", stop_late)
    with pytest.raises(KeyboardInterrupt):
        popaccounts.publish(target, db=done.db, run=2)
    assert ask(target, RUNS) == [(1,)]
    assert not list(done.folder.glob(".*"))


def test_other_peoples_tables_are_left_alone(done, target):
    ask(target, "CREATE TABLE v_cells AS SELECT 7 AS run_id", write=True)
    with pytest.raises(popaccounts.InputError, match="left alone"):
        popaccounts.publish(target, db=done.db)
    assert ask(target, RUNS) == [(7,)]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_file_is_replaced_under_its_reader(done, read_only):
    path = done.folder / "copy.duckdb"
    popaccounts.publish(path, db=done.db, run=1)
    command = [sys.executable, "-c", READER, path, str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as reader:
        assert reader.stdout.readline() == "open\n"
        popaccounts.publish(path, db=done.db, run=2)
        assert reader.communicate("\n")[0] == "[(1,)]\n"
    assert ask(path, RUNS) == [(2,)]


def test_a_file_has_comments_and_the_old_format_and_keeps_additions(done, monkeypatch):
    monkeypatch.undo()
    path = done.folder / "copy.duckdb"
    popaccounts.publish(path, db=done.db, run=1)
    about, meanings = comments()["v_cells"]
    columns = {name: meanings[name] for name in popaccounts.sql("FROM v_cells LIMIT 0", db=done.db).column_names}
    assert ask(path, "SELECT comment FROM duckdb_tables() WHERE table_name = 'v_cells'") == [(about,)]
    assert dict(ask(path, "SELECT column_name, comment FROM duckdb_columns() WHERE table_name = 'v_cells'")) == columns
    # The header's storage version, which is 64 for DuckDB 1.0.
    assert path.read_bytes()[8:13] == b"DUCK\x40"
    with duckdb.connect(path) as connection:
        connection.execute("CREATE TABLE budget AS SELECT 1")
    with pytest.raises(popaccounts.InputError, match="budget"):
        popaccounts.publish(path, db=done.db)


def test_a_server_is_refilled_under_an_open_transaction(done, postgres):
    popaccounts.publish(postgres, db=done.db, run=1)
    ask(postgres, "CREATE VIEW mine AS SELECT run_id FROM v_runs", write=True)
    with Database(postgres).connect(write=False) as reader:
        assert reader.exec_driver_sql(RUNS).all() == [(1,)]
        popaccounts.publish(postgres, db=done.db, run=2)
    assert ask(postgres, "SELECT * FROM mine") == [(2,)]
    assert ask(postgres, "SELECT obj_description('v_cells'::regclass)") == [(comments()["v_cells"][0],)]


def test_a_server_can_be_the_source(work, postgres):
    popaccounts.run(work.study(like="east_anglia"), db=postgres)
    path = work.folder / "copy.duckdb"
    cells = popaccounts.publish(path, db=postgres).rows["v_cells"]
    assert dict(ask(path, TOTALS)) == pytest.approx(dict(ask(postgres, TOTALS)))
    assert popaccounts.export(work.folder / "lake", format="parquet", db=postgres).rows["v_cells"] == cells
    assert popaccounts.export(work.folder / "a.xlsx", db=postgres).rows["Components of growth"] == 3
    with pytest.raises(popaccounts.InputError, match="itself"):
        popaccounts.publish(postgres, db=postgres)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--to ./accounts.duckdb", "itself"),
        ("--to letter.txt", "not a published copy"),
        ("--to nowhere/copy.duckdb", "does not exist"),
        ("--to copy.duckdb --run 9", "no run '9'"),
    ],
)
def test_mistakes_change_nothing(done, cli, arguments, message):
    (done.folder / "letter.txt").write_text("Dear all")
    before = {path: path.read_bytes() for path in done.folder.iterdir()}
    result = cli("publish", *arguments.split())
    assert result.status == 2
    assert message in result.err
    assert {path: path.read_bytes() for path in done.folder.iterdir()} == before


@pytest.mark.parametrize("form", ["postgresql:/me:sesame@127.0.0.1/x", "host=127.0.0.1 password=sesame", "{}_absent"])
def test_a_password_is_never_printed(done, cli, postgres, form):
    url = sa.make_url(postgres).set(password="sesame").render_as_string(hide_password=False)
    assert "sesame" in url
    result = cli("publish", "--to", form.format(url))
    assert result.err.startswith("Error: ")
    assert "sesame" not in result.out + result.err
