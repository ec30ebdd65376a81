"""`solve` gives what `run` stores. The views label and sum the stored cells in SQL, apart from the code of `solve`."""

import subprocess
import sys

import pytest
from audited import CASES, scenario_of
from support import SEEDS, SOLVED_VIEWS, assert_close

import popaccounts


def assert_solved_as_run(work, study, settings=None, scenario=None):
    summary = work.shared_run(study, settings, scenario)
    solved = popaccounts.solve(study, settings=settings, scenario=scenario)

    assert (solved.model, solved.periods, solved.notes) == (summary.model, summary.periods, summary.notes)
    for name, view in SOLVED_VIEWS.items():
        stored = popaccounts.sql(f"SELECT * EXCLUDE (run_id, run_label) FROM {view}", db=work.db)
        own = getattr(solved, name)
        assert own.schema.remove_metadata() == stored.schema.remove_metadata(), name
        labels = [column.name for column in own.schema if column.type != "double"]
        own, stored = (table.sort_by([(label, "ascending") for label in labels]) for table in (own, stored))
        assert own.select(labels) == stored.select(labels), name
        for figure in set(own.column_names) - set(labels):
            assert_close(own[figure].to_numpy(), stored[figure].to_numpy(), 1e-12, 1e-9, f"{name}.{figure}")
    return solved


@pytest.mark.parametrize(("study", "settings"), CASES)
def test_every_method(work, study, settings):
    assert_solved_as_run(work, work.study(**study), settings, scenario_of(settings))


def test_given_accounts_and_their_life_table(work):
    assert assert_solved_as_run(work, SEEDS / "middle_earth").life_tables.num_rows


def test_a_life_table_from_rates_has_no_accounts(work, real_studies):
    solved = assert_solved_as_run(work, real_studies / "yugoslavia")

    assert (solved.cells.num_rows, solved.populations.num_rows, solved.life_tables.num_rows) == (0, 0, 18 * 2 * 2)


def test_australia_balanced_and_projected_with_life_tables(work, real_studies):
    settings = {"balance.enabled": True, "projection.periods": 2, "life_table.method": "flows"}
    solved = assert_solved_as_run(work, real_studies / "au_states", settings)

    assert all(getattr(solved, name).num_rows for name in SOLVED_VIEWS)


def test_it_imports_no_database_and_writes_nothing(tmp_path):
    code = f"""
import sys, popaccounts
settings = {{"balance.enabled": True, "projection.periods": 1, "life_table.method": "rates"}}
assert popaccounts.solve({str(SEEDS / "synthetic")!r}, settings=settings).cells.num_rows
print(*sys.modules)"""
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)

    assert not {"duckdb", "sqlalchemy"} & set(done.stdout.split())
    assert not list(tmp_path.iterdir())


def test_accounts_that_do_not_converge_raise():
    with pytest.raises(popaccounts.RunError, match="did not converge in 1 iterations"):
        popaccounts.solve(SEEDS / "east_anglia", settings={"method.max_iterations": 1})
