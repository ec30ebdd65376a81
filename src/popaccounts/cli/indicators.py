"""Lays out indicators for the terminal, and says which kind of life expectancy each table has."""

from typing import TYPE_CHECKING, Any

from popaccounts.cli.output import in_own_words, print_grid, say
from popaccounts.cli.places import place

if TYPE_CHECKING:
    import pyarrow as pa

    from popaccounts.report.summary import RunSummary

Headings = dict[str, tuple[str, str]]
"""The heading and the format of each figure."""

POPULATION: Headings = {
    "people": ("people", ",.0f"),
    "median_age": ("median\nage", ".1f"),
    "share_under_15": ("under 15", ".1%"),
    "share_65_plus": ("65 and\nover", ".1%"),
    "young_dependency": ("young per 100\naged 15-64", ".1f"),
    "old_dependency": ("old per 100\naged 15-64", ".1f"),
    "sex_ratio": ("males per\n100 females", ".1f"),
}
CHANGE: Headings = {
    "birth_rate": ("births", ".1f"),
    "death_rate": ("deaths", ".1f"),
    "net_migration_rate": ("net\nmigration", "+z.1f"),
    "growth_rate": ("growth", "+z.1f"),
}
LIVES: Headings = {
    "total_fertility_rate": ("total\nfertility", ".2f"),
    "mean_age_of_mothers": ("mean age\nof mothers", ".1f"),
    "life_expectancy_female": ("life expectancy\nfemale", ".1f"),
    "life_expectancy_male": ("male", ".1f"),
    "life_expectancy_all": ("both", ".1f"),
}
ORDINARY = "Life expectancy is the ordinary one, at each area's own death rates."
BY_ORIGIN = (
    "Life expectancy by region of birth follows people as they move, at the death rates of wherever they live.\n"
    "It is not a region's ordinary life expectancy, which 'popaccounts show indicators' gives."
)


def print_indicators(table: "pa.Table") -> None:
    """Print each area's population by year, and then its change by period. Columns with no figure are left out."""
    rows = table.to_pylist()
    periods = [row for row in rows if row["period"]]
    if stocks := [row for row in rows if row["people"] is not None]:
        say("Population")
        _print_figures(stocks, "year", POPULATION)
        say()
    say("Change: births, deaths, net migration and growth are per 1,000 people a year" if stocks else "By period")
    _print_figures(periods, "period", CHANGE | LIVES)
    _print_intervals(periods)


def _print_intervals(rows: list[dict[str, Any]]) -> None:
    def interval(row: dict[str, Any], sex: str) -> str:
        low, high = (row[f"life_expectancy_{sex}_{end}_95"] for end in ("low", "high"))
        return "" if low is None else f"{low:.1f} to {high:.1f}"

    if sexes := [sex for sex in ("female", "male", "all") if any(interval(row, sex) for row in rows)]:
        say("\n95% confidence intervals of life expectancy, for chance in the number of deaths (Chiang's method)")
        lines = [[area_label(row), row["period"], *(interval(row, sex) for sex in sexes)] for row in rows]
        print_grid(
            ["area", "period", *("both sexes" if sex == "all" else sex for sex in sexes)],
            [line for line in lines if any(line[2:])],
            [False, False] + [True] * len(sexes),
        )


def print_lives(summary: "RunSummary", most: int) -> None:
    """Print a run's fertility and life expectancy, for the whole and for at `most` that many regions, the largest."""
    largest = sorted(summary.growth.to_pylist(), key=lambda row: -row["final_population"])[:most]
    codes = {row["region"] for row in largest} or set(summary.indicators["area"].to_pylist()[:most])
    if rows := [row for row in summary.indicators.to_pylist() if row["level"] == "all" or row["area"] in codes]:
        say(f"\nIndicators, {rows[0]['period']} ('popaccounts show indicators' has every region and period)")
        _print_figures(rows, None, LIVES)
    if rows := summary.years_in_states.to_pylist():
        _print_years_in_states(rows)
    elif rows := summary.life_expectancy.to_pylist()[: 2 * most]:
        age = rows[0]["age"]
        which = f"at age {age}, by region at that age" if age else "by region of birth"
        say(f"\nLife expectancy {which}, {rows[0]['period']} ('popaccounts show life-table' has every age)")
        print_grid(
            [
                "living in" if age else "born in",
                "sex",
                "years",
                "of them in " + ("that\nregion" if age else "the\nregion of birth"),
            ],
            [
                [place(row, "origin"), row["sex"], f"{row['life_expectancy']:.2f}", f"{row['in_region_of_birth']:.2f}"]
                for row in rows
            ],
            [False, False, True, True],
        )
        say("It follows people as they move, at the death rates of wherever they live." if age else BY_ORIGIN)


def _print_years_in_states(rows: list[dict[str, Any]]) -> None:
    years = {(place(row), row["sex"]): row["years"] for row in rows}
    states, sexes = (list(dict.fromkeys(key[at] for key in years)) for at in (0, 1))
    say(
        f"\nYears of life in each region, from birth, {rows[0]['period']} ('popaccounts show life-table' has every age)"
    )
    lines = [[state, *(f"{years[state, sex]:.2f}" for sex in sexes)] for state in states]
    lines.append(["total", *(f"{sum(years[state, sex] for state in states):.2f}" for sex in sexes)])
    print_grid(["region", *sexes], lines, [False] + [True] * len(sexes))


def _print_figures(rows: list[dict[str, Any]], time: str | None, columns: Headings) -> None:
    filled = {name: column for name, column in columns.items() if any(row.get(name) is not None for row in rows)}
    expectancies = [name for name in filled if name.startswith("life_expectancy")]
    if len(expectancies) == 1:
        filled[expectancies[0]] = (expectancies[0].replace("_all", "").replace("y_", "y\n").replace("_", " "), ".1f")
    labels = [time] if time else []
    print_grid(
        ["area", *labels, *(heading for heading, _ in filled.values())],
        [
            [area_label(row), *(str(row[name]) for name in labels)]
            + ["" if row[name] is None else format(row[name], style) for name, (_, style) in filled.items()]
            for row in rows
        ],
        [False] * (1 + len(labels)) + [True] * len(filled),
    )
    if expectancies:
        say(ORDINARY)


def area_label(row: dict[str, Any]) -> str:
    """The name of a row's region, group or whole."""
    if row["level"] == "region":
        return place(row, "area")
    return in_own_words(row["area_name"]) if row["level"] == "all" else f"{row['area']} ({row['level']})"
