"""Creates databases, upgrades them, and opens them only when their tables are the ones that this code expects.

Each database records the revision of its schema, a number like 0001. `reading` and `writing` compare it with ours,
and refuse a database that is older, newer or somebody else's. `upgrade` runs the migrations in between.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Literal

import sqlalchemy as sa

from popaccounts.errors import DatabaseError, InputError
from popaccounts.resources import bundled
from popaccounts.store import catalogue, schema
from popaccounts.store.bulk import driver_of
from popaccounts.store.database import Database, on_postgres, take_turns
from popaccounts.store.drafts import built_aside, remove_dead_drafts

VERSION_TABLE = "alembic_version"

GRANT = "Ask the database's owner to GRANT USAGE ON SCHEMA and SELECT ON ALL TABLES IN SCHEMA to this user."

State = Literal["missing", "empty", "current", "older", "newer", "foreign", "restricted", "forbidden"]


@dataclass(frozen=True)
class SchemaStatus:
    """How a database's schema compares with ours. `revision` is the one that it records, if any."""

    database: str
    state: State
    revision: str | None

    @property
    def message(self) -> str:
        """The state in a sentence for the user, with what to do about it."""
        return (
            self.database
            + {
                "missing": " does not exist. 'popaccounts run STUDY' or 'popaccounts db upgrade' creates it.",
                "empty": " is empty. 'popaccounts run STUDY' or 'popaccounts db upgrade' creates the tables.",
                "current": f" is up to date, at schema version {self.revision}.",
                "older": f" has schema version {self.revision}, and this popaccounts needs {schema.REVISION}. "
                "Run 'popaccounts db upgrade', which keeps a backup of a file.",
                "newer": f" has schema version {self.revision}, from a newer popaccounts than this one, "
                f"which knows {schema.REVISION}. Upgrade the package.",
                "foreign": " was not made by popaccounts, and is left alone. Give --db another file or database.",
                "restricted": " holds accounts, of which this user may read only some tables or views. With the views, "
                f"'popaccounts runs' and 'popaccounts sql' work. For the other commands: {GRANT}",
                "forbidden": f" has a schema or tables that this user may not read. {GRANT}",
            }[self.state]
        )


def status(database: Database) -> SchemaStatus:
    """Look at a database without changing it. Returns whether it is missing, empty, ours or somebody else's."""
    if not database.exists():
        return SchemaStatus(str(database), "missing", None)
    with database.connect(write=False) as connection:
        return _status(connection, database)


@contextmanager
def reading(database: Database, views_suffice: bool = False) -> Iterator[sa.Connection]:
    """Yields a connection for reading, once the database is known to have the current schema.

    With `views_suffice`, a user who may read only the views is let in. They are the same in every revision, but for
    what is added, so it does not matter that such a user cannot see the revision.
    """
    with database.connect(write=False) as connection:
        found = _status(connection, database)
        if not (views_suffice and found.state == "restricted"):
            _require_current(found)
        yield connection


@contextmanager
def writing(database: Database, create: bool = False, is_new: bool = False) -> Iterator[sa.Connection]:
    """Yields a connection for writing, with no transaction open, once the schema is known to be current.

    With `create`, a missing or empty database first gets its tables. A file that `is_new` has just been created by us.
    """
    if not database.exists():
        if not create:
            raise InputError(status(database).message)
        with creating(database):
            pass
    # Opening a file to write can change it, so somebody else's is told apart by reading.
    elif not is_new and (found := status(database)).state != "empty":
        _require_current(found)
    if not database.is_postgres:
        remove_dead_drafts(database.path)
    with database.connect(write=True) as connection:
        found = _status(connection, database)
        connection.rollback()
        if found.state == "empty" and create:
            _migrate(connection)
        else:
            _require_current(found)
        yield connection


def upgrade(database: Database) -> Path | None:
    """Bring a database to the current version. Returns the backup, if there was anything to change."""
    if (found := status(database)).state != "older":
        with writing(database, create=True):
            return None
    backup = None
    if not database.is_postgres:
        with database.connect(write=True) as connection:
            _checkpoint(connection)
        # Copied while closed: closing any handle on a file would drop this process's lock on it.
        backup = _back_up(database, f"{database.path.name}.{found.revision}")
    with database.connect(write=True) as connection:
        _migrate(connection)
    return backup


def _status(connection: sa.Connection, database: Database) -> SchemaStatus:
    if database.is_postgres:
        # A server's database may hold other schemas, which are none of our business.
        readable = catalogue.relations(connection)
        tables, is_empty = set(readable), not readable
        is_ours = tables >= catalogue.ACCOUNTS
        if (not is_ours and catalogue.barred_schema(connection)) or (is_ours and not any(readable.values())):
            return SchemaStatus(str(database), "forbidden", None)
        if is_ours and not readable[VERSION_TABLE]:
            return SchemaStatus(str(database), "restricted", None)
    else:
        query = """SELECT table_name, table_schema = current_schema() FROM information_schema.tables
                   WHERE table_catalog = current_database()"""
        everywhere = connection.exec_driver_sql(query).all()
        tables, is_empty = {name for name, in_our_schema in everywhere if in_our_schema}, not everywhere
    revision = None
    if tables >= catalogue.ACCOUNTS:
        revision = max(connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalars(), default=None)
    state: State
    if is_empty:
        state = "empty"
    elif revision is None or not re.fullmatch(r"\d{4}", revision):
        state = "foreign"
    elif revision == schema.REVISION:
        state = "current"
    else:
        known = {path.name.split("_")[0] for path in (bundled("migrations") / "versions").glob("*.py")}
        state = "older" if revision in known else "newer"
    return SchemaStatus(str(database), state, revision)


def _require_current(found: SchemaStatus) -> None:
    if found.state != "current":
        raise (InputError if found.state in ("missing", "empty", "foreign") else DatabaseError)(found.message)


def creating(database: Database) -> AbstractContextManager[None]:
    """For a `with` block: builds a file that is missing meanwhile, and keeps it only if the block succeeds."""
    return nullcontext() if database.exists() else built_aside(database, _build)


def _build(draft: Path) -> None:
    from popaccounts.store.blank_files import write_blank

    def migrate(path: Path) -> None:
        with Database(path).connect(write=True) as connection:
            _migrate(connection)

    write_blank(draft, bundled("migrations"), migrate)
    # The caller is still reading its files, so this slow import costs it little now.
    import_module("duckdb_engine")


def _back_up(database: Database, stem: str) -> Path:
    path = database.path
    names = (path.with_name(f"{stem}{f'-{number}' if number else ''}.backup") for number in range(1000))
    backup = next(name for name in names if not name.exists())
    partial = backup.with_name(f"{backup.name}.partial")
    try:
        shutil.copyfile(path, partial)
        partial.rename(backup)
    except OSError as error:
        raise DatabaseError(f"No backup could be written beside {path}: {error.strerror}. It is unchanged.") from None
    finally:
        partial.unlink(missing_ok=True)
    return backup


def _migrate(connection: sa.Connection) -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
    with connection.begin():
        take_turns(connection, "migration")
        command.upgrade(config, schema.REVISION)
    if not on_postgres(connection):
        _checkpoint(connection)


def _checkpoint(connection: sa.Connection) -> None:
    driver_of(connection).execute("CHECKPOINT")
