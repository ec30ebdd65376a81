"""The functions that look after a database: checking and upgrading its schema, and deleting runs.

The schema is the set of tables and views. A database made by an older release may need an upgrade before use.
"""

from collections.abc import Callable
from pathlib import Path

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError
from popaccounts.store import versions
from popaccounts.store.database import Database
from popaccounts.store.deletion import Doomed, choose_run, delete_run
from popaccounts.store.versions import SchemaStatus


def db_status(*, db: Place | None = None) -> SchemaStatus:
    """Find whether the database has the schema that this version needs, without changing it.

    The result has a `state`, the schema's `revision`, and a `message` that says what to do.
    """
    return versions.status(Database(db))


def db_upgrade(*, db: Place | None = None) -> Path | None:
    """Create the schema in a new database, or bring an older one up to date.

    A DuckDB file is copied before it is migrated. Returns the path of that backup, or None if none was made.
    """
    return versions.upgrade(Database(db))


def delete(run: int | str, *, db: Place | None = None, before: Callable[[Doomed], None] | None = None) -> int:
    """Remove the run with this id, or the latest with this name, and return its id. Its study stays.

    `before` is called before anything is removed, with the chosen `run_id`, its `name`, and the ids of its `namesakes`.
    It may raise an exception to keep the run.
    """
    if run is None:
        # Other verbs take None for the latest run, which must never be deleted by default.
        raise InputError("Name the run to delete. 'popaccounts runs' lists them.")
    with versions.writing(Database(db)) as connection:
        doomed = choose_run(connection, run)
        if before:
            before(doomed)
        delete_run(connection, doomed.run_id)
    return doomed.run_id
