import random
import shutil
from signal import SIGINT, SIGKILL

import duckdb
import pytest
from stopping import command, count_points, start
from support import SEEDS, Workspace

import popaccounts
from popaccounts.audit.checksum_checks import Written
from popaccounts.store import schema
from popaccounts.store.database import Database
from popaccounts.store.recorder import Recorder
from popaccounts.store.runs import find_run
from popaccounts.store.versions import reading

STUDY = SEEDS / "starter"
SETTINGS = {"balance.enabled": True, "projection.periods": 1}
RUN = ["run", STUDY, "--set", "balance.enabled=true", "--set", "projection.periods=1"]
TIMED = ("runs", "run_checksums")
RUN_TABLES = [table.name for table in schema.metadata.sorted_tables if "run_id" in table.c and table.name not in TIMED]


def stored(db, run_id):
    """Every row of a run, to the last bit."""
    with duckdb.connect(db, read_only=True) as connection:
        query = "SELECT * EXCLUDE (run_id) FROM {} WHERE run_id = {} ORDER BY ALL"
        return {name: connection.sql(query.format(name, run_id)).fetchall() for name in RUN_TABLES}


def alter(db, statement):
    with duckdb.connect(db) as connection:
        connection.execute(statement)


class Unbroken:
    """A database with an earlier run, and what an unbroken second run adds to it."""

    def __init__(self, folder, empty):
        self.base, db = folder / "base.duckdb", folder / "whole.duckdb"
        shutil.copy(empty, self.base)
        popaccounts.run(SEEDS / "east_anglia", db=self.base)
        shutil.copy(self.base, db)
        self.points = count_points(lambda: popaccounts.run(STUDY, db=db, settings=SETTINGS))
        self.db, self.earlier, self.rows = db, stored(self.base, 1), stored(db, 2)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory, empty_database):
    return Unbroken(tmp_path_factory.mktemp("unbroken"), empty_database)


@pytest.fixture
def work(tmp_path, unbroken):
    shutil.copy(unbroken.base, tmp_path / "accounts.duckdb")
    return Workspace(tmp_path)


def stop(work, arguments=RUN, **how):
    return command([*arguments, "--db", work.db], work.folder / "log", **how)


def assert_resumes(work, unbroken):
    assert work.value("SELECT count(*) FROM v_cells WHERE run_id > 1") == 0
    assert stored(work.db, popaccounts.resume(db=work.db).run_id) == unbroken.rows
    assert stored(work.db, 1) == unbroken.earlier
    with reading(Database(work.db)) as connection:
        assert [check.failures for check in Written(connection, find_run(connection, 2)).checks()] == [[], []]


def test_the_run_that_is_stopped_balances_and_projects(unbroken):
    assert unbroken.rows["balance_margins"]
    assert len({row[-1] for row in unbroken.rows["periods"]}) == 2


@pytest.mark.parametrize("part", range(20))
def test_a_killed_run_resumes_to_the_same_rows(work, unbroken, part):
    """One point in each twentieth of the run, between its creation and its summary."""
    first, last = 50, unbroken.points - 20
    point = first + int((part + random.Random(part).random()) * (last - first) / 20)
    assert stop(work, point=point, signal=SIGKILL)[0] == -SIGKILL
    assert_resumes(work, unbroken)


@pytest.mark.parametrize("seed", range(6))
def test_a_kill_at_a_random_time_loses_nothing(work, unbroken, seed):
    """From opening the database to closing it. The run is then absent, interrupted or complete."""
    chance = random.Random(seed)
    point = int((seed + chance.random()) * unbroken.points / 6)
    assert stop(work, point=point, delay=chance.uniform(0.0001, 0.05), signal=SIGKILL)[0] in (-SIGKILL, 0)
    status = work.keyed("SELECT run_id, status FROM v_runs").get(2)
    if status == "running":
        assert_resumes(work, unbroken)
    else:
        assert stored(work.db, 2 if status else work.run(STUDY, SETTINGS).run_id) == unbroken.rows
        assert stored(work.db, 1) == unbroken.earlier


@pytest.mark.parametrize("seed", range(3))
def test_a_delete_that_is_killed_at_a_random_time_is_repeated_as_it_advised(work, unbroken, cli, seed):
    work.run("east_anglia")
    delay = random.Random(seed).uniform(0.0001, 0.05)
    said = stop(work, ["delete", "--run", "east_anglia"], point=10 + 35 * seed, delay=delay, signal=SIGKILL)[1]
    assert "repeat it with --run 2." in said
    cli("delete", "--run", 2)
    assert work.keyed("SELECT run_id, status FROM runs") == {1: "complete"}
    assert stored(work.db, 1) == unbroken.earlier
    assert not any(stored(work.db, 2).values())


@pytest.mark.parametrize("verb", ["publish --to copy.duckdb", "export --format csv --out copy"])
def test_a_killed_copy_leaves_nothing_once_another_is_made(work, verb):
    *words, name = verb.split()
    delay = random.Random(verb).uniform(0.0001, 0.02)
    arguments = [*words, work.folder / name]
    child = start([*arguments, "--db", work.db], work.folder / "log")
    while child.is_alive() and not list(work.folder.glob(".*.partial/*")):
        child.join(0.002)
    child.join(delay)
    child.kill()
    child.join()
    assert list(work.folder.glob(".*.partial"))
    popaccounts.export(work.folder / "other.xlsx", db=work.db)
    assert sorted(path.name for path in work.folder.iterdir()) == ["accounts.duckdb", "log", "other.xlsx"]


def test_a_resumed_run_can_be_killed_again(work, unbroken):
    stop(work, point=unbroken.points // 3, signal=SIGKILL)
    assert stop(work, ["resume"], point=unbroken.points // 3, signal=SIGKILL)[0] == -SIGKILL
    assert_resumes(work, unbroken)


def test_ctrl_c_names_resume_which_prints_the_summary(work, unbroken, cli):
    status, said = stop(work, point=unbroken.points // 2, signal=SIGINT)
    assert (status, "popaccounts resume" in said, "Traceback" in said) == (1, True, False)
    resumed = cli("resume")
    assert (resumed.status, "Components of growth" in resumed.out) == (0, True)
    assert stored(work.db, 2) == unbroken.rows
    assert "no interrupted run" in cli("resume").err


def test_a_full_disk_keeps_whole_steps(work, unbroken):
    """The limit is on the size of any file, and the write-ahead log reaches it in the middle of the run."""
    status, said = stop(work, most_bytes=100_000)
    assert (status, "is full" in said, "Traceback" in said) == (1, True, False)
    assert_resumes(work, unbroken)


def test_a_kill_while_loading_stores_no_part_of_the_study(work, unbroken):
    assert stop(work, point=14, signal=SIGKILL)[0] == -SIGKILL
    assert work.keyed("SELECT 'studies', count(DISTINCT study_id) FROM regions") == {"studies": 1}
    assert stored(work.db, work.run(STUDY, SETTINGS).run_id) == unbroken.rows


def test_a_kill_while_creating_leaves_no_database_and_its_draft_is_removed(tmp_path):
    work = Workspace(tmp_path)
    assert stop(work, point=20, signal=SIGKILL)[0] == -SIGKILL
    assert not work.db.exists()
    assert list(tmp_path.glob("*.new"))
    work.run(SEEDS / "east_anglia")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["accounts.duckdb", "log"]


def test_two_processes_that_resume_one_run_finish_it_once(work, unbroken):
    stop(work, point=unbroken.points // 2, signal=SIGKILL)
    logs = [work.folder / name for name in "ab"]
    for child in [start(["resume", "--db", work.db], log) for log in logs]:
        child.join()
    assert not any("Traceback" in log.read_text() for log in logs)
    if work.value("SELECT status FROM runs WHERE run_id = 2") == "running":
        popaccounts.resume(db=work.db)  # Each may have met the other's lock.
    assert stored(work.db, 2) == unbroken.rows


def test_a_writer_that_was_overtaken_stops(work, unbroken):
    stop(work, point=unbroken.points // 2, signal=SIGKILL)
    with Database(work.db).connect(write=True) as connection, pytest.raises(popaccounts.DatabaseError, match="another"):
        Recorder(connection, 2).end()


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE runs SET version = '0.0.0' WHERE run_id = 2",
        "UPDATE inputs SET value = value * 1.01 WHERE study_id = 2",
        "UPDATE iterations SET max_change = max_change + 1 WHERE run_id = 2 AND iteration = 2",
        "UPDATE runs SET steps = steps - 2 WHERE run_id = 2",
    ],
)
def test_a_run_that_would_come_out_differently_is_not_resumed(work, unbroken, change):
    stop(work, point=unbroken.points * 2 // 3, signal=SIGKILL)
    assert stored(work.db, 2)["cells"], "Only final cells show that all the inputs were scaled alike."
    alter(work.db, change)
    before = stored(work.db, 2)
    with pytest.raises(popaccounts.DatabaseError, match=r"cannot be resumed.*delete --run 2"):
        popaccounts.resume(db=work.db)
    assert stored(work.db, 2) == before


@pytest.mark.parametrize("killed_at", [None, 20])
def test_delete_removes_one_run_even_if_it_is_killed_and_repeated(work, unbroken, cli, killed_at):
    shutil.copy(unbroken.db, work.db)
    if killed_at:
        assert stop(work, ["delete", "--run", 2], point=killed_at, signal=SIGKILL)[0] == -SIGKILL
        assert work.keyed("SELECT run_id, status FROM v_runs") == {1: "complete"}
    assert cli("delete", "--run", 2).out == "Deleted run 2.\n"
    assert not any(stored(work.db, 2).values())
    assert work.keyed("SELECT run_id, status FROM runs") == {1: "complete"}
    assert stored(work.db, 1) == unbroken.earlier
    assert (cli("delete", "--run", 2).status, cli("delete").status) == (2, 2)
