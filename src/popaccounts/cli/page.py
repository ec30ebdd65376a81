"""The `report` command, which writes a run as one HTML file."""

from typing import Annotated

import typer

import popaccounts
from popaccounts.cli.options import Db, Run
from popaccounts.cli.output import say

app = typer.Typer()


@app.command()
def report(
    out: Annotated[str, typer.Option(metavar="FILE.html", help="The file to write, or to replace.")],
    run: Run = None,
    db: Db = None,
) -> None:
    """Write a run as one HTML file. It has charts and the accounts, and works offline."""
    path = popaccounts.report(out, db=db, run=run)
    say(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
