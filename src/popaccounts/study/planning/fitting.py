"""Plans a matrix from in and out totals: which pattern each period takes, and which totals cannot be fitted."""

from collections.abc import Sequence

import numpy as np

from popaccounts.errors import Problem, some
from popaccounts.model.arrays import sum_by
from popaccounts.model.codes import POOL_FLOWS, Component, PatternSource, Sex
from popaccounts.model.findings import MAY_NOT_CANCEL
from popaccounts.model.fitting.patterns import DECAY, Fitting, between_regions
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.plan import Feed
from popaccounts.study.planning.survey import Survey

TOTALS = ("out_migration", "in_migration")
MANY_ROUTES = 5_000_000
OR_POOL = 'or set method.destinations = "pool".'


def check_fitting(survey: Survey, periods: Sequence[Period]) -> None:
    """Refuse totals of these periods that no matrix can meet, and say by how much the others are scaled."""
    if not survey.fitted and survey.settings.method.destinations == "fitted":
        survey.note("method.destinations is 'fitted', but there are no totals of in- and out-migration to fit.")
    scales = {}
    for period in (period for period in survey.fitted if period in periods):
        if pieces := survey.slices("net_internal_migration", period):
            message = "Net figures do not say how many people moved, so no matrix can be fitted to them."
            survey.refuse("net_internal_migration", pieces, message, f"Give in_migration and out_migration, {OR_POOL}")
        elif lacking := [table for table in TOTALS if not survey.has(table, period)]:
            (other,) = set(TOTALS) - set(lacking)
            message = f"A fitted matrix needs both totals, and {lacking[0]} has no rows for {period}."
            survey.refuse(other, survey.slices(other, period), message, f"Add them, {OR_POOL}")
        else:
            scales[period] = _check_totals(survey, period)
    if not scales:
        return
    if len({survey.settings.counts_moves(table) for table in TOTALS}) > 1:
        message = "Of in_migration and out_migration, one counts moves and the other transitions."
        survey.refuse_setting(("tables", "in_migration"), message, f"Give both the same `counts`, {OR_POOL}")
    worst = max(scales, key=lambda period: abs(scales[period] - 1))
    if abs(scales[worst] - 1) > 1e-9:
        survey.note(
            "The in-migrants of each sex and cohort are scaled to equal the out-migrants. Over all of them, that is by "
            f"up to {100 * (scales[worst] - 1):+.3g}%, in {worst}."
        )


def _check_totals(survey: Survey, period: Period) -> float:
    """Test the totals of all ages and sexes together. Returns the factor that the in totals need."""
    zones = survey.inputs.zones
    out_rows, in_rows = (survey.inputs.rows(table, period) for table in TOTALS)
    leaving, arriving = (sum_by(rows.origin, rows.value, (len(zones),)) for rows in (out_rows, in_rows))
    migrants = leaving.sum()
    if not (migrants and arriving.any()):
        if migrants or arriving.any():
            table = TOTALS[bool(migrants)]
            message = (
                f"In {period}, {migrants:,.0f} leave for other regions and {arriving.sum():,.0f} arrive from them."
            )
            survey.refuse(table, survey.slices(table, period), message, f"Correct the totals, {OR_POOL}")
        return 1
    scale = float(migrants / arriving.sum())
    hub = int(np.argmax(leaving + scale * arriving))
    room = migrants - scale * arriving[hub]
    # Bars can cut the matrix into parts, each with a scale of its own.
    if not survey.zones.states.bars and leaving[hub] - room > max(0.5, MAY_NOT_CANCEL * migrants):
        line = int(out_rows.line[out_rows.origin == hub].min())
        survey.refuse(
            TOTALS[0],
            [survey.slices(TOTALS[0], period)[0]._replace(line=line)],
            f"No matrix has these totals: {leaving[hub]:,.0f} leave {zones[hub]} in {period}, and only {room:,.0f} "
            f"arrive in all the other regions{f', once arrivals are scaled by {scale:.4g}' * (abs(scale - 1) > 1e-4)}.",
            f"Take any moves within the region out of both tables, {OR_POOL}",
        )
    return scale


def plan_fitting(survey: Survey, period: Period, feeds: Sequence[Feed], layout: Layout) -> Fitting | None:
    """Choose the pattern of a period that is fitted: the nearest matrix, else distances, else ones."""
    if period not in survey.fitted:
        return None
    _check_infants(survey, period, [feed for feed in feeds if feed.use.component in POOL_FLOWS])
    fitting = Fitting(PatternSource.ONES, survey.has_pool)
    words = "no preference between regions. A migration table, or latitude and longitude in regions, would do better"
    if matrix := _nearest_matrix(survey, period):
        timing = survey.settings.table("migration").age or "event"
        fitting = Fitting(PatternSource.MATRIX, survey.has_pool, matrix, timing)
        pieces = survey.matrices[matrix]
        detail = {"age": any(p.age.is_numeric for p in pieces), "sex": any(p.sex != Sex.ALL for p in pieces)}
        by = " and ".join(name for name, has in detail.items() if has)
        words = (
            f"the pattern of {survey.inputs.files['migration']} in {'the same period' if matrix == period else matrix}"
        )
        words += f", by {by}" * bool(by) + ". Its own figures are not taken as flows" * (
            not survey.has("migration", matrix)
        )
    elif survey.inputs.locations:
        _check_locations(survey)
        fitting, words = (
            fitting._replace(source=PatternSource.DISTANCE),
            f"distance to the power {DECAY} as its pattern",
        )
    survey.note(f"A matrix of migrants is fitted to the in and out totals, with {words}.", period)
    if not matrix and (routes := layout.shape[0] * layout.regions * (layout.regions - 1)) > MANY_ROUTES:
        survey.note(f"The fitted matrices have up to {routes:,} flows in a period. The pool needs far less memory.")
    return fitting


def estimated_flows(survey: Survey, period: Period, components: list[Component]) -> list[Component]:
    """The flows in which infants are estimated. Where the totals become a matrix, they follow their parents in that."""
    if period not in survey.fitted:
        return components
    return list(dict.fromkeys(Component.MIGRATION if own in POOL_FLOWS else own for own in components))


def _nearest_matrix(survey: Survey, period: Period) -> Period | None:
    """By the middles of the periods. Of two that are as near, the earlier."""
    nearest_first = sorted(survey.matrices, key=lambda matrix: (abs(sum(matrix) - sum(period)), matrix))
    return next((own for own in nearest_first if len(between_regions(survey.inputs.rows("migration", own)))), None)


def _check_infants(survey: Survey, period: Period, feeds: Sequence[Feed]) -> None:
    kinds = {frozenset((share.born, share.split) for share in feed.shares if share.cohort) for feed in feeds}
    if len(kinds) > 1:
        message = f"Of in_migration and out_migration, only one counts those born in {period}, or counts them apart."
        remedy = f"Give both the same youngest age group and the same setting `age`, {OR_POOL}"
        survey.refuse("in_migration", survey.slices("in_migration", period), message, remedy)


def _check_locations(survey: Survey) -> None:
    locations, zones = survey.inputs.locations, survey.inputs.zones
    if unlisted := [code for zone, code in enumerate(zones) if zone and zone not in locations]:
        message = f"Distances need a latitude and longitude for {some(unlisted)}, which changes of boundaries made."
        survey.problems.append(Problem(next(iter(locations.values())).file, 1, message, "Add a row for each."))
    for zone, place in locations.items():
        if place.latitude is None or place.longitude is None:
            lacking = "latitude" if place.latitude is None else "longitude"
            message = f"Distances need the {lacking} of '{zones[zone]}', which is blank or no such angle."
            remedy = (
                "Give decimal degrees, such as 52.37, and negative ones for south and west. Or remove both columns."
            )
            survey.problems.append(Problem(place.file, place.line, message, remedy))
