"""Asks a PostgreSQL server what a schema holds, and whether the user may see it.

The standard `information_schema` lists only what the user has rights to, so to a user with none a full database looks
empty. The server's own catalogue lists everything.
"""

import sqlalchemy as sa

ACCOUNTS = frozenset({"alembic_version", "studies", "runs", "cells"})
"""The tables by which a database of accounts is known."""

# What an extension such as pg_stat_statements or PostGIS has put in the schema is nobody's data.
_RELATIONS = """
    SELECT c.relname, has_table_privilege(c.oid, 'SELECT')
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = current_schema() AND c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT EXISTS (
        SELECT FROM pg_depend d WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e')"""

_BARRED = """
    SELECT n.nspname
    FROM unnest(string_to_array(current_setting('search_path'), ',')) WITH ORDINALITY path (entry, place)
    JOIN pg_namespace n ON trim(replace(path.entry, '$user', current_user), ' "') = n.nspname
    ORDER BY path.place LIMIT 1"""


def relations(connection: sa.Connection) -> dict[str, bool]:
    """The tables and views of the current schema, each with whether the user may read it."""
    return dict(connection.exec_driver_sql(_RELATIONS).tuples().all())


def barred_schema(connection: sa.Connection) -> str | None:
    """The first schema of the search path, if the user may not use it. The server passes over it in silence."""
    query = f"SELECT nspname FROM ({_BARRED}) first WHERE nspname IS DISTINCT FROM current_schema()"
    found: str | None = connection.exec_driver_sql(query).scalar()
    return found
