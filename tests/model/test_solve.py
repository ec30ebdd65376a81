"""`solve` gives what `run` stores. The views label and sum the stored cells in SQL, apart from the code of `solve`."""

import subprocess
import sys

import pytest
from audited import CASES
from support import SEEDS

import popaccounts

VIEWS = {
    "populations": "v_populations",
    "components": "v_components_of_growth",
    "cells": "v_cells",
    "life_tables": "v_life_tables",
    "findings": "v_findings",
}


def assert_solved_as_run(work, study, settings=None, scenario=None):
    summary = work.run(study, settings, scenario=scenario)
    solved = popaccounts.solve(study, settings=settings, scenario=scenario)

    assert (solved.model, solved.periods, solved.notes) == (summary.model, summary.periods, summary.notes)
    for name, view in VIEWS.items():
        stored = popaccounts.sql(f"SELECT * EXCLUDE (run_id) FROM {view}", db=work.db)
        own = getattr(solved, name)
        assert own.schema.remove_metadata() == stored.schema.remove_metadata(), name
        labels = [column.name for column in own.schema if column.type != "double"]
        own, stored = (table.sort_by([(label, "ascending") for label in labels]) for table in (own, stored))
        assert own.select(labels) == stored.select(labels), name
        for figure in set(own.column_names) - set(labels):
            wanted = pytest.approx(stored[figure].to_numpy(), rel=1e-12, abs=1e-9, nan_ok=True)
            assert own[figure].to_numpy() == wanted, f"{name}.{figure}"
    return solved


@pytest.mark.parametrize(("study", "settings"), CASES)
def test_every_method(work, study, settings):
    assert_solved_as_run(work, work.study(**study), settings, "s" if "scenarios.s.changes" in settings else None)


def test_given_accounts_and_their_life_table(work):
    assert assert_solved_as_run(work, SEEDS / "middle_earth").life_tables.num_rows


def test_a_life_table_from_rates_has_no_accounts(work, real_studies):
    solved = assert_solved_as_run(work, real_studies / "yugoslavia")

    assert (solved.cells.num_rows, solved.populations.num_rows, solved.life_tables.num_rows) == (0, 0, 18 * 2 * 2)


def test_australia_balanced_and_projected_with_life_tables(work, real_studies):
    settings = {"balance.enabled": True, "projection.periods": 2, "life_table.method": "flows"}
    solved = assert_solved_as_run(work, real_studies / "au_states", settings)

    assert all(getattr(solved, name).num_rows for name in VIEWS)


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
