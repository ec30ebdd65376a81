import pytest

REFUSED = (
    "DELETE FROM sexes",
    "CREATE TEMP TABLE t AS SELECT 1",
    "SELECT nextval('run_ids')",
    "SELECT 1; DELETE FROM sexes",
    "ATTACH 'other.duckdb'",
    "INSTALL httpfs",
    "SET enable_external_access = true",
    "PRAGMA enable_profiling",
    "PRAGMA import_database('.')",
    "EXPORT DATABASE 'out'",
    "COPY sexes TO 'out.csv'",
    "EXPLAIN ANALYZE DELETE FROM sexes",
    "EXPLAIN ANALYZE COPY sexes TO 'out.csv'",
    "EXPLAIN ANALYZE COPY sexes TO '{db}' (FORMAT csv)",
    "EXPLAIN (ANALYZE) COPY sexes TO '{db}.wal' (FORMAT csv)",
    "/* why */ EXPLAIN ANALYZE COPY sexes TO '{db}' (FORMAT csv)",
    "FROM 'private.csv'",
    "FROM read_text('private.csv')",
    "DESCRIBE FROM read_csv('private.csv')",
    "FROM glob('*')",
    "FROM enable_logging(storage = 'file', storage_path = '{db}.tmp/log')",
    "SELECT (SELECT count(*) FROM query('FROM checkpoint()'))",
    "SELECT CASE WHEN range = 900000 THEN error('late') END FROM range(1000000)",
    "SELEC 1",
    "",
)


@pytest.mark.parametrize("query", REFUSED)
def test_sql_refuses_with_a_message_and_changes_no_file(work, cli, query):
    (work.folder / "private.csv").write_text("word\nhush\n")
    before = {path: path.read_bytes() for path in work.folder.iterdir()}
    result = cli("sql", query.format(db=work.db))
    assert (result.status, result.out, result.err[:6], "hush" in result.err) == (2, "", "Error:", False)
    assert {path: path.read_bytes() for path in work.folder.iterdir()} == before


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("DESCRIBE v_cells", "destination"),
        ("SHOW TABLES", "v_cells"),
        ("SUMMARIZE sexes", "label"),
        ("EXPLAIN SELECT * FROM sexes", "sexes"),
        ("explain analyze FROM sexes;", "sexes"),
        ("FROM pragma_table_info('sexes')", "sex_id"),
        ("/* a sum */ SELECT sum(range) FROM range(10);", "45"),
        ("PIVOT sexes ON label IN ('female') USING count(*)", "female"),
    ],
)
def test_sql_reads(work, cli, query, expected):
    result = cli("sql", query)
    assert (result.status, expected in result.out) == (0, True), result.err
