"""The `diff` command, which prints how two runs differ in their settings, their inputs and their results."""

import json
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

import popaccounts
from popaccounts.cli.options import Db
from popaccounts.cli.output import cell_text, print_grid, print_json, say
from popaccounts.errors import some

if TYPE_CHECKING:
    from popaccounts.audit.comparison import Changes

app = typer.Typer()

RunName = Annotated[str, typer.Argument(help="A run's id or name.")]


class DiffFormat(StrEnum):
    """How `diff` prints: as tables, or as JSON."""

    TABLE = "table"
    JSON = "json"


@app.command()
def diff(
    before: RunName,
    after: RunName,
    limit: Annotated[int, typer.Option(help="The most rows in each list of changes.")] = 10,
    output: Annotated[DiffFormat, typer.Option("--format", help="How to print the result.")] = DiffFormat.TABLE,
    db: Db = None,
) -> None:
    """Show what changed between two runs. Compares settings, inputs and results."""
    found = popaccounts.diff(before, after, db=db, limit=limit)
    parts = {"inputs": found.inputs, "populations": found.populations, "cells": found.cells}
    if output == DiffFormat.JSON:
        settings = {key: {"before": old, "after": new} for key, (old, new) in found.settings.items()}
        lists = {name: vars(part) | {"largest": part.largest.to_pylist()} for name, part in parts.items()}
        lists["cells"]["periods_left_out"] = list(found.periods_without_cells)
        print_json({"before": found.before, "after": found.after, "settings": settings} | lists)
        return
    say(f"From run {found.before} to run {found.after}")
    say(f"\nSettings: {f'{len(found.settings):,} changed' if found.settings else 'the same'}")
    if found.settings:
        rows = [[key, *("" if v is None else json.dumps(v) for v in pair)] for key, pair in found.settings.items()]
        print_grid(["setting", "before", "after"], rows, [False] * 3)
    _print_changes("Input values", found.inputs, [_input_row(row) for row in found.inputs.largest.to_pylist()])
    _print_changes("Final populations", found.populations, found.populations.largest.to_pylist())
    _print_changes("Cells", found.cells, found.cells.largest.to_pylist())
    if found.periods_without_cells:
        say(
            f'Cells are not compared in {some(found.periods_without_cells, 3)}, of which a run with history = "totals" '
            'keeps only the sums. To compare them, run it with history = "regions".'
        )


def _input_row(row: dict[str, Any]) -> dict[str, Any]:
    zones = " to ".join(dict.fromkeys(filter(None, (row["origin"], row["destination"]))))
    places = {
        f"source {side}": row[f"file_{side}"] and f"{row[f'file_{side}']}, line {row[f'line_{side}']}"
        for side in ("before", "after")
    }
    labels = {name: row[name] for name in ("period", "sex", "age")}
    return places | labels | {"region": zones} | {name: row[name] for name in ("before", "after", "change")}


def _print_changes(title: str, changes: "Changes", rows: list[dict[str, Any]]) -> None:
    if not rows:
        say(f"\n{title}: the same")
        return
    cut = f" (the {len(rows):,} largest; --limit shows more)" * (len(rows) < changes.count)
    say(f"\n{title}: {changes.changed:,} changed, {changes.added:,} added, {changes.removed:,} removed{cut}")
    numeric = [name in ("before", "after", "change") for name in rows[0]]
    print_grid(list(rows[0]), [[cell_text(value) for value in row.values()] for row in rows], numeric)
