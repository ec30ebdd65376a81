"""The five views of indicators in copies, on both databases, after an upgrade and under `verify`. All is synthetic."""

import lzma

import duckdb
import pytest
from audited import by_age, by_year, small, two_sexes
from fixtures.make_database import FOLDER, RUNS
from support import Workspace

import popaccounts
from popaccounts.store import public_views
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.database import Database

VIEWS = ["v_population_indicators", "v_period_indicators", "v_age_structure", "v_events_by_age", "v_closure_gaps"]
LABELS = ("year", "period", "level", "area", "region", "sex", "component", "age")
COHORTS = small("event")
COHORTS["population"] += f" {by_age('2005,A', 80, 85, 80, 70, 220)} {by_age('2005,B', 9, 12, 4, 14, 19)}"
COHORTS = two_sexes(COHORTS, "population", "deaths", "migration", "immigration", "emigration")
STUDIES = {"cohorts": COHORTS, "age_groups": by_year("event", "moves", closing=True)}


def figures(rows):
    """Each figure that is not empty, by its row's labels and its column."""
    return {
        (*(str(row[label]) for label in LABELS if label in row), column): value
        for row in rows
        for column, value in row.items()
        if isinstance(value, int | float) and column != "run_id"
    }


def held_in(db, run=1):
    with Database(db).connect(write=False) as connection:
        return {view: figures(fetch_rows(connection, f"SELECT * FROM {view} WHERE run_id = {run}")) for view in VIEWS}


def assert_same(actual, expected):
    for view in VIEWS:
        assert actual[view] == pytest.approx(expected[view], abs=1e-7), view


@pytest.mark.parametrize(("name", "server"), [("cohorts", False), ("cohorts", True), ("age_groups", True)])
def test_every_copy_from_either_database_has_the_same_indicators(work, request, monkeypatch, name, server):
    study, ahead = work.study(**STUDIES[name]), {"projection.periods": 1}
    work.shared_run(study, ahead)
    expected = held_in(work.db)
    assert all(expected.values())
    source, target = work.db, request.getfixturevalue("postgres")
    if server:
        source, target = target, work.folder / "copy.duckdb"
        popaccounts.run(study, db=source, settings=ahead)
    # The other views only take time.
    wanted = [view for view in public_views.definitions() if view in (*VIEWS, "v_runs")]
    monkeypatch.setattr(public_views, "definitions", lambda: wanted)

    popaccounts.publish(target, db=source)

    assert_same(held_in(target), expected)
    for format, files in (("csv", "{}.csv"), ("parquet", "{}/**/*.parquet")):
        popaccounts.export(work.folder / format, format=format, db=source)
        with duckdb.connect() as reader:
            tables = {v: reader.sql(f"FROM '{work.folder / format / files.format(v)}'").to_arrow_table() for v in VIEWS}
        assert_same({view: figures(table.to_pylist()) for view, table in tables.items()}, expected)


def test_runs_of_the_first_release_have_the_indicators_of_new_ones(tmp_path):
    work = Workspace(tmp_path)
    work.db.write_bytes(lzma.decompress((FOLDER / "0001.duckdb.xz").read_bytes()))
    popaccounts.db_upgrade(db=work.db)
    old, answered = work.keyed("SELECT name, run_id FROM v_runs WHERE status = 'complete'"), set()

    for name in ("east_anglia", "middle_earth", "towns", "uneven"):
        folder, arguments = RUNS[name]
        new = held_in(work.db, work.run(folder.name, **arguments).run_id)
        assert_same(held_in(work.db, old[name]), new)
        answered |= {view for view in VIEWS if new[view]}

    assert answered == set(VIEWS)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("cohorts", "UPDATE region_sums SET deaths = deaths + 1"),
        ("cohorts", "UPDATE region_sums SET final_population = final_population + 1"),
        ("cohorts", "UPDATE vital_rates SET birth_exposure = 2 * birth_exposure"),
        ("cohorts", "UPDATE knowns SET value = value + 1"),
        ("age_groups", "UPDATE age_rates SET exposure = 2 * exposure"),
    ],
)
def test_verify_notices_what_would_move_an_indicator(work, name, change):
    work.shared_run(work.study(**STUDIES[name]), {"projection.periods": 1})
    before = held_in(work.db)
    copy = work.folder / "altered.duckdb"
    copy.write_bytes(work.db.read_bytes())
    with duckdb.connect(copy) as connection:
        connection.execute(change)

    with pytest.raises(AssertionError):
        assert_same(held_in(copy), before)
    checks = popaccounts.verify(db=copy).checks
    assert any(check.failures for check in checks if check.level != "checksum")
