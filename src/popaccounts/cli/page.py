"""The commands that show runs in a browser: `report` writes one as a file, and `serve` shows all in full detail."""

import sys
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
    region: Annotated[
        str | None, typer.Option(help="Open on this region, and keep its detail. A code or a name.")
    ] = None,
) -> None:
    """Write a run as one HTML file. It has charts and the accounts, and works offline."""
    path = popaccounts.report(out, db=db, run=run, region=region)
    say(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB). Open it in a browser.")


@app.command()
def serve(
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="Default: 8642, or any that is free.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    db: Db = None,
) -> None:
    """Browse every run in full detail. The pages are served to this machine alone, until Ctrl-C."""
    import webbrowser
    from threading import Thread

    from popaccounts.api import serving

    def ready(address: str) -> None:
        say(f"Serving the runs at {address}\nCtrl-C stops it.")
        sys.stdout.flush()
        if not no_browser:
            # Some browsers do not return until they are closed.
            Thread(target=webbrowser.open, args=[address], daemon=True).start()

    serving.serve(db, port, ready)
