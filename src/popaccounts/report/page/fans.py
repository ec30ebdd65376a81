"""Lists the tables from which a projection's fans are drawn."""

from dataclasses import replace

from popaccounts.model.ensemble.figures import QUANTILES
from popaccounts.report.page.extracts import Extract, each

ENDS = each("max", " ".join(name for name in QUANTILES if name != "median"))
_OF_ANY_AREA = {
    "population_fans": Extract(
        "Intervals of the population", "v_population_intervals", "year level area sex", ENDS, 10_000, "age = 'all'"
    ),
    "component_fans": Extract(
        "Intervals of births, deaths and net migration",
        "v_component_intervals",
        "start_year level area component",
        ENDS,
        10_000,
        "component IN ('births', 'deaths', 'net_migration')",
    ),
}
# Apart, so that the whole and its groups keep every year where the regions are too many for that.
FANS = {
    name + suffix: replace(
        own, title=f"{own.title} of {whose}", where=f"run_id = :run_id AND {levels} AND {own.where}", allowance=rows
    )
    for name, own in _OF_ANY_AREA.items()
    for suffix, whose, levels, rows in (
        ("", "groups", "level <> 'region'", 3_000),
        ("_of_regions", "regions", "level = 'region'", own.allowance),
    )
}
