"""Arguments and flags that several commands share, declared once so that their spelling and help agree."""

from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    """How a table is printed: in aligned columns for reading, or as CSV or JSON for another program."""

    TABLE = "table"
    CSV = "csv"
    JSON = "json"


Db = Annotated[
    str | None,
    typer.Option(help="A DuckDB file or a SQLAlchemy URL. Default: $POPACCOUNTS_DB, else accounts.duckdb."),
]
Folder = Annotated[str, typer.Argument(metavar="STUDY", help="A folder with study.toml, or a components file.")]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a setting. May be repeated.")
]
Run = Annotated[str | None, typer.Option("--run", help="A run's id or name. Default: the latest complete run.")]
PeriodOption = Annotated[str | None, typer.Option(help="Like 1996-2001.")]
SexOption = Annotated[str | None, typer.Option(help="female, male or all.")]
CohortOption = Annotated[str | None, typer.Option(help="Ages at the start of the period, like 20-24, or born.")]
Output = Annotated[Format, typer.Option("--format", help="How to print the result.")]
Strict = Annotated[bool, typer.Option("--strict", help="Exit with status 1 if there are findings.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Make the draws on the Dask cluster whose scheduler is here.")
]
Cores = Annotated[
    int | None, typer.Option("--workers", min=1, help="How many processes make the draws. Default: one for each core.")
]
