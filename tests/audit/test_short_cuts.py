"""What makes `verify` and `explain` quick must not change what they find."""

import threading

import pytest
from audited import CASES, altered_copy, run_case
from support import SEEDS

import popaccounts
from popaccounts.audit.alongside import alongside
from popaccounts.audit.explanation import ledger
from popaccounts.audit.prepared import SqlFile
from popaccounts.audit.sql_checks import sql_checks
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.database import Database

STUDIES = {case.id: case.values for case in CASES}
DIED = "origin_no = 1 AND destination_no = 2 AND final_state_id = 1 AND iteration = 2"


def by_sql(db):
    with Database(db).connect(write=False) as connection:
        return list(sql_checks(connection, 1))


@pytest.mark.parametrize("name", ["scenario", "age_groups_balanced"])
def test_the_checks_that_are_skipped_would_have_had_no_rows(work, monkeypatch, name):
    run_case(work, *STUDIES[name])
    skipping = by_sql(work.db)

    monkeypatch.setattr(SqlFile, "applies", lambda *_: True)

    assert by_sql(work.db) == skipping


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        (f"UPDATE cell_history SET method_id = 99 WHERE {DIED}", "died in SE, iteration 2: method is 99"),
        (
            f"INSERT INTO cell_history SELECT * REPLACE (99 AS iteration, 0 AS people) FROM cell_history WHERE {DIED}",
            "died in SE, iteration 99: people is 0, and should be nothing",
        ),
        (
            "INSERT INTO cell_history SELECT * REPLACE (0 AS final_state_id) FROM cell_history WHERE " + DIED,
            "survived in SE, iteration 2: people is",
        ),
        ("INSERT INTO knowns FROM knowns WHERE is_cell AND origin_no = 1", "known flows with this key is 2"),
        ("INSERT INTO operands FROM operands WHERE iteration = 1", "iteration 1: rows of operands with this key is 2"),
        ("INSERT INTO iterations FROM iterations WHERE iteration = 1", "rows of iterations with this key is 2"),
        ("UPDATE knowns SET is_moves = TRUE WHERE is_cell", "people is 0, and should be"),
    ],
    ids=[
        "method",
        "empty_and_astray",
        "given_stored_again",
        "known_twice",
        "operands_twice",
        "iteration_twice",
        "given_but_of_moves",
    ],
)
def test_the_check_of_iterations_names_what_only_its_keys_show(work, statement, words):
    work.shared_run(SEEDS / "east_anglia")

    (check,) = (check for check in by_sql(altered_copy(work, statement)) if "every kept iteration" in check.title)

    assert words in "\n".join(check.failures)


def test_repeated_keys_are_found_among_more_destinations_than_there_are_bits(work):
    work.shared_run(SEEDS / "east_anglia")
    again = "INSERT INTO cells SELECT c.* REPLACE (d AS destination_no) FROM (FROM cells LIMIT 1) c, unnest({}) t (d)"

    keys = by_sql(altered_copy(work, again.format([31, 63, 63, 95, -33, -33, -65])))[0]

    # Each of the seven is to a region that does not exist, and two keys are there twice.
    assert keys.failed == 7 + 2
    assert sum("rows with this key is 2" in failure for failure in keys.failures) == 2


def test_an_explanation_is_the_same_however_much_is_read_at_once(work, monkeypatch):
    work.shared_run(SEEDS / "west_riding", {"projection.periods": 1})
    zones = work.value("SELECT count(*) FROM regions")
    cell = {"origin": "WR", "destination": "EW", "final_state": "died", "period": "1966-1971"}

    trees = []
    for routes in (0, zones**2, 10**6):
        monkeypatch.setattr(ledger, "FEW_ROUTES", routes)
        trees.append(popaccounts.explain(**cell, db=work.db, depth=9))

    assert trees[0]["children"] and trees[0] == trees[1] == trees[2]


@pytest.mark.parametrize("server", [False, True], ids=["duckdb", "postgres"])
def test_queries_alongside_are_stopped_with_the_rest(work, request, server):
    endless = "WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT n FROM t) SELECT count(*) FROM t"
    threads = threading.active_count()

    with Database(request.getfixturevalue("postgres") if server else work.db).connect(write=False) as connection:
        with (
            pytest.raises(KeyboardInterrupt),
            alongside(connection, lambda: fetch_rows(connection, endless)) as queries,
        ):
            raise KeyboardInterrupt

        assert queries.exception(timeout=0) is not None
    assert threading.active_count() == threads
