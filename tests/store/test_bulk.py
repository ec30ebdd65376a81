import pytest
from support import SEEDS

import popaccounts
from popaccounts.store import bulk
from popaccounts.store.database import Database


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
