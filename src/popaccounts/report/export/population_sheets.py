"""Writes a run's population into a workbook: by region and year, by sex and age, as indicators, and with intervals."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popaccounts.errors import some
from popaccounts.model.rounding import TOTAL, Sums, whole_people
from popaccounts.report import tables
from popaccounts.report.export import sheets
from popaccounts.report.export.book import Book
from popaccounts.report.indicators import by_area_and_year
from popaccounts.report.whole_tables import numbered, whole_populations
from popaccounts.store.bulk import fetch

POPULATION, BY_AGE, INDICATORS, INTERVALS = "Population", "Population by age", "Indicators", "Population intervals"
MOST_FIGURES = 1_000_000
"""Beyond this many figures by age, which take about 4 MB, only some of the years are written."""
FIGURES = {
    "people": ("Population", "#,##0"),
    "median_age": ("Median age", "0.0"),
    "share_under_15": ("Share under 15", "0.0%"),
    "share_65_plus": ("Share 65 and over", "0.0%"),
    "young_dependency": ("Under 15 per 100 aged 15-64", "0.0"),
    "old_dependency": ("65 and over per 100 aged 15-64", "0.0"),
    "sex_ratio": ("Males per 100 females", "0.0"),
    "birth_rate": ("Births per 1,000", "0.0"),
    "death_rate": ("Deaths per 1,000", "0.0"),
    "net_migration_rate": ("Net migration per 1,000", "0.0"),
    "growth_rate": ("Growth per 1,000", "0.0"),
    "total_fertility_rate": ("Total fertility", "0.00"),
    "mean_age_of_mothers": ("Mean age of mothers", "0.0"),
    "life_expectancy_female": ("Life expectancy, female", "0.0"),
    "life_expectancy_male": ("Life expectancy, male", "0.0"),
    "life_expectancy_all": ("Life expectancy, both sexes", "0.0"),
} | {
    f"life_expectancy_{sex}_{end}_95": (f"{limit} 95% limit, {whom}", "0.0")
    for sex, whom in (("female", "female"), ("male", "male"), ("all", "both sexes"))
    for end, limit in (("low", "Lower"), ("high", "Upper"))
}
"""The heading and the format of each indicator."""
LIMITS = {
    "low_95": "Lower 95% limit",
    "low_80": "Lower 80% limit",
    "median": "Median",
    "high_80": "Upper 80% limit",
    "high_95": "Upper 95% limit",
}
"""The heading of each quantile."""

WholeStocks = dict[int, dict[str, float]]
"""Whole people by year and region."""


def whole_stocks(book: Book, run_id: int) -> WholeStocks:
    """The population of a run, rounded so that the regions add up to each year's total."""
    stocks: WholeStocks = {}
    for row in whole_populations(tables.populations(book.connection, tables.Selection(run_id))).to_pylist():
        stocks.setdefault(row["year"], {})[row["region"]] = row["people"]
    return stocks


def add_population(book: Book, stocks: WholeStocks) -> None:
    """Add the population by region and year."""
    about = "A year has the population that opens a period, which in history is the published one. The last has the "
    about += "result of the last period."
    if projected := [period["end_year"] for period in book.periods if period["kind"] == "projected"]:
        about += f" The years from {projected[0]} are projected."
    sheet = book.sheet(POPULATION, about, {"Region": 10, "Name": 24}, list(map(str, stocks)))
    for region in next(iter(stocks.values()), ()):
        sheet.add(enumerate([region, book.names[region], *(year[region] for year in stocks.values())]))
    sheet.add(enumerate(["total", "", *(sum(year.values()) for year in stocks.values())]), total=True)


def add_ages(book: Book, stocks: WholeStocks) -> None:
    """Add the population by region, sex, age and year, if the run has sexes or ages. It adds up to the `stocks`."""
    if not book.rows("SELECT 1 FROM labelled_accounts WHERE run_id = :run_id AND (sex, cohort) <> ('all', 'all')"):
        return
    *earlier, last = stocks
    rows = _ages(book, [last]).num_rows
    if rows >= sheets.MOST_ROWS:
        book.leave_out(f"{BY_AGE} would need {rows:,} rows. --format csv or parquet has it as v_age_structure.")
        return
    steps = (step for step in (1, 5, 10, 20) if rows * (len(earlier[::step]) + 1) <= MOST_FIGURES)
    years = [*earlier[:: next(steps, len(stocks))], last]
    if len(years) < len(stocks):
        book.leave_out(
            f"{BY_AGE} has only {some(map(str, years), 30)}. --format csv or parquet has every year in v_age_structure."
        )

    table, regions = _ages(book, years), pa.array(stocks[last], pa.string())
    figures: dict[tuple[str, ...], list[float | None]] = {}
    for column, year in enumerate(years):
        own = table.filter(table["year"].to_numpy() == year)
        region = np.asarray(pc.index_in(own["region"], regions))
        totals = np.array([stocks[year][code] for code in regions.to_pylist()])
        sums = [Sums(region, TOTAL, totals[region]), Sums(numbered(own["sex"]))]
        labels = zip(*(own[name].to_pylist() for name in ("region", "sex", "age")), strict=True)
        for label, people in zip(labels, whole_people(own["people"].to_numpy(), sums).tolist(), strict=True):
            figures.setdefault(label, [None] * len(years))[column] = people
    about = f"The study's own age groups, the same in every year. A region's rows add up to its row of {POPULATION}."
    sheet = book.sheet(BY_AGE, about, {"Region": 10, "Name": 24, "Sex": 9, "Age": 9}, list(map(str, years)))
    for (code, sex, age), by_year in figures.items():
        sheet.add(enumerate([code, book.names[code], sex, age, *by_year]))


def _ages(book: Book, years: list[int]) -> pa.Table:
    query = f"""
        SELECT v.year, v.region, v.sex, v.age, v.people
        FROM v_age_structure v {tables.REGION_ORDER} r ON r.code = v.region
        WHERE v.run_id = :run_id AND v.year IN ({", ".join(map(str, years))})
        ORDER BY v.year, r.region_no, v.sex, v.age_from"""
    return fetch(book.connection, query, run_id=book.run_id)


def add_indicators(book: Book, stocks: WholeStocks) -> None:
    """Add the indicators of the whole, the groups and the regions, without the columns that the run cannot fill."""
    table = by_area_and_year(book.connection, book.run_id)
    filled = {name: figure for name, figure in FIGURES.items() if table[name].null_count < table.num_rows}
    about = (
        "Each row has the population of a year, and the rates a year of the period that ends in it. Life expectancy is "
        "the ordinary one, at the area's own death rates, and not that by region of birth. Rates are not rounded."
    )
    labels = {"Level": 10, "Area": 10, "Name": 24, "Year": 7, "Period": 11}
    sheet = book.sheet(INDICATORS, about, labels, [title for title, _ in filled.values()], dict(filled.values()))
    for row in table.to_pylist():
        if row["level"] == "region" and row["year"] in stocks:
            row["people"] = stocks[row["year"]][row["area"]]
        elif row["people"] is not None:
            row["people"] = round(row["people"])
        sheet.add(enumerate([*_area_and_year(book, row), row["period"], *(row[name] for name in filled)]))


def add_intervals(book: Book) -> None:
    """Add the intervals of the projected population of the whole, the groups and the regions, if the run has draws."""
    rows = tables.intervals(book.connection, tables.Selection(book.run_id)).to_pylist()
    if not rows:
        return
    about = (
        f"The projected population in the run's draws, for both sexes and all ages. {INDICATORS} has the central one. "
        "Limits and medians do not add up, so never sum them: each group and the whole has rows of its own. Each is "
        "rounded by itself. --format csv or parquet has sexes and ages in v_population_intervals."
    )
    sheet = book.sheet(INTERVALS, about, {"Level": 10, "Area": 10, "Name": 24, "Year": 7}, list(LIMITS.values()))
    for row in rows:
        sheet.add(enumerate([*_area_and_year(book, row), *(round(row[name]) for name in LIMITS)]))


def _area_and_year(book: Book, row: dict[str, Any]) -> tuple[str, str, str, str]:
    name = book.worded(row["area_name"]) if row["level"] == "all" else row["area_name"]
    return book.worded(row["level"]), row["area"], name, str(row["year"])
