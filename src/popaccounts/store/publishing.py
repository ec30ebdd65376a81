"""Copies the views of chosen runs into plain tables of another database, for dashboards to read.

A dashboard that read the working database would lock out new runs, and would compute each view again for every chart.
A published copy avoids both. Each copy replaces the last as a whole, and never touches a table that publishing did
not write.
"""

import shutil
from pathlib import Path

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.errors import DatabaseError, InputError, some
from popaccounts.store import catalogue
from popaccounts.store.bulk import driver_of, insert_table, now
from popaccounts.store.comments import comments
from popaccounts.store.database import Database, columns_by_table, literal, take_turns
from popaccounts.store.public_views import PublicViews
from popaccounts.store.scratch import folder_beside

CONTENTS = "popaccounts_published"
"""The table that marks a copy as ours, and lists the tables that the next copy may replace."""

# Spelled as PostgreSQL's catalogue does, so that an earlier table's columns can be compared. DuckDB reads them too.
SQL_TYPES = (
    (pa.types.is_boolean, "boolean"),
    (pa.types.is_int16, "smallint"),
    (pa.types.is_int32, "integer"),
    (pa.types.is_integer, "bigint"),
    (pa.types.is_floating, "double precision"),
    (pa.types.is_decimal, "double precision"),
    (pa.types.is_date, "date"),
    (pa.types.is_timestamp, "timestamp without time zone"),
)


def publish_to_file(source: PublicViews, target: Database) -> dict[str, int]:
    """Write the views to a new DuckDB file, and rename it over `target`. Returns each table's number of rows.

    Whoever has the last copy open keeps reading it until they reconnect.
    """
    path = target.path.resolve()
    with folder_beside(path) as folder:
        _require_replaceable(path, folder)
        draft = folder / "draft.duckdb"
        with Database(draft).connect(write=True) as connection:
            with connection.begin():
                rows = _fill(connection, source, {})
            driver_of(connection).execute("CHECKPOINT")
        # Again, as building may have taken minutes.
        _require_replaceable(path, folder)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    return rows


def publish_to_server(source: PublicViews, target: Database) -> dict[str, int]:
    """Write the views to a PostgreSQL database in one transaction. Returns each table's number of rows.

    Readers see the last copy until that transaction commits.
    """
    with target.connect(write=True) as connection, connection.begin():
        take_turns(connection, "publishing")
        # A DROP that waits for one reader makes every later reader wait too.
        _execute(connection, "SET LOCAL lock_timeout = '30s'")
        tables = catalogue.relations(connection).keys()
        if barred := catalogue.barred_schema(connection):
            raise DatabaseError(f"{target}: ask the owner to GRANT USAGE, CREATE ON SCHEMA {barred} to this user.")
        if tables >= catalogue.ACCOUNTS:
            raise InputError(
                f"{target} holds the accounts itself. Give --to another database, or another schema that exists, "
                "by ending the URL like ?options=-csearch_path=dashboards."
            )
        present = columns_by_table(connection)
        ours = _listed(connection) if CONTENTS in tables else set()
        if clashes := sorted(tables & set(source.views) - ours):
            raise InputError(
                f"{target} already has {some(clashes, 3)}, which 'publish' did not write, and is left alone. "
                "Give --to another database."
            )
        for stale in sorted(ours & present.keys() - {CONTENTS, *source.views}):
            _execute(connection, f"DROP TABLE {_quoted(stale)}")
        rows = _fill(connection, source, present)
        _execute(connection, f"ANALYZE {', '.join(rows)}")
    return rows


def _require_replaceable(path: Path, scratch: Path) -> None:
    if path.with_name(f"{path.name}.wal").exists():
        # DuckDB would replay that log into the new file.
        raise InputError(f"{path} has unsaved changes in {path.name}.wal, and is left alone. Give --to another file.")
    if not path.exists():
        return
    try:
        try:
            others = _foreign_tables(path)
        except DatabaseError:
            # A dashboard that did not ask for read-only locks out other readers, but not a copy of the bytes.
            others = _foreign_tables(Path(shutil.copyfile(path, scratch / "last.duckdb")))
    except (InputError, DatabaseError):
        others = None
    if others is None:
        raise InputError(f"{path} is not a published copy, and is left alone. Give --to another file.")
    if others:
        raise InputError(
            f"{path} also holds {some(others)}, which publishing would lose. Move that, or give --to another file."
        )


def _foreign_tables(path: Path) -> list[str] | None:
    """Returns the tables that others have added to a published file, or None if it is not a published file."""
    query = """SELECT CASE WHEN table_schema = current_schema() THEN '' ELSE table_schema || '.' END || table_name
               FROM information_schema.tables WHERE table_catalog = current_database()"""
    with Database(path).connect(write=False) as connection:
        tables = set(_execute(connection, query).scalars())
        return sorted(tables - _listed(connection)) if CONTENTS in tables else None


def _listed(connection: sa.Connection) -> set[str]:
    return {CONTENTS, *_execute(connection, f"SELECT table_name FROM {CONTENTS}").scalars()}


def _fill(connection: sa.Connection, source: PublicViews, present: dict[str, dict[str, str]]) -> dict[str, int]:
    described = comments()
    rows = dict.fromkeys(source.views, 0)
    for view in rows:
        schema = source.schema(view)
        _make_empty(connection, view, schema, present.get(view))
        for batch in source.batches(view):
            insert_table(connection, view, batch)
            rows[view] += batch.num_rows
        if view in described:
            about, columns = described[view]
            _comment(connection, f"TABLE {view}", about)
            for column in columns.keys() & set(schema.names):
                _comment(connection, f"COLUMN {view}.{_quoted(column)}", columns[column])
    contents = pa.table(
        {"table_name": list(rows), "row_count": list(rows.values()), "published_at": [now()] * len(rows)}
    )
    _make_empty(connection, CONTENTS, contents.schema, present.get(CONTENTS))
    insert_table(connection, CONTENTS, contents)
    _comment(connection, f"TABLE {CONTENTS}", "The tables that 'popaccounts publish' wrote, and when, in UTC.")
    return rows


def _make_empty(connection: sa.Connection, table: str, schema: pa.Schema, earlier: dict[str, str] | None) -> None:
    columns = {column.name: next((name for fits, name in SQL_TYPES if fits(column.type)), "text") for column in schema}
    if earlier == columns:
        # Unlike DROP and TRUNCATE, DELETE blocks no reader. It also keeps grants, indexes and analysts' views.
        _execute(connection, f"DELETE FROM {table}")
        return
    if earlier is not None:
        _execute(connection, f"DROP TABLE {table}")
    _execute(connection, f"CREATE TABLE {table} ({', '.join(f'{_quoted(n)} {kind}' for n, kind in columns.items())})")


def _comment(connection: sa.Connection, subject: str, text: str) -> None:
    _execute(connection, f"COMMENT ON {subject} IS {literal(text)}")


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _execute(connection: sa.Connection, statement: str) -> sa.CursorResult[tuple[str, ...]]:
    # Without this option psycopg takes a percent sign for a parameter.
    return connection.exec_driver_sql(statement, execution_options={"no_parameters": True})
