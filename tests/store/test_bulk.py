import time

import duckdb
import numpy as np
import pytest
import sqlalchemy as sa
from support import SEEDS

import popaccounts
from popaccounts.store import bulk
from popaccounts.store.database import Database


def test_a_table_of_the_users_own_is_not_taken_for_the_rows_being_stored(work):
    with duckdb.connect(work.db) as connection:
        connection.execute("CREATE TABLE incoming AS SELECT 'A' AS region, 12 AS migrants")

    assert work.cells(work.run(SEEDS / "synthetic"))


def test_dropping_the_cache_between_periods_changes_no_cell(work, monkeypatch):
    kept = work.run(SEEDS / "synthetic")
    monkeypatch.setattr(bulk, "SMALL_CACHE", 0)

    dropped = work.run(SEEDS / "synthetic")

    assert len(dropped.periods) > 1
    assert work.cells(dropped) == work.cells(kept)
    assert popaccounts.verify(db=work.db).passed


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("(1, 0.5::float8, TRUE), (-2, 1e300, FALSE)", [[1, -2], [0.5, 1e300], [True, False]]),
        ("(1, 'x%', TRUE), (2, 'yz', NULL)", [[1, 2], ["x%", "yz"], [True, None]]),
        ("(1, 2, TRUE), (3, 4, NULL)", [[1, 3], [2, 4], [True, None]]),
        (
            "(1, '', 0.1::float8 + 0.2), (2, NULL, 5e-324), (3, E'a,\"\\n', 0)",
            [[1, 2, 3], ["", None, 'a,"\n'], [0.1 + 0.2, 5e-324, 0]],
        ),
        ("(99, 2, TRUE)", [[], [], []]),
    ],
)
def test_columns_come_back_from_postgres_as_they_are(postgres, rows, expected):
    with Database(postgres).connect(write=False) as connection:
        columns = bulk.fetch_columns(connection, f"SELECT * FROM (VALUES {rows}) t (a, b, c) WHERE a < :most", most=9)

    assert [column.tolist() for column in columns.values()] == expected


def test_a_long_result_comes_whole_and_in_order_from_postgres(postgres, monkeypatch):
    monkeypatch.setattr("popaccounts.store.postgres_copy.BATCH_BYTES", 1)
    query = "SELECT chr(65279) || n || E'\\n%' AS text, n % 7 AS rest FROM generate_series(1, 100000) n ORDER BY n"

    with Database(postgres).connect(write=False) as connection:
        batches = list(bulk.fetch_batches(connection, query))

    assert len(batches) > 1
    assert [row for batch in batches for row in batch.to_pylist()] == [
        {"text": f"\ufeff{n}\n%", "rest": n % 7} for n in range(1, 100_001)
    ]


def test_a_query_that_fails_after_its_first_rows_is_no_short_result(postgres):
    with pytest.raises(popaccounts.DatabaseError, match="division by zero"):  # noqa: SIM117
        with Database(postgres).connect(write=False) as connection:
            bulk.fetch(connection, "SELECT 1 / (50000 - n) FROM generate_series(1, 60000) n")


def test_a_fault_in_the_middle_of_a_result_leaves_the_connection_usable(postgres, monkeypatch):
    monkeypatch.setattr("popaccounts.store.postgres_copy.BATCH_BYTES", 1)
    with Database(postgres).connect(write=False) as connection:
        with pytest.raises(KeyError), connection.begin():
            reader = bulk.fetch_batches(connection, "SELECT generate_series(1, 1000000000)")
            reader.read_next_batch()
            raise KeyError

        assert bulk.fetch(connection, "SELECT NULL AS a UNION ALL SELECT 'b'").to_pydict() == {"a": [None, "b"]}


def test_columns_longer_than_a_batch_reach_postgres_and_a_number_too_large_is_refused(postgres, monkeypatch):
    monkeypatch.setattr("popaccounts.store.postgres_copy.BATCH_ROWS", 2)
    kinds = {"small": sa.SmallInteger, "flag": sa.Boolean, "people": sa.Double, "stage": sa.Text}
    table = sa.Table("trial", sa.MetaData(), *(sa.Column(name, kind) for name, kind in kinds.items()))
    columns = {"small": np.arange(5), "flag": np.arange(5) > 2, "people": 0.5, "stage": "modèle"}

    with Database(postgres).connect(write=True) as connection:
        table.create(connection)
        bulk.insert_columns(connection, table, columns)
        stored = bulk.fetch_rows(connection, "SELECT * FROM trial ORDER BY small")
        with pytest.raises(ValueError, match="32768"):
            bulk.insert_columns(connection, table, columns | {"small": np.arange(5) + 32_764})

    assert stored == [{"small": n, "flag": n > 2, "people": 0.5, "stage": "modèle"} for n in range(5)]


@pytest.mark.parametrize("statement", ["SELECT pg_sleep(60)", "COPY trial TO STDOUT", "COPY trial FROM STDIN"])
def test_ctrl_c_with_a_statement_under_way_is_not_taken_for_a_fault_of_the_server(postgres, statement):
    with pytest.raises(KeyboardInterrupt), Database(postgres).connect(write=True) as connection, connection.begin():
        connection.exec_driver_sql("CREATE TABLE trial AS SELECT generate_series(1, 1000) AS n")
        bulk.driver_of(connection).pgconn.send_query(statement.encode())
        time.sleep(0.2)
        raise KeyboardInterrupt
