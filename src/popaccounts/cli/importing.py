"""The `import-abm` command, which makes a study from a data file of the 1981 program and lists what it assumed."""

import shlex
from typing import Annotated

import typer

import popaccounts
from popaccounts.cli.output import bullets, say, warn

app = typer.Typer()


@app.command("import-abm")
def import_abm(
    deck: Annotated[str, typer.Argument(metavar="DECK", help="The data file, in free or fixed format.")],
    out: Annotated[str, typer.Option(metavar="FOLDER", help="A new or empty folder for the study.")],
) -> None:
    """Turn a data file of the 1981 ABM program into a study."""
    imported = popaccounts.import_abm(deck, out=out)
    say(f"Wrote a study to {out}: {', '.join(path.name for path in imported.files)}.")
    warn("Assumed or dropped")
    bullets(imported.notes, warn)
    say(f"Next: popaccounts run {shlex.quote(out)}")
