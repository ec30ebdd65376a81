import hashlib

import pytest
from audited import CASES, failures, run_case, tampered
from hypothesis import given, settings
from random_studies import studies
from support import SEEDS

import popaccounts
from popaccounts.audit import sql_checks

CELL = "origin_no = 1 AND destination_no = 2 AND final_state_id = {}"


@pytest.mark.parametrize(("study", "overrides"), CASES)
def test_every_method_verifies(work, study, overrides):
    run_case(work, study, overrides)

    assert failures(work.db) == []
    pools_rates = "region_changes" in study and "rate" in study["deaths"]
    is_beyond_sql = overrides.get("method.moves") == "markov" or overrides.get("balance.method") == "least_squares"
    assert bool(popaccounts.verify(db=work.db).limits) == (is_beyond_sql or pools_rates)


@settings(max_examples=6)
@given(study=studies())
def test_random_studies_verify_when_balanced_and_projected(work, study):
    work.run(work.study(**study), {"balance.enabled": True, "projection": {"periods": 1, "backward_periods": 1}})

    assert failures(work.db) == []


@pytest.mark.parametrize("name", sorted(path.parent.name for path in SEEDS.glob("*/study.toml")))
def test_bundled_studies_verify(cli, work, name):
    cli("run", SEEDS / name)

    result = cli("verify")
    assert (result.status, "cells checked" in result.out) == (0, True)


@pytest.mark.parametrize(
    "name", ["au_states", "greenland", "uk_regions", "nl_corop", "nl_municipalities", "us_counties"]
)
def test_real_studies_verify(work, real_studies, name):
    work.shared_run(real_studies / name)

    assert failures(work.db) == []


@pytest.mark.parametrize("overrides", [{}, {"history": "regions"}, {"balance.enabled": True}], ids=str)
def test_any_change_to_one_cell_is_named(work, overrides):
    work.shared_run(SEEDS / "east_anglia", overrides)

    changes = [("cells", CELL.format(0), "survived in SE"), ("cells", CELL.format(1), "died in SE")]
    changes.append(("cells", "origin_no = 1 AND destination_no = 1 AND final_state_id = 0", "survived in EA"))
    if "history" not in overrides:
        changes.append(("cell_history", CELL.format(1) + " AND iteration = 2", "died in SE, iteration 2"))
    for table, where, name in changes:
        for statement in (
            f"UPDATE {table} SET people = people + 0.001 WHERE {where}",
            f"DELETE FROM {table} WHERE {where}",
            f"INSERT INTO {table} SELECT * FROM {table} WHERE {where}",
        ):
            assert f"1966-1971, all, cohort 0-4, existed in EA, {name}" in tampered(work, statement), statement


@pytest.mark.parametrize("overrides", [{}, {"history": "regions"}, {"balance.enabled": True}], ids=str)
def test_people_moved_with_all_sums_intact_are_caught(work, overrides):
    work.shared_run(SEEDS / "east_anglia", overrides)
    square = """SET people = people + CASE WHEN origin_no = destination_no THEN -1 ELSE 1 END
        WHERE origin_no IN (1, 2) AND destination_no IN (1, 2) AND final_state_id = 1"""

    statements = [f"UPDATE {table} {square}" for table in (["cells"] if overrides else ["cells", "cell_history"])]
    assert "existed in EA, died in SE" in tampered(work, *statements)


def test_changes_to_inputs_operands_and_carried_stocks_are_caught(work):
    work.shared_run(SEEDS / "west_riding", {"projection.periods": 1})

    for statement, expected in {
        "UPDATE inputs SET value = 1 WHERE value = 168207": "migration from the tables is 168207, and should be 1",
        "UPDATE operands SET exposure = exposure + 9 WHERE iteration = 2": "death rate is",
        "UPDATE knowns SET value = value + 1 WHERE method_id = 8": "initial population from the period before",
        "UPDATE knowns SET value = value * 1.01 WHERE method_id = 11 AND component_id = 4": "deaths held from the base",
        "UPDATE cells SET origin_no = 9 WHERE origin_no = 1": "existed in 9",
    }.items():
        assert expected in tampered(work, statement)


def test_the_command_fails_on_a_tampered_run(cli, work):
    work.shared_run(SEEDS / "east_anglia")
    tampered(work, f"DELETE FROM cells WHERE {CELL.format(1)}")

    result = cli("verify", "--db", "tampered.duckdb")

    assert (result.status, "existed in EA, died in SE" in result.out) == (1, True)


def test_the_audit_views(work):
    work.shared_run(SEEDS / "east_anglia", {"balance.enabled": True})

    cells = work.rows("SELECT * FROM v_cell_operands")
    assert len(cells) == 18 + 30
    for cell in cells:
        assert (cell["total"] - cell["rest"]) * cell["base"] * cell["share"] == pytest.approx(cell["people"])
    (line,) = work.rows("SELECT file, line, checksum FROM v_inputs WHERE value = 5708")
    checksum = hashlib.sha256((SEEDS / "east_anglia" / "deaths.csv").read_bytes()).hexdigest()
    assert line == {"file": "deaths.csv", "line": 3, "checksum": checksum}


def test_changes_to_the_sums_of_regions_are_caught(work):
    work.shared_run(SEEDS / "east_anglia")

    for statement, expected in {
        "UPDATE region_sums SET immigration = 6": "EA: immigration in the components of growth is 6, and",
        "DELETE FROM region_sums WHERE region_no = 1": "EA: rows in the components of growth is 0, and",
    }.items():
        assert expected in tampered(work, statement)


def test_batches_of_accounts_leave_nothing_out(work, monkeypatch):
    work.shared_run(SEEDS / "synthetic")
    stray = "INSERT INTO cells SELECT * REPLACE ({} AS account_no) FROM cells LIMIT 1"
    changes = f"DELETE FROM cells WHERE {CELL.format(0)}", stray.format(-1), stray.format(10**6)
    tampered(work, *changes)
    copy = work.folder / "tampered.duckdb"
    at_once = popaccounts.verify(db=copy)

    monkeypatch.setattr(sql_checks, "CELLS_IN_A_BATCH", at_once.cells // 3)

    assert at_once.checks[0].failed == 2
    assert popaccounts.verify(db=copy) == at_once
