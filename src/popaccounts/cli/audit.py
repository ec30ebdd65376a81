"""The commands that let a user check a run: they trace one cell or one indicator, or recompute all."""

from enum import StrEnum
from typing import Annotated, Any

import typer

import popaccounts
from popaccounts.cli.options import CohortOption, Db, PeriodOption, Run, SexOption
from popaccounts.cli.output import bullets, print_grid, print_json, say

app = typer.Typer()

TREE_DEPTH, INDICATOR_DEPTH, JSON_DEPTH = 4, 2, 8


class TreeFormat(StrEnum):
    """How `explain` prints: as an indented tree, or as JSON."""

    TREE = "tree"
    JSON = "json"


@app.command()
def explain(
    origin: Annotated[
        str, typer.Option(help="Where the people started: a region's code or name, external, pool or adjustment.")
    ],
    destination: Annotated[str, typer.Option(help="Where they survived or died.")],
    final_state: Annotated[str, typer.Option(help="survived or died.")],
    period: PeriodOption = None,
    sex: SexOption = None,
    cohort: CohortOption = None,
    initial_state: Annotated[str | None, typer.Option(help="In an all-ages account: existed, or born.")] = None,
    final_age: Annotated[
        str | None, typer.Option(help="In the age-group model: the age at the end or at death.")
    ] = None,
    depth: Annotated[int | None, typer.Option(min=0, max=50, help="Levels to open. Default: 4, or 8 in JSON.")] = None,
    output: Annotated[TreeFormat, typer.Option("--format", help="How to print it.")] = TreeFormat.TREE,
    run: Run = None,
    db: Db = None,
) -> None:
    """Show how one cell came about. The tree goes down to the lines of the source files."""
    tree = popaccounts.explain(
        origin=origin,
        destination=destination,
        final_state=final_state,
        period=period,
        sex=sex,
        cohort=cohort,
        initial_state=initial_state,
        final_age=final_age,
        depth=depth if depth is not None else JSON_DEPTH if output == TreeFormat.JSON else TREE_DEPTH,
        run=run,
        db=db,
    )
    if output == TreeFormat.JSON:
        print_json(tree)
        return
    say(f"{tree['notation']} = {tree['value']:,.10g}: people who {tree['name'].replace('born in', 'were born in')}")
    if "standard_error" in tree:
        error, low, high = (f"{tree[key]:,.2f}" for key in ("standard_error", "low_80", "high_80"))
        say(f"Standard error {error}, from the tables' stated errors. 80% interval: {low} to {high}.")
    for key in ("description", "method_equation"):
        if key in tree:
            say(tree[key])
    say()
    _print_node(tree, "", "")
    steps = (
        f"{'balanced' if s['stage'] == 'balance' else s['iteration']}: {s['people']:,.10g}" for s in tree["history"]
    )
    if tree["history"]:
        say(f"\nBy iteration  {'   '.join(steps)}")
    if tree["findings"]:
        say("Findings")
        bullets([f"{finding['region'] or 'all regions'}: {finding['message']}" for finding in tree["findings"]])
    if _is_cut(tree):
        say("Lines that end in ... have more below them. --depth opens more levels.")


@app.command()
def explain_indicator(
    name: Annotated[
        str, typer.Argument(help="Like median_age, total_fertility_rate, life_expectancy_female, people or births.")
    ],
    region: Annotated[
        str | None, typer.Option(help="A region, or a group of regions. Default: the whole study.")
    ] = None,
    year: Annotated[int | None, typer.Option(help="The year of a population, or the last of a period.")] = None,
    period: PeriodOption = None,
    sex: Annotated[str | None, typer.Option(help="For people: female or male.")] = None,
    age: Annotated[str | None, typer.Option(help="For people: an age group, like 20-24.")] = None,
    depth: Annotated[int | None, typer.Option(min=0, max=50, help="Levels to open. Default: 2, or 8 in JSON.")] = None,
    output: Annotated[TreeFormat, typer.Option("--format", help="How to print it.")] = TreeFormat.TREE,
    run: Run = None,
    db: Db = None,
) -> None:
    """Show how an indicator follows from the accounts. With draws, it also shows what the interval rests on."""
    depth = depth if depth is not None else JSON_DEPTH if output == TreeFormat.JSON else INDICATOR_DEPTH
    tree = popaccounts.explain_indicator(
        name, region=region, year=year, period=period, sex=sex, age=age, depth=depth, run=run, db=db
    )
    if output == TreeFormat.JSON:
        print_json(tree)
        return
    _print_node(tree, "", "")
    if "standard_error" in tree:
        say(f"\nIts 95% confidence interval is {tree['low_95']:.2f} to {tree['high_95']:.2f}, at 1.96 errors.")
        _print_node(tree["standard_error"], "", "")
    if "interval" in tree:
        _print_interval(tree["value"], tree["interval"])
    if any(map(_is_cut, [tree, tree.get("standard_error", {}), *tree.get("interval", {}).get("walks", [])])):
        say("Lines that end in ... have more below them. --depth opens more levels.")


def _print_interval(central: float, interval: dict[str, Any]) -> None:
    say(
        f"\nThat is the central figure. Its interval is from {interval['draws']:,} draws, with seed {interval['seed']}."
    )
    figures = {"central": central} | {
        key: interval[key] for key in ("low_95", "low_80", "median", "high_80", "high_95")
    }
    print_grid(list(figures), [[f"{value:,.1f}" for value in figures.values()]], [True] * len(figures))
    say("\nThe draws differ by chance in events, by errors in the base rates, by past gaps, and by these random walks.")
    for walk in interval["walks"]:
        _print_node(walk, "", "")


def _print_node(node: dict[str, Any], first: str, rest: str) -> None:
    symbol = f"{node['symbol']} = " if "symbol" in node else ""
    equation = f" = {node['equation']}" if "equation" in node else ""
    ending = " ..." if node.get("truncated") else " (explained elsewhere)" if node.get("repeated") else ""
    method = f" [{node['method']}]" if "method" in node else ""
    cells = f": {node['cells']}" if "cells" in node else ""
    say(f"{first}{symbol}{node['value']:,.10g}{equation}   {node['name']}{cells}{method}{ending}")
    children = node.get("children", [])
    for child in children:
        is_last = child is children[-1]
        _print_node(child, rest + ("`- " if is_last else "|- "), rest + ("   " if is_last else "|  "))


def _is_cut(node: dict[str, Any]) -> bool:
    return bool(node.get("truncated")) or any(map(_is_cut, node.get("children", [])))


@app.command()
def verify(run: Run = None, db: Db = None) -> None:
    """Check all that a run stored. It is recomputed in SQL, held to the model, and held to its checksums."""
    result = popaccounts.verify(db=db, run=run)
    checks = [check for check in result.checks if check.checked or check.failed]
    print_grid(
        ["check", "by", "compared", "failed"],
        [[c.title, c.level, f"{c.checked:,}", f"{c.failed:,}"] for c in checks],
        [False, False, True, True],
    )
    bullets(result.limits)
    for check in checks:
        if check.failed:
            say(f"\n{check.title}")
            more = check.failed - len(check.failures)
            bullets(check.failures + [f"and {more:,} more."] * (more > 0))
    if not result.passed:
        raise popaccounts.RunError(f"Run {result.run_id} does not agree with what it was computed from.")
    figures = sum(check.checked for check in checks if check.level == "SQL")
    extent = f"{result.cells:,} cells" if result.cells else f"{figures:,} figures"
    say(f"Run {result.run_id} is verified: {extent} checked.")
