import pytest

import popaccounts
from popaccounts.store.comments import comments

DUCKDB = """
SELECT v.view_name, v.comment AS about, c.column_name, c.comment AS meaning
FROM duckdb_views() v JOIN duckdb_columns() c ON c.table_oid = v.view_oid
WHERE starts_with(v.view_name, 'v_') ORDER BY c.column_index
"""
POSTGRES = """
SELECT CAST(v.relname AS TEXT) AS view_name, obj_description(v.oid, 'pg_class') AS about,
       CAST(c.attname AS TEXT) AS column_name, col_description(v.oid, c.attnum) AS meaning
FROM pg_class v JOIN pg_attribute c ON c.attrelid = v.oid
WHERE v.relkind = 'v' AND starts_with(v.relname, 'v_') ORDER BY c.attnum
"""


@pytest.mark.parametrize(
    ("fixture", "query"), [("empty_database", DUCKDB), ("postgres", POSTGRES)], ids=["duckdb", "postgres"]
)
def test_every_view_and_column_has_its_comment(request, fixture, query):
    db = request.getfixturevalue(fixture)
    if fixture == "postgres":
        popaccounts.db_upgrade(db=db)
    rows = popaccounts.sql(query, db=db).to_pylist()
    assert [(row["view_name"], row["column_name"]) for row in rows if not (row["about"] and row["meaning"])] == []
    written = comments()
    assert {row["view_name"] for row in rows} == written.keys()
    for row in rows:
        about, meanings = written[row["view_name"]]
        assert (row["about"], row["meaning"]) == (about, meanings[row["column_name"]])


def test_a_view_can_give_a_column_its_own_meaning():
    found = comments()
    assert "infants" in found["v_components_of_growth"][1]["births"]
    assert "parents" in found["v_vital_rates"][1]["births"]
