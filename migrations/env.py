"""Runs the migrations on the connection that `popaccounts db upgrade` supplies.

Alembic executes this file for every upgrade. In one transaction it drops the views, applies the revisions, adds any
new codes to the lookup tables, and creates today's views.
"""

from alembic import context
from alembic.ddl.impl import DefaultImpl
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.schema import CreateColumn

from popaccounts.store import schema, views


class DuckDBImpl(DefaultImpl):
    """Alembic knows no DuckDB, and its PostgreSQL implementation breaks changes of type there."""

    __dialect__ = "duckdb"
    transactional_ddl = True


@compiles(CreateColumn, "duckdb")
def with_compression(element, compiler, **options):
    """Returns a column's definition for DuckDB, with the compression that its `info` asks for, if any."""
    method = element.element.info.get("compression")
    return compiler.visit_create_column(element, **options) + (f" USING COMPRESSION {method}" if method else "")


connection = context.config.attributes["connection"]
context.configure(connection=connection, target_metadata=schema.metadata)
with context.begin_transaction():
    # Views would block changes to the tables that they read.
    views.drop_views(connection)
    context.run_migrations()
    views.fill_lookups(connection)
    views.create_views(connection)
