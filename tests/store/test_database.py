import subprocess
import sys

import pytest
import sqlalchemy as sa
from alembic.script import ScriptDirectory

import popaccounts
from popaccounts.resources import bundled
from popaccounts.store import schema
from popaccounts.store.database import Database

DESCRIPTIONS = (
    """SELECT table_name, column_name, column_index, data_type, is_nullable FROM duckdb_columns()
       WHERE table_name IN (SELECT table_name FROM duckdb_tables()) AND table_name <> 'alembic_version'""",
    "SELECT table_name, constraint_text FROM duckdb_constraints() WHERE table_name <> 'alembic_version'",
    "SELECT sequence_name FROM duckdb_sequences()",
)


def test_the_migrations_make_the_tables_of_the_models(work):
    """Alembic's own comparison reports false differences on DuckDB, so two catalogues are compared."""
    with Database(work.folder / "models.duckdb").connect(write=True) as connection:
        for item in (schema.study_ids, schema.run_ids):
            connection.execute(sa.schema.CreateSequence(item))
        for table in schema.metadata.sorted_tables:
            connection.execute(sa.schema.CreateTable(table))
        for query in DESCRIPTIONS:
            from_models = sorted(map(tuple, connection.exec_driver_sql(query)))
            assert sorted(tuple(row.values()) for row in work.rows(query)) == from_models


def test_there_is_one_head_and_the_package_names_it():
    assert ScriptDirectory(str(bundled("migrations"))).get_heads() == [schema.REVISION]


def test_a_locked_database_names_the_holder(work):
    code = f"import duckdb; held = duckdb.connect({str(work.db)!r}); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(popaccounts.DatabaseError, match=rf"is locked by .*\(PID {holder.pid}\)"):
            popaccounts.runs(db=work.db)
        holder.communicate(b"\n")
