"""Reads the indicators of a run as tables: of the whole study first, then of its groups, then of its regions."""

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.store.bulk import fetch, fetch_rows

OF_POPULATION = (
    "people",
    "median_age",
    "share_under_15",
    "share_65_plus",
    "young_dependency",
    "old_dependency",
    "sex_ratio",
)
OF_LIVES = ("total_fertility_rate", "life_expectancy_female", "life_expectancy_male", "life_expectancy_all")
LIMITS = tuple(f"{name}_{end}_95" for name in OF_LIVES[1:] for end in ("low", "high"))
"""Of the confidence intervals of life expectancy."""
OF_PERIOD = ("birth_rate", "death_rate", "net_migration_rate", "growth_rate", "mean_age_of_mothers", *OF_LIVES, *LIMITS)

_REGION_NUMBERS = """
    LEFT JOIN (SELECT region, region_order FROM v_regions WHERE run_id = :run_id) r
           ON level = 'region' AND r.region = area"""
_ORDER = "level <> 'all', level = 'region', level, r.region_order, area"


def by_area_and_year(
    connection: sa.Connection, run_id: int, period: str | None = None, region: str | None = None
) -> pa.Table:
    """A row for each area and year, with the figures of its population and of the period that ends in that year.

    A `period` keeps its own figures and its two years. A `region`, given by its code, keeps that area alone.
    """
    areas = "run_id = :run_id" + " AND level = 'region' AND area = :region" * (region is not None)
    years = periods = ""
    if period is not None:
        start, end = map(int, period.split("-"))
        years, periods = f"AND year IN ({start}, {end})", f"AND start_year = {start}"
    stocks, rates = ", ".join(OF_POPULATION), ", ".join(OF_PERIOD)
    query = f"""
        SELECT year, level, area, area_name, {stocks}, period, {rates}
        FROM (SELECT year, level, area, area_name, {stocks} FROM v_population_indicators WHERE {areas} {years}) s
        FULL JOIN (SELECT end_year AS year, level, area, area_name, period, {rates}
                   FROM v_period_indicators WHERE {areas} {periods}) p USING (year, level, area, area_name)
        {_REGION_NUMBERS} ORDER BY {_ORDER}, year"""
    return fetch(connection, query, run_id=run_id, **({} if region is None else {"region": region}))


def lives(connection: sa.Connection, run_id: int) -> pa.Table:
    """Total fertility and ordinary life expectancy of the whole and of each region, in the last period of history.

    The table is empty if the study's ages cannot give them.
    """
    query = """SELECT max(start_year) AS year FROM periods WHERE run_id = :run_id AND kind = 'historical'
               AND EXISTS (SELECT 1 FROM labelled_accounts WHERE run_id = :run_id AND cohort <> 'all')"""
    year = fetch_rows(connection, query, run_id=run_id)[0]["year"]
    # With the year as a constant, the database works out that period alone. Every run waits for this, so it reads
    # just two of the views behind v_period_indicators.
    chosen = "run_id = :run_id AND " + ("FALSE" if year is None else f"start_year = {year:d}")
    query = f"""
        SELECT p.label AS period, level, area, area_name, total_fertility_rate, female AS life_expectancy_female,
               male AS life_expectancy_male, both_sexes AS life_expectancy_all
        FROM (SELECT DISTINCT level, area, area_name FROM areas WHERE run_id = :run_id) g
        CROSS JOIN (SELECT label FROM periods WHERE {chosen}) p
        LEFT JOIN (SELECT * FROM area_fertility WHERE {chosen}) f USING (level, area)
        LEFT JOIN (SELECT * FROM area_life_expectancies WHERE {chosen}) e USING (level, area) {_REGION_NUMBERS}
        WHERE level IN ('all', 'region') AND coalesce(total_fertility_rate, female, male, both_sexes) IS NOT NULL
        ORDER BY {_ORDER}"""
    return fetch(connection, query, run_id=run_id)
