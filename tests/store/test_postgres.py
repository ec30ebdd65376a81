import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from audited import CASES, scenario_of
from postgres_server import PASSWORD
from support import SEEDS

import popaccounts
from popaccounts.store import schema, views
from popaccounts.store.database import Database


def rows_in_order(view, db):
    rows = popaccounts.sql(f"SELECT * FROM {view}", db=db).to_pylist()
    rows = [{name: value for name, value in row.items() if not name.endswith("_at")} for row in rows]
    return sorted(rows, key=lambda row: str([value for value in row.values() if not isinstance(value, float)]))


def test_australia_gives_the_same_views_on_both_databases(work, postgres, real_studies):
    settings = {"balance.enabled": True, "projection.periods": 2, "life_table.method": "rates", "history": "regions"}
    for db in (work.db, postgres):
        popaccounts.run(real_studies / "au_states", db=db, settings=settings)
        assert popaccounts.verify(db=db).passed

    for view in (name for name in views.definitions() if name.startswith("v_")):
        ours, theirs = (rows_in_order(view, db) for db in (work.db, postgres))
        assert len(ours) == len(theirs), view
        for name in ours[0] if ours else ():
            differing = [
                (one[name], other[name]) for one, other in zip(ours, theirs, strict=True) if one[name] != other[name]
            ]
            assert all(one == pytest.approx(other, rel=1e-9, abs=1e-9) for one, other in differing), (view, name)


def test_every_method_runs_verifies_and_is_explained(work, postgres):
    for study, settings in (case.values for case in CASES):
        run = popaccounts.run(work.study(**study), db=postgres, settings=settings, scenario=scenario_of(settings))
        assert popaccounts.verify(db=postgres).passed, settings
        query = f"SELECT period, sex, cohort FROM v_cells WHERE run_id = {run.run_id} ORDER BY 1 DESC, 3 DESC LIMIT 1"
        (account,) = popaccounts.sql(query, db=postgres).to_pylist()
        assert (
            popaccounts.explain(origin="A", destination="A", final_state="survived", **account, db=postgres)["value"]
            > 0
        )


def test_the_commands(cli, postgres, monkeypatch):
    monkeypatch.setenv("POPACCOUNTS_DB", postgres)
    for command in (
        ["db", "upgrade"],
        ["run", SEEDS / "middle_earth"],
        ["verify"],
        ["show", "life-table"],
        ["run", SEEDS / "starter"],
        ["run", "starter", "--set", "balance.enabled=true"],
        *(["show", table] for table in ("accounts", "growth", "populations", "rates", "findings")),
        ["report", "--out", "report.html"],
        ["diff", "2", "3"],
        ["delete", "--run", "2"],
        ["db", "status"],
        ["runs"],
    ):
        result = cli(*command)
        assert (result.status, PASSWORD in result.out + result.err) == (0, False), (command, result.err)
    assert [line.split()[0] for line in result.out.splitlines()[2:]] == ["1", "3"]


def test_the_migrations_match_the_models(postgres):
    popaccounts.db_upgrade(db=postgres)

    with Database(postgres).connect(write=False) as connection:
        differences = compare_metadata(MigrationContext.configure(connection), schema.metadata)

    # The indexes exist on PostgreSQL only.
    assert [change for change in differences if change[0] != "remove_index"] == []


def test_readers_see_only_complete_runs_and_an_interrupted_run_resumes(postgres):
    first, seen = popaccounts.run(SEEDS / "starter", db=postgres), []

    def look(message):
        if "infants, iteration 2" in message:
            seen.append(popaccounts.sql("SELECT DISTINCT run_id FROM v_cells", db=postgres)["run_id"].to_pylist())
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        popaccounts.run("starter", db=postgres, progress=look)

    assert seen == [[first.run_id]]
    assert popaccounts.resume(db=postgres).growth.to_pylist() == [
        pytest.approx(row) for row in first.growth.to_pylist()
    ]


def test_two_runs_write_at_once_even_into_a_new_database(postgres):
    command = [sys.executable, "-m", "popaccounts", "run", SEEDS / "synthetic", "--db", postgres]
    writers = [subprocess.Popen(command, stdout=subprocess.DEVNULL) for _ in range(2)]

    assert [writer.wait() for writer in writers] == [0, 0]
    assert all(popaccounts.verify(db=postgres, run=run).passed for run in (1, 2))
    assert popaccounts.runs(db=postgres)["study_version"].to_pylist() == [1, 1]


def test_sql_only_reads(postgres):
    popaccounts.run(SEEDS / "east_anglia", db=postgres)

    for query in (
        "DELETE FROM cells",
        "SELECT 1; DELETE FROM cells",
        "WITH gone AS (DELETE FROM cells RETURNING 1) SELECT * FROM gone",
        "SELECT nextval('run_ids')",
        "SELECT pg_read_file('PG_VERSION')",
        "SELECT set_config('role', 'none', true)",
    ):
        with pytest.raises(popaccounts.InputError):
            popaccounts.sql(query, db=postgres)
    count = "SELECT count(*) AS n FROM v_cells WHERE method LIKE '%'"
    assert popaccounts.sql(count, db=postgres).to_pylist() == [{"n": 30}]


def test_no_password_is_printed(cli, postgres):
    plain = postgres.replace(f":{PASSWORD}", "")
    for address in (
        postgres.replace(PASSWORD, "wrong-one"),
        f"{plain}?password=wrong-one",
        postgres.replace(PASSWORD, "x@wrong-one"),
        postgres.replace(PASSWORD, "wrong-one").replace("://", ":/"),
    ):
        result = cli("runs", "--db", address)
        assert result.status in (1, 2)
        assert "wrong-one" not in result.out + result.err
