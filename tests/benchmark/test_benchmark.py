"""That the benchmark measures what it says. No test here looks at a time."""

import duckdb
import numpy as np
import pytest
from support import read_table

import popaccounts
from popaccounts.benchmark import measures
from popaccounts.benchmark.bare_database import read_and_write
from popaccounts.benchmark.counties import write_counties
from popaccounts.benchmark.country import Country
from popaccounts.benchmark.measures import Benchmark, Measure
from popaccounts.benchmark.stopwatch import Cost, process_cost
from popaccounts.store.database import Database, columns_by_table


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return Country(regions=20).write(tmp_path_factory.mktemp("benchmark") / "country")


def test_the_country_is_a_national_study_in_small(country, work):
    migration = read_table(country / "migration.csv")

    summary = work.run(country)

    assert len(migration) == pytest.approx(2_500_000 * (20 / 320) ** 2, rel=0.03)
    assert (len({row["age"] for row in migration}), summary.accounts, summary.findings.num_rows) == (91, 182, 0)
    assert popaccounts.verify(db=work.db).passed


def test_a_country_without_a_matrix_has_totals_that_cancel(tmp_path):
    study = Country(regions=5, has_matrix=False).write(tmp_path / "country")

    arriving, leaving = (
        sum(int(row["count"]) for row in read_table(study / f"{way}_migration.csv")) for way in ("in", "out")
    )

    assert not (study / "migration.csv").exists()
    assert arriving == leaving > 0
    assert popaccounts.solve(study).findings.num_rows == 0


def test_the_counties_are_the_same_in_both_forms(tmp_path):
    file, tidy = (popaccounts.solve(study).components for study in write_counties(tmp_path, 130))

    assert file.num_rows == 130 * 9
    assert file.drop_columns("region_name").equals(tidy.drop_columns("region_name"))


def test_the_bare_database_writes_as_many_rows_with_the_same_columns(country, work):
    read_and_write(country, work.folder / "bare.duckdb", 25_000)

    with duckdb.connect(work.folder / "bare.duckdb") as bare, duckdb.connect(work.db) as ours:
        assert bare.sql("SELECT count(*) FROM cells").fetchall() == [(25_000,)]
        assert bare.table("cells").types == ours.table("cell_history").types


def test_the_bare_copy_writes_as_many_rows_with_the_same_columns(country, postgres):
    from popaccounts.benchmark import bare_postgres

    popaccounts.db_upgrade(db=postgres)
    bare_postgres.read_and_copy(country, postgres, 25_000)

    with Database(postgres).connect(write=False) as connection:
        tables = columns_by_table(connection)
        assert connection.exec_driver_sql(f"SELECT count(*) FROM {bare_postgres.TABLE}").scalar_one() == 25_000
    assert list(tables[bare_postgres.TABLE].items()) == list(tables["cell_history"].items())


def test_ten_times_the_flows_are_timed_against_the_country(tmp_path, monkeypatch):
    def count_flows(study, database):
        return Cost(len(read_table(study / "migration.csv")), 1)

    monkeypatch.setattr(measures, "_run", count_flows)

    assert next(Benchmark(tmp_path, 20, 1).flows()).ratio == pytest.approx(10, rel=0.05)


def test_the_model_is_compared_only_with_a_loop_that_agrees(tmp_path, monkeypatch):
    solve, bench = measures.solve_densely, Benchmark(tmp_path, 10, 1)
    assert next(bench.model()).against == "a dense numpy loop"

    monkeypatch.setattr(measures, "solve_densely", lambda *given: [(s + 1e-3, d) for s, d in solve(*given)])
    with pytest.raises(popaccounts.RunError, match="disagree"):
        next(bench.model())


def test_the_peak_is_that_of_the_process_alone():
    ballast = np.ones(40_000_000)

    assert 100 < process_cost("-c", "b'x' * (100 << 20)").mebibytes < 150 < ballast.nbytes / 2**20
    with pytest.raises(popaccounts.RunError, match="ZeroDivisionError"):
        process_cost("-c", "1 / 0")


def test_a_target_is_for_the_ratio_where_there_is_one():
    cases = [(5, 2, 2.5), (5.1, 2, 2.5), (5, None, 2.5), (5, 2, None)]

    assert [Measure("", "s", value, "", *rest).is_met for value, *rest in cases] == [True, False, False, None]


def test_the_command_prints_a_table_and_leaves_no_files(cli, tmp_path, country, postgres):
    parts = [word for part in ("run", "growth", "help", "sql", "outputs", "serve") for word in ("--only", part)]

    result = cli("benchmark", "--regions", 10, "--repeats", 1, *parts, "--study", country, "--postgres", postgres)

    for words in (
        "10 regions",
        "DuckDB alone",
        "a bare grouped sum",
        "run country",
        "on PostgreSQL",
        "a bare COPY",
        "change of region",
        'sql "select 1"',
        "workbook of municipalities, 20 periods",
    ):
        assert words in result.out
    assert (result.status, list(tmp_path.iterdir())) == (0, [])
    refused = cli("benchmark", "--postgres", postgres)
    assert (refused.status, "empty PostgreSQL database" in refused.err) == (2, True)


def test_solve_is_compared_only_with_a_plain_loop_that_roughly_agrees(tmp_path, monkeypatch):
    project, bench = measures.bare_projection.project, Benchmark(tmp_path, 10, 1)
    monkeypatch.setattr(measures, "process_cost", lambda *_: Cost(1, 1))

    assert [measure.most for measure in bench.solve()] == [1.5]

    monkeypatch.setattr(measures.bare_projection, "project", lambda *arguments: 1.02 * project(*arguments))
    with pytest.raises(popaccounts.RunError, match="disagree"):
        list(bench.solve())
