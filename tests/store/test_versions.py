import shutil
import sqlite3
from contextlib import closing
from signal import SIGKILL

import duckdb
import pytest
from stopping import command
from support import SEEDS

import popaccounts
from popaccounts.resources import bundled
from popaccounts.store import queries, schema, versions

COMMANDS = (
    ["runs"],
    ["sql", "SELECT 1"],
    ["run", SEEDS / "east_anglia"],
    ["db", "status"],
    ["db", "upgrade"],
    ["delete", "--run", "1"],
)
NEXT_REVISION = f"""
from alembic import op
revision, down_revision = "9000", "{schema.REVISION}"
def upgrade():
    op.execute("CREATE TABLE remarks (remark TEXT)")
"""


def execute(path, statement, connect=duckdb.connect):
    with closing(connect(path)) as connection:
        connection.execute(statement)


FOREIGN = {
    "shop.duckdb": lambda path: execute(path, "CREATE TABLE orders (id INT)"),
    "schemas.duckdb": lambda path: execute(path, "CREATE SCHEMA shop; CREATE TABLE shop.orders (id INT)"),
    "alembic.duckdb": lambda path: execute(path, "CREATE TABLE alembic_version AS SELECT '0001' AS version_num"),
    "lite.db": lambda path: execute(path, "CREATE TABLE orders (id INT)", sqlite3.connect),
    "letter.txt": lambda path: path.write_text("Dear reader\n" * 1000),
    "nothing.duckdb": lambda path: path.touch(),
    "table.csv": lambda path: path.write_text("region,count\nA,1\n"),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_file_that_is_not_ours_is_left_alone(tmp_path, cli, name):
    path = tmp_path / name
    FOREIGN[name](path)
    before = path.read_bytes()
    for arguments in COMMANDS:
        result = cli(*arguments, "--db", path)
        assert (result.status, "Give --db another file" in result.err) == (2, True), result.err
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_a_newer_database_asks_for_a_newer_package(work, cli):
    execute(work.db, "UPDATE alembic_version SET version_num = '9999'")
    before = work.db.read_bytes()
    for arguments in COMMANDS:
        result = cli(*arguments)
        assert (result.status, "Upgrade the package" in result.err) == (1, True)
    assert work.db.read_bytes() == before


@pytest.fixture
def migrations(tmp_path):
    folder = shutil.copytree(bundled("migrations"), tmp_path / "migrations")
    (folder / "versions" / "9000_add_remarks.py").write_text(NEXT_REVISION)
    return folder


def test_an_older_database_is_upgraded_with_a_backup(work, cli, migrations, monkeypatch):
    run = work.run(SEEDS / "east_anglia")
    cells, before = work.cells(run), work.db.read_bytes()
    with monkeypatch.context() as later:
        later.setattr(schema, "REVISION", "9000")
        for module in (versions, queries):
            later.setattr(module, "bundled", lambda folder: migrations)
        for arguments in COMMANDS[:3]:
            result = cli(*arguments)
            assert (result.status, "popaccounts db upgrade" in result.err) == (1, True)
        assert work.db.read_bytes() == before
        backup = popaccounts.db_upgrade(db=work.db)
        assert (work.cells(run), work.rows("FROM remarks")) == (cells, [])
    work.db = backup
    assert work.cells(run) == cells


def test_a_kill_while_migrating_leaves_the_old_version_whole(work, migrations):
    run = work.run(SEEDS / "east_anglia")
    cells, upgrade, log = work.cells(run), ["db", "upgrade", "--db", work.db], work.folder / "log"
    assert command(upgrade, log, migrations=migrations, point=45, signal=SIGKILL)[0] == -SIGKILL
    assert work.cells(run) == cells
    assert command(upgrade, log, migrations=migrations) == (0, "")
