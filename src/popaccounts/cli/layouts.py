"""Lays out results for the terminal as a demographer expects to see them.

The API returns long tables, with one figure to a row. Here they become an accounts matrix, a table of regions by
year, and so on. People are rounded to whole numbers that add up, for display only. The rounding is imported where it is
used, so that `--help` does not wait for numpy.
"""

from collections import Counter
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from popaccounts.cli.indicators import print_lives
from popaccounts.cli.intervals import print_last_interval
from popaccounts.cli.output import bullets, in_own_words, people, print_grid, print_table, say, warn, worded
from popaccounts.cli.places import place, print_key
from popaccounts.cli.reliability import print_reconciling

if TYPE_CHECKING:
    import pyarrow as pa

    from popaccounts.report.summary import RunSummary

WIDEST_MATRIX = 50
MOST_REGIONS = 15

GROWTH_COLUMNS = {
    "initial_population": "initial",
    "births": "births",
    "deaths": "deaths",
    "internal_in": "internal\nin",
    "internal_out": "internal\nout",
    "immigration": "immigration",
    "emigration": "emigration",
    "other_change": "other\nchange",
    "between_periods": "between\nperiods",
    "final_population": "final",
    "published_final_population": "published\nfinal",
}


def print_accounts(table: "pa.Table") -> None:
    """Print cells as the papers' matrix, with totals: initial states down the side, and final states across.

    With too many zones for a screen, the cells are listed instead.
    """
    from popaccounts.report.whole_tables import whole_accounts

    listed = whole_accounts(table).to_pylist()
    cells = {
        ((row["initial_state"], row["origin"]), (row["final_state"], row["destination"])): row["people"]
        for row in listed
    }
    rows = list(dict.fromkeys(row for row, _ in cells))
    zones = list(dict.fromkeys([*(zone for _, zone in rows), *(zone for _, (_, zone) in cells)]))
    outside = ["external", "pool", "adjustment"]
    zones.sort(key=lambda zone: outside.index(zone) if zone in outside else -1)
    if len(zones) > WIDEST_MATRIX:
        warn(f"{len(zones):,} zones are too many for a matrix on a screen, so the cells are listed.")
        _print_cells(listed)
        return
    columns = [(state, zone) for state in ("survived", "died") for zone in zones]
    # Other change adds and removes the living only.
    columns = [column for column in columns if column != ("died", "adjustment") or column in {end for _, end in cells}]
    matrix = [[cells.get((row, column), 0.0) for column in columns] for row in rows]
    matrix.append([sum(line[position] for line in matrix) for position in range(len(columns))])
    labels = [*(f"{state} in {zone}" for state, zone in rows), "total"]
    print_grid(
        ["", *(f"{state} in\n{zone}" for state, zone in columns), "total"],
        [[label, *map(people, line), people(sum(line))] for label, line in zip(labels, matrix, strict=True)],
        [False] + [True] * (len(columns) + 1),
    )
    print_key([cell for cell in listed if cell["origin"] not in outside], "origin")


def print_accounts_of_region(table: "pa.Table") -> None:
    """Print the cells that start in one region, and then those that end in it, the largest first."""
    from popaccounts.report.whole_tables import whole_accounts

    cells = sorted(whole_accounts(table).to_pylist(), key=lambda cell: -cell["people"])
    # The region is the zone at the most ends, as it is at one end of every cell, and at both of its stayers'.
    ends = Counter(place(cell, end) for cell in cells for end in ("origin", "destination"))
    region = ends.most_common(1)[0][0]
    for title, is_origin in ((f"People who started in {region}", True), ("\nPeople who came from elsewhere", False)):
        own = [cell for cell in cells if cell["people"] and (place(cell, "origin") == region) == is_origin]
        say(title)
        _print_cells(own, ["total", "", "", "", people(sum(cell["people"] for cell in own))])


def _print_cells(cells: list[dict[str, Any]], *last: list[str]) -> None:
    rows = [
        [c["initial_state"], place(c, "origin"), c["final_state"], place(c, "destination"), people(c["people"])]
        for c in cells
    ]
    header = ["initial_state", "origin", "final_state", "destination", "people"]
    print_grid(header, [*rows, *last], [False] * 4 + [True])


def print_growth(table: "pa.Table", most: int | None = None) -> None:
    """Print each region's components of growth, and their total.

    With `most`, only that many of the largest regions are shown, and the others share a row.
    """
    from popaccounts.report.whole_tables import whole_growth

    rows: list[dict[str, Any]] = whole_growth(table).to_pylist()
    unused = [name for name in ("other_change", "between_periods") if not any(row[name] for row in rows)]
    columns = [name for name in GROWTH_COLUMNS if name not in unused and any(row[name] is not None for row in rows)]

    def summed(label: str, these: list[dict[str, Any]]) -> dict[str, Any]:
        known = [name for name in columns if all(row[name] is not None for row in these)]
        return {"region": label} | {name: sum(row[name] for row in these) for name in known}

    total = summed("total", rows)
    if most is not None and len(rows) > most:
        say(f"(the {most} largest of {len(rows):,} regions; 'popaccounts show growth' has all)")
        rows = sorted(rows, key=lambda row: -row["final_population"])
        rows[most:] = [summed("others", rows[most:])]
    print_grid(
        ["region", *(GROWTH_COLUMNS[name] for name in columns)],
        [[place(row), *(people(row.get(name)) for name in columns)] for row in (*rows, total)],
        [False] + [True] * len(columns),
    )


def print_populations(table: "pa.Table") -> None:
    """Print stocks with a row for each region and a column for each year, or the reverse if years are many."""
    from popaccounts.report.whole_tables import whole_populations

    stocks: dict[tuple[Any, str | None], float]
    stocks = {(row["year"], place(row)): row["people"] for row in whole_populations(table).to_pylist()}
    years, regions = (list(dict.fromkeys(key[position] for key in stocks)) for position in (0, 1))
    stocks |= {(year, None): sum(stocks[year, region] for region in regions) for year in years}
    grid = [
        ["region", *map(str, years)],
        *([region or "total", *(people(stocks[year, region]) for year in years)] for region in (*regions, None)),
    ]
    if len(years) > max(len(regions), 8):
        grid = [list(line) for line in zip(["year", *grid[0][1:]], *grid[1:], strict=True)]
    print_grid(grid[0], grid[1:], [False] + [True] * (len(grid[0]) - 1))


def print_summary(summary: "RunSummary") -> None:
    """Print what a run solved and assumed, its components of growth, its gaps to published stocks and findings."""
    from popaccounts.report.wording import Wording

    with worded(Wording.of_table(summary.growth)):
        _print_summary(summary)


def _print_summary(summary: "RunSummary") -> None:
    fewest, most = summary.iterations
    span = f"{summary.periods[0].split('-')[0]}-{summary.periods[-1].split('-')[1]}"
    say(f"Run {summary.run_id}, {summary.name}" + (f": {summary.title}" if summary.title else ""))
    periods = counted(len(summary.periods), "period")
    extent = f"{counted(summary.accounts, 'account')} of {counted(summary.growth.num_rows, 'region')} over {periods}"
    if summary.model == "life_table":
        say(f"Made life tables from the rates of {periods}.")
    elif summary.model == "given":
        say(f"Loaded {extent}.")
    else:
        each = f"{f'{fewest} to ' if fewest < most else ''}{counted(most, 'iteration')}"
        each += " each" * (summary.accounts > 1)
        say(f"The {summary.model} model solved {extent}, in {each}.")
    say("\nAssumed")
    bullets(summary.notes)
    if summary.model != "life_table":
        say(f"\nComponents of growth, {span}")
        print_growth(summary.growth, MOST_REGIONS)
    print_lives(summary, MOST_REGIONS)
    print_last_interval(summary)
    if summary.balanced:
        say(f"\nBalanced {counted(summary.balanced, 'account')}, to a margin error of {summary.margin_error:.1g}.")
        bullets([_reconciled(row) for row in summary.reconciled.to_pylist()])
    print_reconciling(summary)
    _print_gaps(summary.gaps.to_pylist(), len(summary.periods))
    _print_findings(summary.findings.to_pylist())


def _reconciled(row: dict[str, Any]) -> str:
    added, taken = people(row["added"]), people(row["taken"])
    if added == "0":
        moved = f"{taken} people were taken from the {row['margin']}"
    else:
        moved = f"{added} people were added to the {row['margin']}" + f" and {taken} taken from them" * (taken != "0")
    return f"To make rows and columns add up alike, {moved}. v_balance_margins says where."


def print_life_table(table: "pa.Table") -> None:
    """Print a life table for each period, sex and origin, with a row for each age and region lived in."""
    digits = {"survivors": 6, "deaths": 6, "years_lived": 4, "years_after_death": 4}
    digits |= {"years_remaining": 4, "life_expectancy": 3}
    named = (row | {"origin": place(row, "origin")} for row in table.to_pylist())
    tables = groupby(named, itemgetter("period", "sex", "origin_age", "origin"))
    for number, ((period, sex, age, origin), rows) in enumerate(tables):
        start = f"in {origin} at age {age}" if age else f"born in {origin}"
        say("\n" * (number > 0) + ", ".join(part for part in (period, sex, start) if part != "all"))
        print_grid(
            ["age", "region", *(name.replace("_", "\n", 1).replace("_", " ") for name in digits)],
            [[str(row["age"]), place(row), *(f"{row[name]:.{n}f}" for name, n in digits.items())] for row in rows],
            [True, False] + [True] * len(digits),
        )


def _print_gaps(gaps: list[dict[str, Any]], periods: int) -> None:
    from popaccounts.report.summary import LARGE_GAP

    if not gaps:
        return
    unmet = [row for row in gaps if abs(row["gap"]) >= 0.01]
    if not unmet:
        say("\nEvery region meets its published final population.")
        return
    large = [row for row in gaps if abs(row["share"] or 0) >= LARGE_GAP]
    say("\nLargest gaps to the published final populations (estimated less published)")
    shown = unmet[: min(max(len(large), 3), MOST_REGIONS)]
    widest = max(gaps, key=lambda row: abs(row["gap"]))
    print_grid(
        ["period", "region", "published", "gap", "share"],
        [
            [row["period"], place(row), people(row["published"]), f"{row['gap']:+,.0f}", f"{row['share'] or 0:+.2%}"]
            for row in shown + [widest] * (widest not in shown)
        ],
        [False, False, True, True, True],
    )
    if large:
        say(
            f"{len(large):,} of {len(gaps):,} differ by {LARGE_GAP:.0%} or more. "
            "Look for a boundary change, a revised stock, or flows that the tables miss."
        )
    if periods > 1:
        say("Each period starts from its own stocks, so earlier gaps show as 'between periods', and not in the finals.")


def _print_findings(findings: list[dict[str, Any]]) -> None:
    """One example of each kind, and then every doubt in full, where it will be seen."""
    from popaccounts.model.findings import DOUBTS

    if not findings:
        say("\nNo findings.")
        return
    say(f"\n{counted(len(findings), 'finding')} ('popaccounts show findings' lists them)")
    lines = []
    for kind, count in Counter(row["kind"] for row in findings if row["kind"] not in DOUBTS).items():
        first = next(row for row in findings if row["kind"] == kind)
        labels = (first["period"], first["sex"], first["cohort"], place(first))
        where = ", ".join(label for label in labels if label not in (None, "", "all"))
        lines.append(f"{count:,} {kind}{', such as' if count > 1 else ''} in {where}: {first['message']}")
    bullets(lines + [f"{row['kind']}: {row['message']}" for row in findings if row["kind"] in DOUBTS])


def counted(count: int, noun: str) -> str:
    """A count with its noun, singular or plural: '1 region', '1,200 regions'."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def print_with_names(table: "pa.Table") -> None:
    """Print a table as it is, but with each region's name beside its code."""
    import pyarrow as pa

    places = pa.array(map(place, table.select(["region", "region_name"]).to_pylist()), pa.string())
    if "message" in table.column_names:
        messages = pa.array(map(in_own_words, table["message"].to_pylist()), pa.string())
        table = table.set_column(table.column_names.index("message"), "message", messages)
    print_table(table.set_column(table.column_names.index("region"), "region", places).drop_columns("region_name"))
