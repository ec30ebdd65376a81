"""The commands that take a study from its files to stored accounts.

In the order of use, they are `init`, `check`, `load` and `run`. `demo` runs the bundled studies, `resume` finishes an
interrupted run, and `delete` removes one.
"""

import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import popaccounts
from popaccounts.cli import layouts
from popaccounts.cli.layouts import counted
from popaccounts.cli.options import Assignments, Cluster, Cores, Db, Folder, Strict
from popaccounts.cli.output import bullets, progress, say, warn
from popaccounts.errors import some
from popaccounts.resources import bundled

if TYPE_CHECKING:
    from popaccounts.store.deletion import Doomed

app = typer.Typer()

DEMO_REPORT = "popaccounts-demo.html"
DEMO_FILE = "synthetic_components.csv"
DEMO_MAP = "synthetic_components.geojson"
NEXT_STEPS = (
    "popaccounts show accounts --run east_anglia{db}",
    "popaccounts show growth --period 2015-2020 --sex female{db}",
    'popaccounts sql "SELECT year, sum(people) FROM v_populations WHERE run_id = {run} GROUP BY 1 ORDER BY 1"{db}',
    "popaccounts run synthetic_components.csv{db}",
    "popaccounts run synthetic --set projection.periods=6 --scenario low_immigration{db}",
    "popaccounts init my_study",
)


@app.command()
def demo(db: Db = None) -> None:
    """Run the bundled studies. Writes a report and a components file, and shows what to try next."""
    with progress() as update:
        *others, last = popaccounts.demo(db=db, report=DEMO_REPORT, progress=update)
    for summary in others:
        say(f"Run {summary.run_id}, {summary.name}: {summary.title}")
    layouts.print_summary(last)
    say(f"\nWrote {DEMO_REPORT}, with charts of the synthetic study. Open it in a browser.")
    with suppress(FileExistsError), Path(DEMO_FILE).open("xb") as copy:
        copy.write((bundled("seed_data") / DEMO_FILE).read_bytes())
        say(f"Wrote {DEMO_FILE}, invented figures in the layout that an office publishes.")
    with suppress(FileExistsError), Path(DEMO_MAP).open("xb") as copy:
        copy.write((bundled("seed_data") / DEMO_MAP).read_bytes())
        say(f"Wrote {DEMO_MAP}, an invented map. A map that is named after a file goes into its report.")
    say("\nTry next")
    for command in NEXT_STEPS:
        say("  " + command.format(run=last.run_id, db=f" --db {shlex.quote(db)}" if db and "://" not in db else ""))


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="A new or empty folder, or one with your tables.")],
    db: Db = None,
) -> None:
    """Start a study. An empty folder gets a small working one to edit; a folder of tables gets its study.toml."""
    files = popaccounts.init(folder)
    if len(files) == 1:
        say(f"Wrote {files[0]} for the tables in that folder:\n")
        say(files[0].read_text(encoding="utf-8").partition("\n\n")[2].strip())
        say(f"\nRead its comments, and edit it if need be. Then: popaccounts check {shlex.quote(folder)}")
        return
    say(f"Wrote a synthetic study to {folder}: {', '.join(path.name for path in files)}.")
    say("Put your own figures in its tables, and say in study.toml when their ages were measured.")
    say(f"Then: popaccounts check {shlex.quote(folder)}")


@app.command()
def check(study: Folder, assignments: Assignments = None, strict: Strict = False, db: Db = None) -> None:
    """List every problem in a study's inputs. Writes nothing."""
    from popaccounts.api.running import refuse_doubts

    checked = popaccounts.check(study, settings=_overrides(assignments))
    say(
        f"{checked.name} {'can run, with findings' if checked.findings else 'has no problems'}: "
        f"{counted(len(checked.regions), 'region')} and "
        f"{counted(len(checked.periods), 'period')}, for the {checked.model} model."
    )
    for reading in checked.readings:
        say(f"\n{reading.table}, from {reading.file}")
        totals = [f"{period}: {total:,.0f}" for period, total in reading.totals.items()]
        shown = totals if len(totals) <= 6 else [*totals[:3], "...", *totals[-3:]]
        bullets([reading.how, reading.dimensions] + ["totals " + "; ".join(shown)] * bool(totals))
    warn("\nWhat a run would assume")
    bullets(checked.notes, warn)
    if checked.findings:
        warn("\nFindings")
        bullets([f"{finding.kind}: {finding.message}" for finding in checked.findings], warn)
    if strict:
        refuse_doubts(checked.name, checked.findings)


@app.command()
def load(study: Folder, assignments: Assignments = None, db: Db = None) -> None:
    """Store a study's inputs, without running it."""
    loaded = popaccounts.load(study, db=db, settings=_overrides(assignments))
    if loaded.is_new:
        say(f"Stored {loaded.name} as version {loaded.version}.")
    else:
        say(f"{loaded.name} is unchanged since version {loaded.version}.")


@app.command()
def run(
    study: Annotated[
        str, typer.Argument(metavar="STUDY", help="A study's folder or a components file, or a stored study's name.")
    ],
    assignments: Assignments = None,
    scenario: Annotated[str | None, typer.Option(help="A scenario of study.toml, for the projection.")] = None,
    name: Annotated[str | None, typer.Option(help="A name for the run. Default: the study's.")] = None,
    strict: Strict = False,
    cluster: Cluster = None,
    workers: Cores = None,
    db: Db = None,
) -> None:
    """Estimate the accounts of a study."""
    from popaccounts.api.running import refuse_findings

    with progress() as update:
        summary = popaccounts.run(
            study,
            db=db,
            settings=_overrides(assignments),
            scenario=scenario,
            name=name,
            progress=update,
            cluster=cluster,
            workers=workers,
        )
    layouts.print_summary(summary)
    if strict:
        refuse_findings(summary)


@app.command()
def resume(
    run: Annotated[str | None, typer.Option(help="A run's id or name. Default: the latest interrupted run.")] = None,
    strict: Strict = False,
    cluster: Cluster = None,
    workers: Cores = None,
    db: Db = None,
) -> None:
    """Finish a run that was interrupted."""
    from popaccounts.api.running import refuse_findings

    with progress() as update:
        summary = popaccounts.resume(db=db, run=run, progress=update, cluster=cluster, workers=workers)
    layouts.print_summary(summary)
    if strict:
        refuse_findings(summary)


@app.command()
def delete(
    run: Annotated[str, typer.Option(help="A run's id, or a name for the latest run of that name.")], db: Db = None
) -> None:
    """Remove a run. Its study, and other runs, stay."""
    say(f"Deleted run {popaccounts.delete(run, db=db, before=_announce)}.")


def _announce(doomed: "Doomed") -> None:
    """Say which run goes, since its name will mean another once it has gone. At a terminal, ask first."""
    if doomed.namesakes:
        warn(f"Runs {some(map(str, [doomed.run_id, *reversed(doomed.namesakes)]))} are all named {doomed.name}.")
        is_watched = sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()
        if is_watched and not typer.confirm(f"Delete the latest, run {doomed.run_id}?", err=True):
            raise popaccounts.InputError("Nothing was deleted. Give --run an id; 'popaccounts runs' lists them.")
    warn(f"Deleting run {doomed.run_id}, {doomed.name}. If this is interrupted, repeat it with --run {doomed.run_id}.")


def _overrides(assignments: list[str] | None) -> dict[str, Any]:
    from popaccounts.study.settings_file import parse_assignments

    return parse_assignments(assignments or [])
