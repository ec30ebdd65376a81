"""The `backtest` command, which prints how well a study would have projected its own past."""

from typing import TYPE_CHECKING, Annotated

import typer

import popaccounts
from popaccounts.cli.options import Assignments, Cluster, Cores, Db, Folder, Format, Output
from popaccounts.cli.output import bullets, print_grid, print_table, progress, warn

if TYPE_CHECKING:
    import pyarrow as pa

app = typer.Typer()

FIGURES = {"total_error": ".2f", "age_error": ".2f", "bias": "+z.2f", "coverage": ".0f", "regions": ",.0f"}
"""How the columns of means are rounded for reading."""


@app.command()
def backtest(
    study: Folder,
    horizon: Annotated[
        int | None, typer.Option(metavar="N", help="The most periods ahead. Default: as far as the stocks go.")
    ] = None,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="size|age|region|origin", help="Split the errors by this too. May be repeated."),
    ] = None,
    assignments: Assignments = None,
    output: Output = Format.TABLE,
    cluster: Cluster = None,
    workers: Cores = None,
    db: Db = None,
) -> None:
    """Project from past years and compare. Gives the errors beside those of two simple rules, and writes nothing."""
    from popaccounts.study.settings_file import parse_assignments

    settings = parse_assignments(assignments or [])
    with progress() as update:
        errors = popaccounts.backtest(
            study, horizon=horizon, by=by, settings=settings, progress=update, cluster=cluster, workers=workers
        )
    if output == Format.TABLE:
        _print_rounded(errors)
    else:
        print_table(errors, output)
    warn("\nNotes")
    bullets(errors.schema.metadata[b"notes"].decode().splitlines(), warn)


def _print_rounded(errors: "pa.Table") -> None:
    rows = [
        ["" if value is None else format(value, FIGURES.get(name, "")) for name, value in row.items()]
        for row in errors.to_pylist()
    ]
    print_grid(errors.column_names, rows, [str(kind) != "string" for kind in errors.schema.types])
