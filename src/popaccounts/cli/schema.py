"""The commands `db status` and `db upgrade`, which check and update a database's tables and views."""

import typer

import popaccounts
from popaccounts.cli.options import Db
from popaccounts.cli.output import say

app = typer.Typer(help="Look at or migrate the database's schema.", no_args_is_help=True)


@app.command()
def status(db: Db = None) -> None:
    """Say whether the database has the schema that this version needs."""
    found = popaccounts.db_status(db=db)
    if found.state == "foreign":
        raise popaccounts.InputError(found.message)
    if found.state in ("newer", "forbidden"):
        raise popaccounts.DatabaseError(found.message)
    say(found.message)


@app.command()
def upgrade(db: Db = None) -> None:
    """Create the schema, or migrate it, keeping a backup of the file."""
    if backup := popaccounts.db_upgrade(db=db):
        say(f"The database as it was is kept in {backup}.")
    say(popaccounts.db_status(db=db).message)
