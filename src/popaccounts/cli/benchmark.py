"""The `benchmark` command, which measures speed and memory and prints each figure beside its target."""

import os
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from popaccounts.cli.output import print_grid, progress, say
from popaccounts.errors import InputError

if TYPE_CHECKING:
    from popaccounts.benchmark.measures import Measure

app = typer.Typer()


class Part(StrEnum):
    """What --only can choose. Each member, in lower case, names a method of `Benchmark`."""

    RUN = "run"
    MODEL = "model"
    HAZARDS = "hazards"
    GROWTH = "growth"
    TEN_RUNS = "ten-runs"
    SCALE = "scale"
    FLOWS = "flows"
    HELP = "help"
    VERIFY = "verify"
    SQL = "sql"
    OUTPUTS = "outputs"
    SERVE = "serve"
    PROJECTION = "projection"
    SOLVE = "solve"
    COMPONENTS = "components"
    DRAWS = "draws"


@app.command()
def benchmark(
    only: Annotated[list[Part] | None, typer.Option(help="Measure just this. May be repeated.")] = None,
    regions: Annotated[int, typer.Option(min=10, max=2000, help="The size of the synthetic country.")] = 320,
    repeats: Annotated[int, typer.Option(min=1, help="How often a run is timed. The best time counts.")] = 3,
    study: Annotated[list[Path] | None, typer.Option(help="Also time this study's folder. May be repeated.")] = None,
    components: Annotated[Path | None, typer.Option(help="Also time this file, against the first --study.")] = None,
    draws: Annotated[Path | None, typer.Option(help="Also time ensembles of the study in this folder.")] = None,
    outputs: Annotated[Path | None, typer.Option(help="Also time the report and workbook of this study.")] = None,
    postgres: Annotated[str | None, typer.Option(help="Also time a run into this empty PostgreSQL database.")] = None,
) -> None:
    """Time a synthetic country, beside DuckDB and numpy. Takes half an hour, and several GB of disk."""
    from tempfile import TemporaryDirectory

    from popaccounts.benchmark.measures import Benchmark

    if components and not study:
        raise InputError("--components is timed against a study of the same regions. Name its folder with --study.")
    _check([*(study or []), *filter(None, [components, outputs])], postgres)
    measures: list[Measure] = []
    with TemporaryDirectory(prefix="popaccounts-benchmark-") as folder, progress() as update:
        update("writing and running the country")
        bench = Benchmark(Path(folder), regions, repeats)
        description = bench.describe()
        parts = [(part.value, getattr(bench, part.name.lower())()) for part in dict.fromkeys(only or Part)]
        parts += [(str(path), bench.own_study(path)) for path in study or []]
        parts += [(str(components), bench.own_components(components, study[0]))] if components and study else []
        parts += [(f"draws of {draws}", bench.own_draws(draws))] if draws else []
        parts += [(f"outputs of {outputs}", bench.own_outputs(outputs))] if outputs else []
        parts += [("PostgreSQL", bench.postgres(postgres))] if postgres else []
        for name, part in parts:
            update(f"measuring {name}")
            measures += part
    say(f"{description}\nMeasured on {os.cpu_count()} cores.\n")
    header = ["measure", "", "against", "", "ratio", "at most", ""]
    print_grid(header, [_row(measure) for measure in measures], [False, True, False, True, True, True, False])


def _check(studies: list[Path], postgres: str | None) -> None:
    """Refuse a bad study or database now, before minutes of work and before anything is written to a server."""
    import popaccounts
    from popaccounts.store.database import Database

    if os.name != "posix":
        raise InputError("The benchmark reads peak memory as Linux and macOS report it. On Windows, run it in WSL.")
    for study in studies:
        popaccounts.check(study)
    if postgres and not (Database(postgres).is_postgres and popaccounts.db_status(db=postgres).state == "empty"):
        raise InputError("Give --postgres the URL of an empty PostgreSQL database. The run stays in it.")


def _row(measure: "Measure") -> list[str]:
    def amount(value: float | None) -> str:
        digits = 0 if measure.unit != "s" else 1 if (value or 0) >= 1 else 3
        return "" if value is None else f"{value:,.{digits}f} {measure.unit}".strip()

    ratio = "" if measure.ratio is None else f"{measure.ratio:.2f}"
    most = amount(measure.most) if measure.ratio is None or measure.most is None else f"{measure.most:.3g}"
    verdict = {True: "met", False: "MISSED", None: ""}[measure.is_met]
    return [measure.what, amount(measure.value), measure.against, amount(measure.reference), ratio, most, verdict]
