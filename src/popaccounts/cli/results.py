"""The commands that print results without changing the database: `runs`, `show` and `sql`."""

from typing import TYPE_CHECKING, Annotated

import typer

import popaccounts
from popaccounts.cli import layouts
from popaccounts.cli.assumptions import print_assumptions
from popaccounts.cli.indicators import BY_ORIGIN, print_indicators
from popaccounts.cli.intervals import print_intervals
from popaccounts.cli.options import CohortOption, Db, Format, Output, PeriodOption, Run, SexOption
from popaccounts.cli.output import print_table, warn, worded
from popaccounts.cli.reliability import print_adjustments

if TYPE_CHECKING:
    import pyarrow as pa

app = typer.Typer()

LAYOUTS = {
    "accounts": layouts.print_accounts,
    "growth": layouts.print_growth,
    "populations": layouts.print_populations,
    "rates": layouts.print_with_names,
    "findings": layouts.print_with_names,
    "adjustments": print_adjustments,
    "assumptions": print_assumptions,
    "indicators": print_indicators,
    "intervals": print_intervals,
    "life-table": layouts.print_life_table,
}
ABSENT = {
    "assumptions": "There are no changes to show. projection.changes and scenarios make them.",
    "life-table": "There is no life table to show. Setting life_table.method makes one.",
    "intervals": "There are no intervals to show. Projected years get them with uncertainty.draws = 200.",
}


@app.command()
def runs(output: Output = Format.TABLE, db: Db = None) -> None:
    """List the runs in the database."""
    print_table(popaccounts.runs(db=db), output)


@app.command()
def show(
    what: Annotated[
        str,
        typer.Argument(
            metavar="accounts|growth|populations|rates|indicators|intervals|life-table|findings|adjustments|assumptions"
        ),
    ],
    run: Run = None,
    period: PeriodOption = None,
    sex: SexOption = None,
    cohort: CohortOption = None,
    region: Annotated[str | None, typer.Option(help="Only this region, by its code or its name.")] = None,
    output: Output = Format.TABLE,
    db: Db = None,
) -> None:
    """Print a table of results. What --period, --sex and --cohort leave open is summed."""
    table = popaccounts.show(what, db=db, run=run, period=period, sex=sex, cohort=cohort, region=region)
    from popaccounts.report.wording import Wording

    with worded(Wording.of_table(table)):
        _print_shown(table, what, region, output)


def _print_shown(table: "pa.Table", what: str, region: str | None, output: Format) -> None:
    if output == Format.TABLE and not table.num_rows:
        warn(ABSENT.get(what, f"There are no {what} to show."))
    elif output == Format.TABLE and what == "accounts" and region is not None:
        layouts.print_accounts_of_region(table)
    elif output == Format.TABLE and what in LAYOUTS:
        LAYOUTS[what](table)
    else:
        print_table(table, output)
    if what == "life-table" and table.num_rows:
        warn(BY_ORIGIN)
    if output == Format.TABLE and what == "rates" and table.num_rows:
        warn(
            "Rates are per period, and exposures are in periods lived. For a yearly rate, divide by the period's years."
        )


@app.command()
def sql(
    query: Annotated[str, typer.Argument(help="One SELECT statement.")],
    output: Output = Format.TABLE,
    db: Db = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Stop the query after this time. Default: no limit.")
    ] = None,
    memory_limit: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE",
            help="Stop the query if its work or its result needs more than half of this, like 500MB or 8GB. "
            "Default: 4GB, or half of the machine's memory if that is less.",
        ),
    ] = None,
) -> None:
    """Query the database. It cannot write, or touch other files."""
    print_table(popaccounts.sql(query, db=db, timeout=timeout, memory_limit=memory_limit), output)
