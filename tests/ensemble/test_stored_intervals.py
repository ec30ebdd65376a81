"""Intervals in a database: the views, `show`, `verify` and `resume`. The towns are synthetic."""

import pytest
from audited import failures, tampered
from support import SEEDS

import popaccounts
from popaccounts.audit import ensemble_checks
from popaccounts.service import execution
from popaccounts.store.recorder import Recorder

TOWNS = SEEDS.parent / "tests" / "fixtures" / "studies" / "towns"
DRAWN = {"projection.periods": 2, "uncertainty.draws": 20, "life_table.method": "none"}
TABLES = ("population_intervals", "component_intervals", "walk_variances")
ONE_ROW = "area_no = 0 AND sex_id = 0 AND age_id < 0 AND year = (SELECT max(year) FROM population_intervals)"


@pytest.fixture(scope="module")
def solved():
    return popaccounts.solve(TOWNS, settings=DRAWN)


def assert_same_as(solved, db):
    for name in TABLES:
        ours, stored = getattr(solved, name), popaccounts.sql(f"SELECT * FROM v_{name}", db=db)
        assert ours.num_rows and stored.column_names == ["run_id", *ours.column_names, "run_label"]
        order = [(column, "ascending") for column in ours.column_names]
        assert stored.select(ours.column_names).sort_by(order).to_pylist() == ours.sort_by(order).to_pylist()


def test_the_views_are_the_tables_of_solve(work, solved):
    work.shared_run(TOWNS, DRAWN)

    assert_same_as(solved, work.db)
    areas = "SELECT DISTINCT level, area, area_name FROM v_population_{} ORDER BY ALL"
    assert work.rows(areas.format("intervals")) == work.rows(areas.format("indicators"))


def test_a_groups_migrants_leave_out_the_moves_within_it(work):
    """The coasts are A and B, and C alone. So all who reach the east come from C."""
    work.shared_run(TOWNS, DRAWN)

    east, west, town = (
        work.rows(f"SELECT low_95, median, high_95 FROM v_component_intervals WHERE {where} ORDER BY period")
        for where in (
            "area = 'east' AND component = 'internal_in'",
            "area = 'west' AND component = 'internal_out'",
            "area = 'C' AND component = 'internal_out'",
        )
    )
    assert east == west == town and town[0]["low_95"] < town[0]["high_95"]


def test_show(cli, work):
    work.shared_run(TOWNS, DRAWN)
    period, year = work.rows("SELECT period, end_year FROM v_periods ORDER BY start_year")[-1].values()

    everything, one = (
        cli("show", "intervals"),
        popaccounts.show("intervals", db=work.db, region="Town B", sex="male", period=period),
    )

    assert everything.status == 0 and everything.out.index("All regions") < everything.out.index("east (coast)")
    where = f"area = 'B' AND sex = 'male' AND age = 'all' AND year = {year}"
    assert one["high_80"].to_pylist() == [work.value(f"SELECT high_80 FROM v_population_intervals WHERE {where}")]


def test_show_says_how_to_get_intervals(cli, work):
    work.shared_run(SEEDS / "east_anglia")

    assert "uncertainty.draws" in cli("show", "intervals").err


def test_verify_draws_again_and_names_what_was_altered(work):
    work.shared_run(TOWNS, DRAWN)
    assert failures(work.db) == []

    found = tampered(
        work,
        f"UPDATE population_intervals SET high_95 = high_95 + 1 WHERE {ONE_ROW}",
        "UPDATE component_intervals SET low_80 = high_95 + 1 WHERE area_no = 1 AND growth_id = 0",
        "DELETE FROM component_intervals WHERE area_no = 2 AND growth_id = 1",
        "UPDATE walk_variances SET seen_variance = 1, changes = 5 WHERE component_id = 4 AND walk_id = 0",
    )

    assert "The table population_intervals at year" in found and "high_95 is" in found
    assert "in coast east, the number of intervals that are out of order or below zero is 1" in found
    assert "in coast west, the number of intervals that are missing or extra is 1" in found
    assert "The variance of the national walk of deaths is" in found


def test_verify_says_when_it_does_not_draw_again(work, monkeypatch):
    work.shared_run(TOWNS, DRAWN)
    monkeypatch.setattr(ensemble_checks, "MOST_WORK", 0)

    result = popaccounts.verify(db=work.db)

    assert result.passed and any("not made again, as that would take too long" in own for own in result.limits)


def test_a_run_that_is_stopped_in_its_draws_or_after_them_is_resumed(work, solved, monkeypatch):
    def stop(*arguments, **more):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(execution, "drawn_intervals", stop)
        work.run(TOWNS, DRAWN)
    assert work.value("SELECT count(*) FROM population_intervals") == 0
    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(Recorder, "end", stop)
        popaccounts.resume(db=work.db)
    assert work.value("SELECT count(*) FROM v_population_intervals") == 0

    popaccounts.resume(db=work.db)

    assert_same_as(solved, work.db)


def test_workers_that_cannot_be_are_refused_before_anything_is_written(work):
    assert "0 workers" in work.refusal(TOWNS, DRAWN, workers=0)


def test_on_postgres(postgres, solved):
    import psycopg

    popaccounts.run(TOWNS, db=postgres, settings=DRAWN)

    assert_same_as(solved, postgres)
    assert popaccounts.show("intervals", db=postgres, region="A").num_rows == 2
    assert failures(postgres) == []
    with psycopg.connect(postgres) as connection:
        connection.execute(f"UPDATE population_intervals SET median = 0 WHERE {ONE_ROW}")
    found = "\n".join(failures(postgres))
    assert "out of order" in found and "median is 0" in found
