"""Plans the zones `pool` and `adjustment`: which tables feed them, and what they cannot be used with."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from popaccounts.model.codes import POOL_FLOWS, Component
from popaccounts.model.findings import MAY_NOT_CANCEL
from popaccounts.model.inputs import Period
from popaccounts.model.plan import Use
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS, STOCK_TABLES, tables_feeding


def check_zones(survey: Survey) -> None:
    """Refuse a study that needs these zones, and whose regions or tables leave no room for them."""
    if len(survey.zones.outside) == 1:
        return
    reserved = {zone.code for zone in survey.zones.outside}
    for code in sorted(reserved & set(survey.zones.regions)):
        table = next(filter(survey.exists, STOCK_TABLES), "population")
        message = f"A region has the code '{code}', which this study needs for a zone outside the regions."
        survey.refuse(table, [], message, "Give the region another code, in the files or with `relabel`.")
    for table, other in (("in_migration", "out_migration"), ("out_migration", "in_migration")):
        for period in survey.periods(table)[:1] if not (survey.exists(other) or survey.fitted) else ():
            remedy = f"Add {other}. If the other end is outside the study, use immigration and emigration instead."
            survey.refuse(table, survey.slices(table, period), f"There is {table}, and no {other}.", remedy)


def with_pool(survey: Survey, period: Period, uses: list[Use]) -> list[Use]:
    """A period's uses, marked where a matrix and the pool share the migrants between them."""
    matrix = next((use for use in uses if use.component == Component.MIGRATION), None)
    if matrix is None or not survey.has_pool:
        return uses
    totals = {use.component for use in uses} & set(POOL_FLOWS)
    if totals:
        survey.note("The pool takes what the matrix of flows leaves of the totals of internal migration.", period)
    uses = [replace(use, includes_matrix=True) if use.component in totals else use for use in uses]
    if survey.settings.table(matrix.table).unknown_region != "pool":
        return uses
    # Where there are totals, they count the migrants with an unknown end already.
    components = [Component.MIGRATION, *(component for component in POOL_FLOWS if component not in totals)]
    return [use for use in uses if use != matrix] + [replace(matrix, component=c, by_ends=True) for c in components]


def note_pool(survey: Survey, periods: Sequence[Period]) -> None:
    """Say what the pool means, and by how much the in- and out-migrants of these periods fail to cancel."""
    if not survey.has_unknown_ends:
        return
    survey.note("Migrants whose other region is not known come from, and go to, the zone 'pool'.")
    if survey.settings.life_table.method:
        survey.note("A life table leaves out those who go to the pool, as it does emigrants.")
    gaps = {}
    for period in periods:
        arrivals = departures = 0.0
        for table in (
            table for table in tables_feeding(*POOL_FLOWS) if survey.has(table, period) and period not in survey.fitted
        ):
            values = survey.inputs.rows(table, period).value
            people = {feed.component: np.maximum(feed.sign * values, 0).sum() for feed in SPECS[table].feeds}
            arrivals += people.get(Component.IN_MIGRATION, 0)
            departures += people.get(Component.OUT_MIGRATION, 0)
        gaps[period] = arrivals - departures
        if abs(gaps[period]) > max(0.5, MAY_NOT_CANCEL * max(arrivals, departures)):
            message = (
                f"{arrivals:,.0f} arrive from other regions, and {departures:,.0f} leave for them: a gap of "
                f"{abs(gaps[period]):,.0f}. History takes them as given, and a projection makes them cancel. If the "
                "study covers only part of a country, count those who cross its edge as immigration and emigration."
            )
            survey.doubt("pool_imbalance", message, period)
    worst = max(gaps, key=lambda period: abs(gaps[period]))
    if abs(gaps[worst]) >= 0.5:
        gap = f"{abs(gaps[worst]):,.0f}, in {worst}"
        survey.note(f"In- and out-migrants are taken as given. They fail to cancel by up to {gap}.")


def check_pool_beyond(survey: Survey, period: Period, uses: Sequence[Use], by_transitions: bool) -> None:
    """Check a projected or backcast period of a study with a pool. `uses` are its new values."""
    if not survey.has_pool:
        return
    if by_transitions:
        message = "Transition rates need the destination of every migrant, and here some go to the pool."
        survey.refuse_setting("projection.method", message, "Use the method 'accounts'.")
    for use in (use for use in uses if use.component in POOL_FLOWS and not use.by_ends and period not in survey.fitted):
        if survey.exists("migration") or survey.fitted:
            message = f"Beside a matrix of flows, {use.table} can be given for history only, and {period} is not."
            survey.refuse(
                use.table, survey.slices(use.table, period), message, "Remove these rows, and use a scenario."
            )
        elif use.component == Component.IN_MIGRATION:
            survey.note("The in-migrants are given, so internal migration need not sum to zero.", period)
