"""That `sql` stops a query at its limits of time and memory, on both databases, and how little it imports."""

import json
import signal
import subprocess
import sys
import threading

import pytest
from postgres_server import PASSWORD
from support import SEEDS

import popaccounts
from popaccounts.store.database import Database
from popaccounts.store.query_limits import QueryLimits

NUMBERS = "generate_series(1, 100000)"
CROSS_JOIN = f"FROM {NUMBERS} a (i), {NUMBERS} b (j)"


@pytest.fixture(params=["DuckDB", "PostgreSQL"])
def db(request, work):
    if request.param == "DuckDB":
        return work.db
    popaccounts.db_upgrade(db=(url := request.getfixturevalue("postgres")))
    return url


def test_a_query_is_stopped_at_each_limit_with_a_remedy(cli, db):
    def refusal(query, *limit):
        result = cli("sql", query, "--db", db, *limit)
        assert (result.status, result.out) == (2, ""), result.err
        return result.err

    before_any_row = f"SELECT sum(sqrt(i + j)) {CROSS_JOIN}"
    among_the_rows = f"SELECT i {CROSS_JOIN} WHERE sin(i + j) > 0.999"
    for query in (before_any_row, among_the_rows):
        assert "time limit of 0.3 s" in refusal(query, "--timeout", "0.3")
    wide = f"SELECT repeat('x', 500) || i || j AS text {CROSS_JOIN}"
    assert "result is too large" in refusal(wide, "--memory-limit", "64MB")
    assert "needs more than its memory limit of 64MB" in (told := refusal(f"{wide} ORDER BY 1", "--memory-limit=64 mb"))
    assert "--memory-limit 128MB" in told

    within = popaccounts.sql(f"SELECT i FROM {NUMBERS} a (i)", db=db, timeout=600, memory_limit="64MB")
    assert within["i"].to_pylist() == list(range(1, 100_001))


def test_ctrl_c_stops_a_query_that_is_waiting_for_its_next_rows(work, monkeypatch):
    collect, stopped_by = QueryLimits.collect, []

    def interrupted(limits, *result):
        threading.Timer(0.3, signal.pthread_kill, [threading.main_thread().ident, signal.SIGINT]).start()
        try:
            return collect(limits, *result)
        except Exception as error:
            stopped_by.append(str(error).lower())
            raise

    monkeypatch.setattr(QueryLimits, "collect", interrupted)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            popaccounts.sql("FROM range(100000000000) t (i) WHERE i < 20000 OR hash(i) = 9", db=work.db, timeout=30)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert "interrupt" in stopped_by[0] and "time" not in stopped_by[0]


def test_a_role_that_may_not_limit_temporary_files_can_still_query(postgres):
    import psycopg

    popaccounts.db_upgrade(db=postgres)
    with psycopg.connect(postgres, autocommit=True) as connection:
        connection.execute(f"CREATE ROLE limited LOGIN PASSWORD '{PASSWORD}' IN ROLE pg_read_all_data")
    query = "SELECT current_setting('temp_file_limit') AS size"

    assert popaccounts.sql(query, db=postgres, memory_limit="1GiB").to_pylist() == [{"size": "1GB"}]
    assert popaccounts.sql(query, db=postgres.replace("tester", "limited")).to_pylist() == [{"size": "-1"}]


@pytest.mark.parametrize(
    "limit",
    [*(f"--timeout={time}" for time in (0, -1, "nan")), *(f"--memory-limit={size}" for size in (500, "2XB", "1MB"))],
)
def test_a_limit_that_cannot_be_met_or_read_is_refused(work, cli, limit):
    result = cli("sql", "SELECT 1", limit)
    assert (result.status, f"{limit.partition('=')[0]} must be" in result.err) == (2, True)


def test_there_is_a_memory_limit_by_default_and_huge_limits_are_allowed(work):
    query = "SELECT parse_formatted_bytes(current_setting('memory_limit')) AS size"

    assert popaccounts.sql(query, db=work.db)["size"][0].as_py() <= 2e9
    assert popaccounts.sql(query, db=work.db, timeout=float("inf"), memory_limit="99999TB")["size"][0].as_py() > 1e12


def test_a_query_shares_the_file_with_another_reader_of_the_process_and_leaves_it_no_limit(work):
    limits = "SELECT current_setting('memory_limit'), current_setting('max_execution_time')"
    with Database(work.db).connect(write=False) as other:
        before = other.exec_driver_sql(limits).one()

        rows = popaccounts.sql("SELECT 1 AS n", db=work.db, timeout=30, memory_limit="100MB")

        assert rows.to_pylist() == [{"n": 1}]
        assert other.exec_driver_sql(limits).one() == before


def test_a_file_may_be_given_as_a_url(work):
    assert popaccounts.sql("SELECT 1 AS n", db=f"duckdb:///{work.db}").to_pylist() == [{"n": 1}]


@pytest.mark.parametrize("rows", [0, 1, 20_000])
def test_json_that_is_printed_in_parts_is_one_list(work, cli, rows):
    printed = cli("sql", f"SELECT range AS n FROM range({rows})", "--format", "json").out
    assert printed == json.dumps([{"n": n} for n in range(rows)], indent=1) + "\n"


def test_a_query_on_a_file_imports_neither_sqlalchemy_nor_the_model(work):
    command = [sys.executable, "-X", "importtime", "-m", "popaccounts", "sql", "SELECT 'one'", "--db", work.db]
    done = subprocess.run(command, capture_output=True, text=True, check=True)

    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "duckdb" in imported
    assert imported.isdisjoint({"sqlalchemy", "pandas.core", "pyarrow.compute", "popaccounts.model"})


def test_a_whole_process_stores_and_exports_a_run_without_importing_pandas(work):
    for arguments in (["run", SEEDS / "east_anglia"], ["export", "--out", work.folder / "run.xlsx"]):
        command = [sys.executable, "-X", "importtime", "-m", "popaccounts", *arguments, "--db", work.db]
        done = subprocess.run(command, capture_output=True, text=True)
        assert (done.returncode, "pandas.core" in done.stderr) == (0, False), done.stderr[-2000:]
