"""Lists the tables that go into a report, and gathers them for one run.

A national run has millions of cells, too many for one page. So each table has an allowance of rows, and together
these keep the figures under 10 MB. Whatever does not fit is named on the page.
"""

from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from popaccounts.model.codes import POOL
from popaccounts.model.findings import DOUBTS
from popaccounts.report.page.bands import age_bands
from popaccounts.report.page.detail import Focus, detail_of, for_server
from popaccounts.report.page.encoding import encode
from popaccounts.report.page.extracts import Extract, Taken, each, take
from popaccounts.report.page.fans import FANS
from popaccounts.report.page.places import COMPONENTS, IS_MOVE, gap_counts, of_places
from popaccounts.report.page.scenarios import compare_scenarios
from popaccounts.report.tables import OF_NEWBORN, PUBLISHED
from popaccounts.report.wording import wording_of
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.maps import map_of_run
from popaccounts.store.runs import summed_periods

MOST_CHANGES = 20
MOST_FINDINGS = 1000
OF_MATRIX = ("cells", "rows", "columns", "operands")
"""The tables that a served page does without, as it asks for the matrix of one place at a time."""


PEOPLE = each("sum", "people")
CELL = "start_year sex initial_state origin final_state destination"

POPULATION = Extract("Population", "v_populations", "year region sex", PEOPLE, 20_000, sums_regions=True)
OF_ACCOUNTS = {
    "population": POPULATION,
    "pyramid": Extract("Pyramids", "v_age_structure", "year region sex age", PEOPLE, 35_000, sums_regions=True),
    "growth": Extract(
        "Components of growth and published figures",
        "v_components_of_growth",
        "start_year region sex",
        each("sum", f"initial_population final_population {COMPONENTS}") | {"published": PUBLISHED},
        16_000,
        sums_regions=True,
        compares_places=True,
    ),
    "events": Extract(
        "Death and fertility rates",
        "v_events_by_age",
        "start_year region sex age",
        {
            name: f"sum({column}) FILTER (WHERE component = '{component}')"
            for component in ("deaths", "births")
            for name, column in ((component, "events"), (f"{component}_years", "person_years"))
        },
        16_000,
        where="run_id = :run_id AND age_from IS NOT NULL",
        sums_regions=True,
        is_costly=True,
    ),
    "leaving": Extract(
        "Migration rates",
        "v_components_of_growth",
        "start_year region sex cohort",
        {"at_start": "sum(initial_population + births)"} | each("sum", "internal_out emigration"),
        16_000,
        sums_regions=True,
    ),
    "cells": Extract("Accounts matrix and heat map", "v_cells", f"{CELL} method", PEOPLE, 120_000, of_cells="TRUE"),
    "rows": Extract("Row totals", "v_row_sums", "start_year sex initial_state region", PEOPLE, 12_000),
    "columns": Extract("Column totals", "v_column_sums", "start_year sex final_state region", PEOPLE, 12_000),
    "operands": Extract(
        "Operands of cells",
        "cell_operands",
        f"{CELL} cohort final_age mother_age stage method",
        each("max", "people total rest base share"),
        20_000,
        of_cells="TRUE",
        is_by_account=True,
        about="",
    ),
}
# Where a table by region has to leave out years, the charts of all regions still have every one.
OF_ACCOUNTS |= {
    f"whole_{name}": replace(OF_ACCOUNTS[name], title=title, keys=keys, sums_regions=False)
    for name, title, keys in (
        ("population", "Population of all regions", "year sex"),
        ("growth", "Growth of all regions", "start_year sex"),
    )
}
OF_RATES = {
    "chances": Extract(
        "Chances of dying and moving",
        "v_life_table_probabilities",
        "start_year origin sex age",
        {"dying": "sum(death)", "moving": "sum(CASE WHEN origin <> destination THEN survival ELSE 0 END)"},
        100_000,
        compares_places=True,
    )
}
OF_ALL = {
    "life": Extract(
        "Life expectancy by region of birth",
        "v_life_tables",
        "start_year origin sex",
        {
            "years": "sum(life_expectancy)",
            "at_home": "sum(life_expectancy) FILTER (WHERE region = origin)",
            "first_age": "min(age)",
        },
        6_000,
        where="run_id = :run_id AND (start_year, age) IN "
        "(SELECT start_year, min(age) FROM v_life_tables WHERE run_id = :run_id GROUP BY start_year)",
        compares_places=True,
    ),
    "convergence": Extract(
        "Convergence", "v_iterations", "start_year sex stage iteration", each("max", "max_change"), 6_000
    ),
}
YEARS_IN_STATES = Extract(
    "Years of life in each region",
    "v_life_tables",
    "start_year region sex",
    {"years": "sum(life_expectancy)"},
    6_000,
    where=f"run_id = :run_id AND {OF_NEWBORN}",
    compares_places=True,
)


def gather(connection: sa.Connection, run_id: int, focus: Focus | None = None) -> dict[str, Any]:
    """Return everything that the page's scripts read about a run, as plain values that can be written as JSON.

    That is its labels, notes and findings, the packed `tables`, the `comparison` of scenarios, and
    the `omissions` that were made for size. With a `focus`, `detail` has what those tables left out of that place.
    """
    data, abridged = common_to_places(connection, run_id)
    return data | {"detail": focus and detail_of(connection, data, abridged, focus)}


def common_to_places(
    connection: sa.Connection, run_id: int, is_served: bool = False
) -> tuple[dict[str, Any], dict[str, Taken]]:
    """Return what `gather` does without a focus, and the tables there that lack some places' rows.

    A page that `is_served` asks for each place's rows, so nothing is left out of it but the tail of the findings.
    """

    def rows(query: str) -> list[dict[str, Any]]:
        return fetch_rows(connection, query, run_id=run_id)

    (run,) = rows("SELECT run_id, name, study, title, scenario, model, version FROM v_runs WHERE run_id = :run_id")
    periods = rows("SELECT label, kind, start_year, end_year FROM periods WHERE run_id = :run_id ORDER BY start_year")
    opening = ([period for period in periods if period["kind"] == "historical"] or periods)[-1]
    anchors = [opening["start_year"], opening["end_year"]]
    has_accounts = run["model"] != "life_table"
    bands = age_bands(connection, "labelled_accounts", run_id)
    extracts = (OF_ACCOUNTS | of_places(periods, bands) if has_accounts else OF_RATES) | OF_ALL
    if rows("SELECT 1 FROM run_states WHERE run_id = :run_id AND born_into_no IS NOT NULL"):
        # Everyone is born into one state, so life expectancy by the state at birth compares nothing.
        extracts = {name: own for name, own in extracts.items() if name != "life"} | {"lived": YEARS_IN_STATES}
    if rows("SELECT 1 FROM ensembles WHERE run_id = :run_id"):
        extracts |= FANS
    if is_served:
        extracts = {name: for_server(extract) for name, extract in extracts.items() if name not in OF_MATRIX}
    taken = {name: take(connection, extract, run_id, anchors) for name, extract in extracts.items()}
    (size,) = rows("""
        SELECT (SELECT count(*) FROM v_regions WHERE run_id = :run_id AND NOT is_external)
            * (SELECT count(DISTINCT sex) FROM labelled_accounts WHERE run_id = :run_id) AS in_a_year""")
    comparison = compare_scenarios(connection, run, POPULATION, size["in_a_year"])
    taken |= comparison.tables
    omissions = [text for part in taken.values() for text in part.omissions if not is_served] + comparison.omissions
    if summed_periods(connection, run_id):
        lacking = "Origins and destinations" if is_served else "Accounts matrix, origins and destinations"
        omissions.append(f'{lacking}: no projected periods, as the run has history = "totals" and not "regions".')

    kinds = rows("SELECT kind, count(*) AS n FROM v_findings WHERE run_id = :run_id GROUP BY kind ORDER BY kind")
    # Each kind in turn, so that a common one cannot crowd out a rare one.
    findings = rows(f"""
        SELECT period, sex, cohort, region, kind, message FROM v_findings WHERE run_id = :run_id
        ORDER BY row_number() OVER (PARTITION BY kind ORDER BY start_year, age_from, sex, region, message), kind
        LIMIT {MOST_FINDINGS}""")
    if (found := sum(kind["n"] for kind in kinds)) > len(findings):
        omissions.append(f"Findings: {len(findings):,} of {found:,}.")

    factors = rows(f"""
        SELECT assumption_no, assumption, component, period, factor, reached FROM v_assumptions
        WHERE run_id = :run_id AND assumption_no <= {MOST_CHANGES + 1} ORDER BY assumption_no, start_year""")
    if factors and factors[-1]["assumption_no"] > MOST_CHANGES:
        factors = [row for row in factors if row["assumption_no"] <= MOST_CHANGES]
        omissions.append(f"Factors of the projection: those of its first {MOST_CHANGES} changes.")

    abridged = {name: part for name, part in taken.items() if part.omissions}
    wording = wording_of(connection, run_id)
    data = {
        "run": run,
        "wording": {"phrases": wording.phrases, "pattern": wording.pattern},
        "comparison": comparison.described,
        "bands": [band.label for band in bands],
        "gaps": gap_counts(connection, run_id),
        "has": _kinds_of_cells(connection, run_id),
        "periods": periods,
        "opening": opening["start_year"],
        "regions": rows("""
            SELECT region AS code, region_name AS name FROM v_regions
            WHERE run_id = :run_id AND NOT is_external ORDER BY region_order"""),
        "groups": _groups(connection, run_id),
        "map": map_of_run(connection, run_id),
        "outside": rows("""
            SELECT region AS code, region_name AS name FROM v_regions
            WHERE run_id = :run_id AND is_external ORDER BY region_order DESC"""),
        "sexes": [
            row["sex"] for row in rows("SELECT DISTINCT sex FROM labelled_accounts WHERE run_id = :run_id ORDER BY sex")
        ],
        "cohorts": rows("SELECT DISTINCT cohort, age_from FROM labelled_accounts WHERE run_id = :run_id ORDER BY 2, 1"),
        "methods": rows("SELECT method, equation, description, is_estimated FROM v_methods ORDER BY method"),
        "notes": [
            row["message"] for row in rows("SELECT message FROM v_notes WHERE run_id = :run_id ORDER BY note_no")
        ],
        "factors": factors,
        "controls": rows("""
            SELECT end_year, count(*) AS totals, sum(estimate) AS estimate, sum(people) AS people
            FROM v_control_totals WHERE run_id = :run_id GROUP BY end_year ORDER BY end_year"""),
        "kinds": kinds,
        "findings": findings,
        "doubts": [f"{row['kind']}: {row['message']}" for row in findings if row["kind"] in DOUBTS],
        "omissions": omissions,
        "tables": {name: _packed(part) for name, part in taken.items()},
    }
    return data, abridged


def _kinds_of_cells(connection: sa.Connection, run_id: int) -> dict[str, bool]:
    """Whether the run has any `cells`, any `moves` between named regions, and any through the `pool`."""
    kinds = {"cells": "TRUE", "moves": IS_MOVE, "pool": f"(origin_no = {POOL} OR destination_no = {POOL})"}
    query = "SELECT 1 FROM cells WHERE run_id = :run_id AND {} LIMIT 1"
    return {kind: bool(fetch_rows(connection, query.format(own), run_id=run_id)) for kind, own in kinds.items()}


def _groups(connection: sa.Connection, run_id: int) -> list[dict[str, Any]]:
    """Each group of regions, with the codes of its `members`."""
    query = """
        SELECT g.level, g.area, array_agg(r.area ORDER BY r.region_no) AS members
        FROM areas g JOIN areas r ON r.run_id = g.run_id AND r.region_no = g.region_no AND r.level = 'region'
        WHERE g.run_id = :run_id AND g.level NOT IN ('region', 'all') GROUP BY g.level, g.area ORDER BY 1, 2"""
    return fetch_rows(connection, query, run_id=run_id)


def _packed(part: Taken) -> dict[str, Any]:
    return encode(part.table) | {"cut": part.is_cut, "compares": part.extract.compares_places}
