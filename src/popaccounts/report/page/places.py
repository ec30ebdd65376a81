"""Lists the tables from which the profile of a place, and the map, are drawn.

They have few rows for each place, so that even in a study of thousands of regions each keeps its own figures.
"""

from typing import Any

import sqlalchemy as sa

from popaccounts.model.codes import EXTERNAL
from popaccounts.report.indicators import LIMITS
from popaccounts.report.page.bands import Band, by_band
from popaccounts.report.page.extracts import Extract, each
from popaccounts.report.summary import LARGE_GAP
from popaccounts.store.bulk import fetch_rows

COMPONENTS = "births deaths internal_in internal_out immigration emigration other_change"
IS_MOVE = f"origin_no > {EXTERNAL} AND destination_no > {EXTERNAL} AND origin_no <> destination_no"
# v_net_flows has the same outflows, but pairs every flow with its return before one region's can be picked.
MOVES = f"""(
    SELECT c.run_id, a.start_year, a.age_from, o.code AS origin, d.code AS destination, c.people AS outflow
    FROM cells c JOIN labelled_accounts a ON a.run_id = c.run_id AND a.account_no = c.account_no
    JOIN regions o ON o.study_id = a.study_id AND o.region_no = c.origin_no
    JOIN regions d ON d.study_id = a.study_id AND d.region_no = c.destination_no
    WHERE {IS_MOVE}) moves"""

OF_PLACES = {
    "population_indicators": Extract(
        "Indicators of the population",
        "v_population_indicators",
        "year level area",
        each("max", "people median_age share_under_15 share_65_plus young_dependency old_dependency sex_ratio"),
        20_000,
        compares_places=True,
    ),
    "period_indicators": Extract(
        "Indicators of change",
        "v_period_indicators",
        "start_year level area",
        each(
            "max",
            "person_years birth_rate death_rate net_migration_rate growth_rate total_fertility_rate "
            "mean_age_of_mothers life_expectancy_female life_expectancy_male life_expectancy_all " + " ".join(LIMITS),
        ),
        16_000,
        compares_places=True,
    ),
    "gaps": Extract(
        "Gaps to published populations",
        "v_closure_gaps",
        "start_year region",
        each("sum", "published_final_population gap"),
        16_000,
        compares_places=True,
    ),
}


def of_places(periods: list[dict[str, Any]], cohort_bands: list[Band]) -> dict[str, Extract]:
    """Return the extracts of a run with these periods, and these bands of age at the start of a period."""
    extracts = OF_PLACES | {
        "partners": Extract(
            "Origins and destinations",
            MOVES,
            "start_year origin destination",
            {"people": "sum(outflow)"} | by_band("outflow", cohort_bands),
            40_000 if cohort_bands else 70_000,
            of_cells=IS_MOVE,
            shared_among=("origin", "destination"),
        )
    }
    if cohort_bands:
        extracts["movers"] = Extract(
            "Arrivals and departures by age",
            "v_components_of_growth",
            "start_year region",
            by_band("internal_in + immigration", cohort_bands, "arriving")
            | by_band("internal_out + emigration", cohort_bands, "leaving"),
            8_000,
            compares_places=True,
        )
    for kind in ("historical", "projected"):
        if own := [period for period in periods if period["kind"] == kind]:
            extracts[kind] = span(f"Change over the {kind} years", own[0]["start_year"], own[-1]["end_year"])
    return extracts


def span(title: str, first: int, last: int) -> Extract:
    """Each region's populations in two years, and the sums of its components between them.

    These stay exact when a table by period has to leave periods out.
    """
    return Extract(
        title,
        f"(SELECT *, {first} AS since FROM v_components_of_growth) growth",
        "since region",
        {
            "initial_population": f"sum(initial_population) FILTER (WHERE start_year = {first})",
            "final_population": f"sum(final_population) FILTER (WHERE end_year = {last})",
            "person_years": "sum((initial_population + final_population) * (end_year - start_year)) / 2",
        }
        | each("sum", COMPONENTS),
        20_000,
        where=f"run_id = :run_id AND start_year >= {first} AND end_year <= {last}",
    )


def gap_counts(connection: sa.Connection, run_id: int) -> dict[str, Any]:
    """Count the final populations `compared` with published ones, and the `large` gaps, of `limit` or more."""
    query = f"""
        SELECT count(*) AS compared, count(*) FILTER (WHERE abs(gap_share) >= {LARGE_GAP}) AS large
        FROM v_closure_gaps WHERE run_id = :run_id"""
    return fetch_rows(connection, query, run_id=run_id)[0] | {"limit": LARGE_GAP}
