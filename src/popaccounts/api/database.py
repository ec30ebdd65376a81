"""Verbs that look after the database."""

from pathlib import Path

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError
from popaccounts.store import versions
from popaccounts.store.database import Database
from popaccounts.store.deletion import delete_run
from popaccounts.store.versions import SchemaStatus


def db_status(*, db: Place | None = None) -> SchemaStatus:
    """Whether the database has the schema that this version needs."""
    return versions.status(Database(db))


def db_upgrade(*, db: Place | None = None) -> Path | None:
    """Create the schema, or migrate it. Returns the backup of a file that was migrated."""
    return versions.upgrade(Database(db))


def delete(run: int | str, *, db: Place | None = None) -> int:
    """Remove a run, by its id or as the latest of its name. Returns its id. Its study stays."""
    if run is None:
        # Other verbs take None for the latest run, which must never be deleted by default.
        raise InputError("Name the run to delete. 'popaccounts runs' lists them.")
    with versions.writing(Database(db)) as connection:
        return delete_run(connection, run)
