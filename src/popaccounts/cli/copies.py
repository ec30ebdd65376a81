"""The commands that copy results for other programs: `publish` to a database, and `export` to files."""

from typing import TYPE_CHECKING, Annotated

import typer

import popaccounts
from popaccounts.cli.options import Db
from popaccounts.cli.output import progress, say
from popaccounts.errors import some

if TYPE_CHECKING:
    from popaccounts.api.copies import Copy

app = typer.Typer()

History = Annotated[bool, typer.Option("--history", help="Add the large audit views: every iteration and input.")]


@app.command()
def publish(
    to: Annotated[str, typer.Option(metavar="FILE_OR_URL", help="A DuckDB file or a PostgreSQL URL.")],
    run: Annotated[
        list[str] | None, typer.Option(help="A run's id or name. May be repeated. Default: every complete run.")
    ] = None,
    history: History = False,
    db: Db = None,
) -> None:
    """Copy the views for dashboards. They become tables in a database that can be kept open."""
    with progress() as tell:
        tell("publishing")
        copy = popaccounts.publish(to, db=db, run=run, history=history)
    _describe("Published", copy)


@app.command()
def export(
    out: Annotated[str, typer.Option(metavar="PATH", help="A folder, or for xlsx a file.")],
    format: Annotated[str | None, typer.Option(help="parquet, csv or xlsx.")] = None,
    run: Annotated[
        list[str] | None, typer.Option(help="A run's id or name. May be repeated. Default: the latest complete run.")
    ] = None,
    history: History = False,
    whole_people: Annotated[
        bool, typer.Option("--whole-people", help="Round the cells to whole people, keeping row and column sums.")
    ] = False,
    db: Db = None,
) -> None:
    """Write results as Parquet, CSV or a workbook."""
    with progress() as tell:
        tell("exporting")
        copy = popaccounts.export(out, format=format, db=db, run=run, history=history, whole_people=whole_people)
    _describe("Exported", copy)


def _describe(done: str, copy: "Copy") -> None:
    runs = f"run{'s' * (len(copy.run_ids) > 1)} {some(map(str, copy.run_ids), 12)}"
    filled = sum(map(bool, copy.rows.values()))
    say(f"{done} {runs} to {copy.place}: {sum(copy.rows.values()):,} rows in {filled} tables.")
    if copy.whole_people:
        say("Cells are rounded to whole people, and populations and components are their sums. The notes say more.")
    for omission in copy.omissions:
        say(omission)
    if copy.left_out:
        say(f"Left out for their size: {', '.join(copy.left_out)}. --history adds them.")
    if copy.neutralised:
        say(
            f"{copy.neutralised:,} text values looked like spreadsheet formulas, and have an apostrophe in front. "
            "Parquet and xlsx keep them as they are."
        )
