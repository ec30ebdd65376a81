"""The standard tables of results, which `show` prints and the workbook and the summary reuse.

A run has one account for each period, sex and cohort. A `Selection` narrows those down, and a table sums over
whatever it leaves open: with no sex chosen, both sexes are added together. Regions come in the study's order.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.errors import InputError, some, suggest
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.ensemble.figures import QUANTILES
from popaccounts.report.indicators import by_area_and_year
from popaccounts.store.bulk import fetch, fetch_rows

GROWTH = (
    "initial_population",
    "births",
    "deaths",
    "natural_increase",
    "internal_in",
    "internal_out",
    "net_internal",
    "immigration",
    "emigration",
    "net_external",
    "net_migration",
    "final_population",
    "published_final_population",
    "other_change",
)
_SUMMED_OVER_PERIODS = ("births", "deaths", "internal_in", "internal_out", "immigration", "emigration", "other_change")
# A published total with some cohorts missing would look like a large gap.
PUBLISHED = "CASE WHEN count(published_final_population) = count(*) THEN sum(published_final_population) END"
REGION_ORDER = """
    JOIN (SELECT g.code, g.region_no FROM regions g JOIN runs u ON u.study_id = g.study_id WHERE u.run_id = :run_id)"""


@dataclass(frozen=True)
class Selection:
    """Which accounts of a run to show. A period, sex, cohort or region (a code) of None means all of them."""

    run_id: int
    period: str | None = None
    sex: str | None = None
    cohort: str | None = None
    region: str | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that were chosen, by name, to bind to the placeholders in `where`."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def where(self) -> str:
        """A SQL condition that keeps the chosen accounts in a view with the alias `v`."""
        return " AND ".join(f"v.{name} = :{name}" for name in self.parameters if name != "region")

    def in_region(self, *columns: str) -> str:
        """A SQL condition that keeps the rows with the chosen region in any of these columns."""
        return "TRUE" if self.region is None else f"({' OR '.join(f'{column} = :region' for column in columns)})"

    def check(self, connection: sa.Connection) -> None:
        """Raise `InputError` for a label that the run does not have, which would otherwise give an empty table."""
        query = "SELECT period, sex, cohort FROM labelled_accounts WHERE run_id = :id ORDER BY start_year, age_from"
        accounts = fetch_rows(connection, query, id=self.run_id)
        for name in ("period", "sex", "cohort"):
            labels = list(dict.fromkeys(account[name] for account in accounts))
            if (label := getattr(self, name)) is not None and label not in labels:
                hint = suggest(label, labels)
                raise InputError(f"Run {self.run_id} has no {name} '{label}'. {hint}It has {some(labels, 25)}.")


def accounts(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """The chosen accounts summed into one: people by initial state, origin, final state and destination.

    There is a row for each cell, in the order of the printed matrix, with the outside zones after the regions. A
    chosen region keeps the cells that start or end in it.
    """
    query = f"""
        SELECT v.initial_state, v.origin, v.final_state, v.destination, sum(v.people) AS people
        FROM v_cells v {REGION_ORDER} o ON o.code = v.origin {REGION_ORDER} d ON d.code = v.destination
        WHERE {chosen.where} AND {chosen.in_region("v.origin", "v.destination")}
        GROUP BY v.initial_state, v.origin, v.final_state, v.destination, o.region_no, d.region_no
        ORDER BY v.initial_state DESC, o.region_no <= {EXTERNAL}, abs(o.region_no), v.final_state DESC,
                 d.region_no <= {EXTERNAL}, abs(d.region_no)"""
    return fetch(connection, query, **chosen.parameters)


def growth(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """The components of growth of the chosen accounts, with one row for each region.

    Over several periods the flows are summed, and the stocks are the first opening and the last closing one. If one
    cohort is chosen, its stocks are summed too, as it is different people in each period.
    """
    span = f"SELECT min(start_year) AS opens, max(end_year) AS closes FROM labelled_accounts v WHERE {chosen.where}"
    sums = {name: f"sum(v.{name})" for name in GROWTH}
    if chosen.cohort in (None, "all"):
        sums["initial_population"] += " FILTER (WHERE v.start_year = s.opens)"
        sums["final_population"] += " FILTER (WHERE v.end_year = s.closes)"
        closing = "v.end_year = s.closes"
    else:
        closing = "TRUE"
    # A published total with some cohorts missing would look like a large gap.
    sums["published_final_population"] = f"""
        CASE WHEN count(*) FILTER (WHERE {closing} AND v.published_final_population IS NULL) = 0
             THEN sum(v.published_final_population) FILTER (WHERE {closing}) END"""
    query = f"""
        SELECT v.region, {", ".join(f"{total} AS {name}" for name, total in sums.items())}
        FROM v_components_of_growth v {REGION_ORDER} r ON r.code = v.region CROSS JOIN ({span}) s
        WHERE {chosen.where} AND {chosen.in_region("v.region")} GROUP BY v.region, r.region_no ORDER BY r.region_no"""
    return fetch(connection, query, **chosen.parameters)


def growth_of_run(connection: sa.Connection, run_id: int) -> pa.Table:
    """What `growth` gives for a whole run, in a fraction of the time.

    The flows of every period are summed without being labelled, and stocks are read only from the first and the last.
    """
    query = """SELECT min(account_no) AS first_no, max(account_no) AS last_no FROM accounts WHERE run_id = :id
               GROUP BY start_year ORDER BY start_year"""
    spans = fetch_rows(connection, query, id=run_id)
    opening, closing = (
        f"account_no BETWEEN {own['first_no']:d} AND {own['last_no']:d}" for own in (spans[0], spans[-1])
    )
    flows = ", ".join(f"sum({name}) AS {name}" for name in _SUMMED_OVER_PERIODS)
    query = f"""
        SELECT r.code AS region, initial_population, births, deaths, births - deaths AS natural_increase,
               internal_in, internal_out, internal_in - internal_out AS net_internal,
               immigration, emigration, immigration - emigration AS net_external,
               internal_in - internal_out + immigration - emigration AS net_migration,
               final_population, published_final_population, other_change
        FROM (SELECT region_no, {flows} FROM region_sums WHERE run_id = :id GROUP BY 1) f
        JOIN (SELECT region_no, sum(initial_population) AS initial_population
              FROM region_sums WHERE run_id = :id AND {opening} GROUP BY 1) o USING (region_no)
        JOIN (SELECT region_no, sum(final_population) AS final_population, {PUBLISHED} AS published_final_population
              FROM region_totals WHERE run_id = :id AND {closing} GROUP BY 1) c USING (region_no)
        JOIN regions r USING (region_no)
        WHERE r.study_id = (SELECT study_id FROM runs WHERE run_id = :id) ORDER BY region_no"""
    return fetch(connection, query, id=run_id)


def growth_by_period(connection: sa.Connection, run_id: int) -> pa.Table:
    """What `growth` gives for each period by itself, in one table with a column for the `period`."""
    sums = {name: f"sum(v.{name})" for name in GROWTH} | {"published_final_population": PUBLISHED}
    query = f"""
        SELECT v.period, v.region, {", ".join(f"{total} AS {name}" for name, total in sums.items())}
        FROM v_components_of_growth v {REGION_ORDER} r ON r.code = v.region
        WHERE v.run_id = :run_id GROUP BY v.period, v.region, r.region_no ORDER BY r.region_no"""
    return fetch(connection, query, run_id=run_id)


def populations(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """People by year and region. A chosen period gives its first and last years, and a cohort that age group."""
    conditions = ["v.run_id = :run_id", chosen.in_region("v.region")]
    conditions += ["v.sex = :sex"] * (chosen.sex is not None) + ["v.age = :cohort"] * (chosen.cohort is not None)
    parameters = chosen.parameters
    if chosen.period is not None:
        conditions.append("v.year IN (:start, :end)")
        parameters |= dict(zip(("start", "end"), map(int, chosen.period.split("-")), strict=True))
    query = f"""
        SELECT v.year, v.region, sum(v.people) AS people FROM v_populations v {REGION_ORDER} r ON r.code = v.region
        WHERE {" AND ".join(conditions)} GROUP BY v.year, v.region, r.region_no ORDER BY v.year, r.region_no"""
    return fetch(connection, query, **parameters)


def rates(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """Deaths and births by region, with their populations at risk and their rates.

    Rates are per period and not per year. Over several accounts they are means, weighted by the populations at risk.
    """
    query = f"""
        SELECT v.region, sum(v.deaths) AS deaths, sum(v.death_exposure) AS death_exposure,
               sum(CASE WHEN v.death_exposure > 0 THEN v.death_rate * v.death_exposure ELSE v.deaths END)
                   / NULLIF(sum(v.death_exposure), 0) AS death_rate,
               sum(v.births) AS births, sum(v.birth_exposure) AS birth_exposure,
               sum(v.births) / NULLIF(sum(v.birth_exposure), 0) AS fertility_rate
        FROM v_vital_rates v {REGION_ORDER} r ON r.code = v.region
        WHERE {chosen.where} AND {chosen.in_region("v.region")} GROUP BY v.region, r.region_no ORDER BY r.region_no"""
    return fetch(connection, query, **chosen.parameters)


def life_table(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """The life tables, with a row for each period, sex, origin, exact age and region lived in.

    Life tables cannot be summed, so periods and sexes stay apart. A chosen cohort keeps the rows of its lowest age,
    and a chosen region the tables of those who start in it.
    """
    starts = "SELECT greatest(age_from, 0) FROM labelled_accounts WHERE run_id = :run_id AND cohort = :cohort"
    where = chosen.where.replace("v.cohort = :cohort", f"v.age IN ({starts})")
    query = f"""
        SELECT v.period, v.sex, v.origin_age, v.origin, v.age, v.region, v.survivors, v.deaths, v.years_lived,
               v.years_after_death, v.years_remaining, v.life_expectancy
        FROM v_life_table_details v {REGION_ORDER} o ON o.code = v.origin {REGION_ORDER} r ON r.code = v.region
        WHERE {where} AND {chosen.in_region("v.origin")}
        ORDER BY v.start_year, v.sex, v.origin_age, o.region_no, v.age, r.region_no"""
    return fetch(connection, query, **chosen.parameters)


def life_expectancy(connection: sa.Connection, run_id: int) -> pa.Table:
    """Life expectancy at birth by sex and region of birth, and how much of it is lived in that region.

    It is for the last period that is not projected. The table is empty if the run has no life tables. Where those start
    after birth, it is at their first `age`.
    """
    query = f"""
        SELECT v.period, v.sex, v.origin, sum(v.life_expectancy) AS life_expectancy,
               sum(v.life_expectancy) FILTER (WHERE v.region = v.origin) AS in_region_of_birth, v.age
        FROM life_table_rows v {REGION_ORDER} o ON o.code = v.origin
        WHERE v.run_id = :run_id AND v.age = v.first_age
          AND v.start_year = (SELECT max(start_year) FROM periods WHERE run_id = :run_id AND kind = 'historical')
        GROUP BY v.period, v.sex, v.origin, v.age, o.region_no ORDER BY o.region_no, v.sex"""
    return fetch(connection, query, run_id=run_id)


OF_NEWBORN = """age = 0 AND origin IN (
    SELECT r.code FROM run_states z JOIN runs u ON u.run_id = z.run_id
    JOIN regions r ON r.study_id = u.study_id AND r.region_no = z.born_into_no WHERE z.run_id = :run_id)"""
"""Selects from `v_life_tables` the first age of those who are born into the state `states.born_into`."""


def years_in_states(connection: sa.Connection, run_id: int) -> pa.Table:
    """The years that a newborn lives in each state, by sex, in the last period that is not projected.

    The table is empty if the run has no life tables, or no `states.born_into`.
    """
    query = f"""
        SELECT v.period, v.sex, v.region, v.life_expectancy AS years
        FROM v_life_tables v {REGION_ORDER} o ON o.code = v.region
        WHERE v.run_id = :run_id AND {OF_NEWBORN}
          AND v.start_year = (SELECT max(start_year) FROM periods WHERE run_id = :run_id AND kind = 'historical')
        ORDER BY o.region_no, v.sex"""
    return fetch(connection, query, run_id=run_id)


def findings(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """What the run found doubtful or had to adjust in the chosen accounts, one finding to a row.

    A chosen region keeps its own findings, and those that belong to no one region.
    """
    query = f"""
        SELECT period, sex, cohort, region, kind, message FROM v_findings v
        WHERE {chosen.where} AND (v.region IS NULL OR {chosen.in_region("v.region")})
        ORDER BY start_year, kind, age_from, sex, region, message"""
    return fetch(connection, query, **chosen.parameters)


def adjustments(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """What least squares moved in the chosen accounts: a row for each component and region, or route of a flow.

    Counts are summed over the accounts, and rates averaged. A chosen region keeps the rows that start or end in it.
    """
    sums = (
        f"CASE WHEN v.is_rate THEN avg(v.{n}) ELSE sum(v.{n}) END AS {n}" for n in ("stated", "reconciled", "moved")
    )
    query = f"""
        SELECT v.component, v.origin, v.destination, v.is_rate, {", ".join(sums)}
        FROM v_adjustments v {REGION_ORDER} o ON o.code = v.origin {REGION_ORDER} d ON d.code = v.destination
        JOIN components c ON c.label = v.component
        WHERE {chosen.where} AND {chosen.in_region("v.origin", "v.destination")}
        GROUP BY c.component_id, v.component, v.origin, v.destination, v.is_rate, o.region_no, d.region_no
        ORDER BY c.component_id, v.is_rate, o.region_no, d.region_no"""
    return fetch(connection, query, **chosen.parameters)


def indicators(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """The indicators by area and year: those of the year's population, and those of the period that ends in it."""
    if chosen.sex is not None or chosen.cohort is not None:
        raise InputError("Indicators cover both sexes and all ages. Leave out --sex and --cohort.")
    return by_area_and_year(connection, chosen.run_id, chosen.period, chosen.region)


def intervals(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """The intervals of the projected population by area and year: the whole first, then its groups and its regions.

    A chosen period gives its last year, and a cohort that age group. Otherwise they are of both sexes and all ages.
    """
    conditions = ["v.run_id = :run_id", "v.sex = :sex", "v.age = :cohort"]
    conditions += ["v.level = 'region' AND v.area = :region"] * (chosen.region is not None)
    conditions += [f"v.year = {int(chosen.period.split('-')[1])}"] if chosen.period else []
    if chosen.cohort == "born":
        raise InputError("Intervals are by age in each year, so there are none for 'born'. Give the youngest ages.")
    query = f"""
        SELECT v.year, v.level, v.area, v.sex, v.age, {", ".join(f"v.{name}" for name in QUANTILES)}, v.area_name
        FROM v_population_intervals v
        JOIN ensemble_areas e ON e.run_id = v.run_id AND e.level = v.level AND e.area = v.area
        WHERE {" AND ".join(conditions)} ORDER BY e.area_no, v.year"""
    parameters = {"sex": "all", "cohort": "all"} | chosen.parameters
    return fetch(connection, query, **{name: value for name, value in parameters.items() if name != "period"})


def assumptions(connection: sa.Connection, chosen: Selection) -> pa.Table:
    """The factor of each change in each projected period. A region, sex or cohort keeps the changes that act on it."""
    codes = {
        "region": "SELECT region_no FROM regions JOIN runs USING (study_id) WHERE run_id = :run_id AND code = :region",
        "sex": "SELECT sex_id FROM sexes WHERE label = :sex",
        "cohort": "SELECT age_id FROM cohorts WHERE run_id = :run_id AND label = :cohort",
    }
    where = ["v.run_id = :run_id", *["v.period = :period"] * (chosen.period is not None)]
    where += [
        f"""v.assumption_no IN (SELECT change_no FROM change_scopes
            WHERE run_id = :run_id AND dimension = '{name}' AND member IN ({query}))"""
        for name, query in codes.items()
        if name in chosen.parameters
    ]
    query = f"""
        SELECT assumption_no, assumption, is_of_scenario, period, factor, indicator, base_value, wanted, reached
        FROM v_assumptions v WHERE {" AND ".join(where)} ORDER BY assumption_no, start_year"""
    return fetch(connection, query, **chosen.parameters)


SHOWN: dict[str, Callable[[sa.Connection, Selection], pa.Table]] = {
    "accounts": accounts,
    "growth": growth,
    "populations": populations,
    "rates": rates,
    "indicators": indicators,
    "intervals": intervals,
    "life-table": life_table,
    "findings": findings,
    "adjustments": adjustments,
    "assumptions": assumptions,
}
