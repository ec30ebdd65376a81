"""A run with history = "totals" is held to the same study run with "regions", which stores every final cell."""

import json
import shutil
import tempfile

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from audited import (
    BY_SEX,
    CASES,
    altered_copy,
    assert_the_arithmetic_holds,
    by_age,
    failures,
    nodes,
    scenario_of,
    small,
)
from support import Workspace, assert_close

import popaccounts
from popaccounts.audit import summed_checks
from popaccounts.model.projection import projector
from popaccounts.report.server.routes import make_app
from popaccounts.service.summing import PeriodSummed
from popaccounts.store.bulk import fetch
from popaccounts.store.database import Database
from popaccounts.store.public_views import PublicViews
from popaccounts.store.versions import reading

REGIONS, TOTALS = 1, 2
OF_CELLS = {
    *("v_cells", "v_cell_history", "v_cell_operands", "v_balance_cells", "v_transition_rates"),
    *("v_row_sums", "v_column_sums", "v_net_flows", "v_group_components"),
}
STUDIES = {case.id: case.values for case in CASES}
GROUPED = {"regions": "region,part A,west B,west"}
FLOW_TARGET = {"component": "migration", "target": 4, "regions": ["A"], "destinations": ["B"]}
BY_YEAR = STUDIES["age_groups_balanced"][0]
PUBLISHED = f" {by_age('2004,A', 150, 80, 70, 60, 170)} {by_age('2004,B', 15, 8, 9, 14, 13)}"
PROJECTED = {
    "cohorts": (
        BY_SEX | GROUPED,
        {"projection": {"periods": 3, "changes": [FLOW_TARGET]}, "life_table.method": "rates"},
    ),
    "age_groups": (BY_YEAR | GROUPED | {"population": BY_YEAR["population"] + PUBLISHED}, {"projection.periods": 2}),
    "control_totals": STUDIES["all_ages_control_totals"],
    "pool_and_hazards": STUDIES["hazards"],
}
CELL = {
    "origin": "A",
    "destination": "B",
    "final_state": "died",
    "period": "2015-2020",
    "sex": "male",
    "cohort": "10-14",
}
LAST_ACCOUNT = "account_no = (SELECT max(account_no) - 2 FROM accounts) AND run_id = 2"


def run_both(work, study, settings, db):
    folder, scenario = work.study(**study), scenario_of(settings)
    for history in ("regions", "totals"):
        popaccounts.run(folder, db=db, settings=settings | {"history": history}, scenario=scenario)


@pytest.fixture(scope="module")
def stored(tmp_path_factory, empty_database):
    """Gives a study's workspace, in which run 1 has `regions` and run 2 `totals`."""
    made = {}

    def workspace(name):
        if name not in made:
            made[name] = work = Workspace(tmp_path_factory.mktemp(name))
            run_both(work, *PROJECTED[name], shutil.copy(empty_database, work.db))
        return made[name]

    return workspace


def assert_same_rows(ours, theirs, name):
    labels = [own.name for own in ours.schema if own.type != pa.float64() and not own.name.startswith("run_")]
    figures = [own.name for own in ours.schema if own.type == pa.float64()]
    ours, theirs = (table.sort_by([(own, "ascending") for own in labels + figures]) for table in (ours, theirs))
    assert ours.select(labels).equals(theirs.select(labels)), name
    for column in figures:
        assert_close(ours[column].to_pylist(), theirs[column].to_pylist(), 1e-11, 1e-9, f"{name}.{column}")


def assert_views_agree(db):
    with reading(Database(db)) as connection:
        for view in set(PublicViews(connection, [], True).views) - {"v_runs", "v_methods", "v_notes"}:
            rows = fetch(connection, f"SELECT * FROM {view}")
            ours, theirs = (rows.filter(pc.field("run_id") == run) for run in (TOTALS, REGIONS))
            if view in OF_CELLS:
                theirs = theirs.filter(pc.field("period_kind") != "projected")
            assert_same_rows(ours, theirs, view)


def assert_same_tree(ours, theirs):
    assert [node["name"] for node in nodes(ours)] == [node["name"] for node in nodes(theirs)]
    assert [node["value"] for node in nodes(ours)] == pytest.approx([node["value"] for node in nodes(theirs)], 1e-11)


def checked_in_sql(db, run):
    outcome = popaccounts.verify(db=db, run=run)
    assert [failure for check in outcome.checks for failure in check.failures] == []
    return outcome.cells, {check.title: check.checked for check in outcome.checks if check.level == "SQL"}


@pytest.mark.parametrize("name", PROJECTED)
def test_every_view_is_the_same_or_has_no_projected_periods(stored, name):
    assert_views_agree(stored(name).db)


def test_the_summary_has_the_growth_that_the_view_gives(work):
    summary = work.run(work.study(**PROJECTED["age_groups"][0]), {"history": "totals", "projection.periods": 1})

    assert summary.growth["published_final_population"].to_pylist() == pytest.approx([530, 59])
    shown = popaccounts.show("growth", db=work.db)
    assert summary.growth.schema == shown.schema
    assert_same_rows(summary.growth, shown, "growth")


def test_a_projected_period_stores_no_cells_and_the_run_says_so(stored):
    work = stored("cohorts")
    projected = "SELECT account_no FROM labelled_accounts WHERE run_id = 2 AND period_kind = 'projected'"

    for table in ("cells", "cell_history", "knowns", "operands"):
        assert work.value(f"SELECT count(*) FROM {table} WHERE run_id = 2 AND account_no IN ({projected})") == 0
    assert work.keyed("SELECT run_id, count(*) FROM v_notes WHERE message LIKE '%v_cells%' GROUP BY 1") == {TOTALS: 1}


def test_the_gaps_to_a_population_published_for_a_projected_year_are_kept(stored):
    query = """SELECT sum(published_final_population) FROM v_components_of_growth
               WHERE run_id = 2 AND period = '2002-2004' AND region = 'A'"""

    assert stored("age_groups").value(query) == pytest.approx(150 + 80 + 70 + 60 + 170)


def test_a_projected_cell_is_explained_down_to_the_files(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    db = stored("cohorts").db

    ours, theirs = (popaccounts.explain(**CELL, depth=40, db=db, run=run) for run in (TOTALS, REGIONS))

    assert_same_tree(ours, theirs)
    assert_the_arithmetic_holds(ours)
    assert ours["history"] == theirs["history"] != []
    assert {"population.csv", "deaths.csv", "migration.csv"} <= {node.get("file") for node in nodes(ours)}
    assert list(tmp_path.iterdir()) == []


def test_an_indicator_is_explained_from_the_sums(stored):
    db = stored("age_groups").db

    assert_same_tree(*(popaccounts.explain_indicator("median_age", year=2006, db=db, run=run) for run in (2, 1)))


def test_the_accounts_and_the_growth_matrix_of_a_period_are_computed_again(stored):
    db, runs = stored("cohorts").db, (TOTALS, REGIONS)

    assert_same_rows(*(popaccounts.show("accounts", period="2010-2015", db=db, run=run) for run in runs), "accounts")
    ours, theirs = (popaccounts.growth_model(period="2010-2015", db=db, run=run).growth_matrix for run in runs)
    assert ours.toarray() == pytest.approx(theirs.toarray())
    with pytest.raises(popaccounts.InputError, match="Choose one with --period"):
        popaccounts.show("accounts", db=db, run=TOTALS)


def test_the_server_shows_and_explains_a_projected_period(stored):
    client = make_app(Database(stored("cohorts").db)).test_client()
    cell = "start=2010&initial_state=existed&origin=A&final_state=died&destination=B"

    def answers(address):
        return (client.get(f"/runs/{run}/{address}").json for run in (TOTALS, REGIONS))

    ours, theirs = answers("matrix.json?level=all&area=all&start=2010")
    assert ours["tables"]["cells"]["length"] == theirs["tables"]["cells"]["length"] > 0
    assert_same_tree(*(answer["tree"] for answer in answers(f"explain.json?{cell}")))


def test_what_needs_every_cell_says_what_it_lacks(stored, cli):
    db = stored("cohorts").db

    assert "Cells are not compared in 2005-2010" in (compared := cli("diff", 1, 2, "--db", db).out)
    assert "Final populations: the same" in compared and "Cells: the same" in compared
    assert (
        json.loads(cli("diff", 1, 2, "--db", db, "--format", "json").out)["cells"]["periods_left_out"][2] == "2015-2020"
    )
    assert "Accounts leaves out the projected periods" in cli("export", "--out", "a.xlsx", "--db", db).out
    assert "have no rows for 2005-2010" in cli("publish", "--to", "copy.duckdb", "--run", 2, "--db", db).out
    refused = cli("export", "--out", "whole", "--format", "csv", "--whole-people", "--db", db)
    assert refused.status == 2 and "Leave out --whole-people" in refused.err


@pytest.mark.parametrize("name", ["cohorts", "age_groups"])
def test_verify_checks_as_much_as_if_the_cells_were_stored(stored, name, monkeypatch):
    # The one a period at a time, and the other all together.
    monkeypatch.setattr(summed_checks, "CELLS_AT_A_TIME", 1 if name == "cohorts" else 10**6)
    db = stored(name).db

    assert checked_in_sql(db, TOTALS) == checked_in_sql(db, REGIONS)


def test_a_change_to_any_stored_sum_is_caught_by_more_than_its_checksum(stored):
    columns = {
        "region_sums": "internal_in",
        "vital_rates": "death_exposure",
        "age_rates": "exposure",
        "cohort_outcomes": "survivors",
        "iterations": "max_change",
    }
    changes = [f"UPDATE {table} SET {name} = {name} + 0.01 WHERE {LAST_ACCOUNT}" for table, name in columns.items()]
    cell = (
        f"INSERT INTO cells SELECT * REPLACE (2 AS run_id) FROM cells WHERE {LAST_ACCOUNT.replace('id = 2', 'id = 1')}"
    )
    db = altered_copy(stored("age_groups"), *changes, cell)

    (check,) = (own for own in popaccounts.verify(db=db).checks if own.title == summed_checks.SUMS)

    assert all(any(f"table {t} " in said and f"{c} is" in said for said in check.failures) for t, c in columns.items())
    assert "The table cells has" in check.failures[0]
    with pytest.raises(popaccounts.DatabaseError, match=r"other sums than were stored.*internal_in is"):
        popaccounts.show("accounts", period="2004-2006", db=db)


def test_sql_finds_a_fault_of_the_model_that_repeats_itself(work, monkeypatch):
    carried_forward = projector.carried_forward
    monkeypatch.setattr(projector, "carried_forward", lambda final, layout: carried_forward(final * 1.01, layout))
    work.run(work.study(**small()), {"history": "totals", "projection.periods": 2})

    assert any("2010-2015" in said and "from the period before" in said for said in failures(work.db))


def test_a_run_that_stopped_between_periods_is_resumed_only_if_it_comes_out_the_same(work, monkeypatch):
    write, study = PeriodSummed.write, work.study(**small())
    settings = {"history": "totals", "projection": {"periods": 3, "method": "transition_rates"}}

    def stopping(summed, step):
        write(summed, step)
        if summed.plan.period.start == 2010:
            raise popaccounts.DatabaseError("The connection was lost.")

    with monkeypatch.context() as patched, pytest.raises(popaccounts.DatabaseError):
        patched.setattr(PeriodSummed, "write", stopping)
        work.run(study, settings)
    altered = altered_copy(work, "UPDATE region_sums SET final_population = 1 WHERE account_no = 8")

    with pytest.raises(popaccounts.DatabaseError, match="cannot be resumed"):
        popaccounts.resume(db=altered)
    popaccounts.resume(db=work.db)
    assert failures(work.db) == []
    popaccounts.delete(1, db=work.db)
    with duckdb.connect(work.db) as connection:
        assert connection.sql("SELECT count(*) FROM region_sums").fetchall() == [(0,)]


def test_a_period_that_does_not_converge_leaves_its_iterations(work):
    settings = {"history": "totals", "projection.periods": 1, "periods.2005-2010.method.max_iterations": 1}

    with pytest.raises(popaccounts.RunError, match="2005-2010 did not converge"):
        work.run(work.study(**small()), settings)

    assert work.value("SELECT count(*) FROM v_iterations WHERE period = '2005-2010' AND NOT converged") > 0


def test_on_postgres_a_user_who_may_only_read_explains_and_verifies(work, postgres):
    import psycopg

    run_both(work, *PROJECTED["age_groups"], postgres)
    name = postgres.rpartition("/")[2]
    reader = postgres.replace("tester:", f"reader_of_{name}:")
    cell = CELL | {"period": "2004-2006", "sex": None}
    with psycopg.connect(postgres, autocommit=True) as owner:
        owner.execute(f"CREATE ROLE reader_of_{name} LOGIN PASSWORD '{owner.info.password}'")
        owner.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader_of_{name}")
        owner.execute(f"ALTER ROLE reader_of_{name} SET default_transaction_read_only = on")

        assert_views_agree(reader)
        assert_same_tree(*(popaccounts.explain(**cell, db=reader, run=run) for run in (TOTALS, REGIONS)))
        owner.execute(f"UPDATE region_sums SET deaths = deaths + 1 WHERE {LAST_ACCOUNT} AND region_no = 1")
        failed = {check.title: check.failed for check in popaccounts.verify(db=reader).checks if check.failed}

    assert failed.pop(summed_checks.SUMS) == 1
    assert [title.startswith("Every row of the run") for title in failed] == [True]
