"""`explain` and `verify` on the slopes of mortality and on smoothed values, and their views."""

import pytest
from audited import CASES, altered_copy, assert_the_arithmetic_holds, nodes, run_case

import popaccounts

STUDY, SETTINGS = next(case.values for case in CASES if case.id == "trend_and_smoothing")
FEMALE_ADULTS = "account_no = (SELECT min(account_no) + 8 FROM mortality_trends)"
TAMPERINGS = {
    f"UPDATE mortality_trends SET slope = slope + 0.001 WHERE {FEMALE_ADULTS}": "the slope of the trend in mortality",
    # The value and its factor still agree with each other.
    "UPDATE knowns SET trend_factor = trend_factor * 1.01, value = value * 1.01 WHERE component_id = 4 "
    "AND account_no = (SELECT max(account_no) FROM accounts) - 3": "the factor of the trend in mortality",
    "UPDATE smoothed_cells SET dispersion = dispersion * 2 WHERE component_id = 6": "dispersion of smoothed migration",
    "DELETE FROM smoothed_cells WHERE component_id = 7 AND initial_state_id = 1": "of smoothed immigration is nothing",
    "UPDATE knowns SET value = value * 1.01 WHERE component_id = 8 AND method_id = 116": "emigration held from",
}


def assert_sql_catches_the_tampering(db):
    checks = [check for check in popaccounts.verify(db=db).checks if check.level == "SQL"]
    found = "\n".join(failure for check in checks for failure in check.failures)
    for words in TAMPERINGS.values():
        assert words in found


def test_tampering_is_caught(work, monkeypatch):
    monkeypatch.setattr("popaccounts.audit.sql_checks.MOST_FAILURES", 1000)
    run_case(work, STUDY, SETTINGS)

    assert_sql_catches_the_tampering(altered_copy(work, *TAMPERINGS))


def test_tampering_is_caught_on_postgres(work, postgres, monkeypatch):
    import psycopg

    monkeypatch.setattr("popaccounts.audit.sql_checks.MOST_FAILURES", 1000)
    popaccounts.run(work.study(**STUDY), db=postgres, settings=SETTINGS)
    assert popaccounts.verify(db=postgres).passed
    with psycopg.connect(postgres) as connection:
        for statement in TAMPERINGS:
            assert connection.execute(statement).rowcount

    assert_sql_catches_the_tampering(postgres)


def test_projected_deaths_are_traced_to_the_slope_the_prior_and_the_deaths_of_history(work):
    run_case(work, STUDY, SETTINGS)
    cell = {"origin": "A", "destination": "A", "final_state": "died", "sex": "female", "cohort": "20+"}

    tree = popaccounts.explain(**cell, period="2005-2010", db=work.db, depth=8)

    assert_the_arithmetic_holds(tree)
    figures = {node["name"]: node["value"] for node in nodes(tree)}
    where = "WHERE sex = 'female' AND cohort = '20+'"
    assert figures["slope per period"] == work.value(f"SELECT slope FROM v_mortality_trends {where}")
    assert "deaths in all regions (1990-1995, female, 20+)" in figures
    assert {"the prior", "dispersion of the cells around their priors"} <= figures.keys()


@pytest.mark.parametrize("name", ["mortality_trends", "smoothing"])
def test_solve_has_the_figures_of_the_views(work, name):
    run_case(work, STUDY, SETTINGS)
    table = getattr(popaccounts.solve(work.study(**STUDY), settings=SETTINGS), name)

    def in_order(rows):
        return sorted(rows, key=lambda row: str([value for value in row.values() if not isinstance(value, float)]))

    stored = in_order(work.rows(f"SELECT * EXCLUDE (run_id, run_label) FROM v_{name}"))
    assert stored and list(stored[0]) == table.column_names
    for ours, theirs in zip(in_order(table.to_pylist()), stored, strict=True):
        assert ours == {key: pytest.approx(own) if isinstance(own, float) else own for key, own in theirs.items()}
