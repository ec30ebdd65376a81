"""Lists the tables from which the profile of a place, and the map, are drawn."""

from popaccounts.report.page.extracts import Extract


def _as_they_are(names: str) -> dict[str, str]:
    """Measures of a view that already has one row for each key."""
    return {name: f"max({name})" for name in names.split()}


MOVES = """(
    SELECT run_id, start_year, region AS origin, partner AS destination, outflow FROM v_net_flows
    WHERE outflow > 0 AND (run_id, partner) IN (SELECT run_id, region FROM v_regions WHERE NOT is_external)) moves"""

OF_PLACES = {
    "population_indicators": Extract(
        "Indicators of the population",
        "v_population_indicators",
        "year level area",
        _as_they_are("people median_age share_under_15 share_65_plus young_dependency old_dependency sex_ratio"),
        20_000,
    ),
    "period_indicators": Extract(
        "Indicators of change",
        "v_period_indicators",
        "start_year level area",
        _as_they_are(
            "person_years birth_rate death_rate net_migration_rate growth_rate total_fertility_rate "
            "mean_age_of_mothers life_expectancy_female life_expectancy_male life_expectancy_all"
        ),
        16_000,
    ),
    "partners": Extract(
        "Origins and destinations", MOVES, "start_year origin destination", {"people": "sum(outflow)"}, 100_000
    ),
}
