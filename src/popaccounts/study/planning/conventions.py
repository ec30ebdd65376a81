"""Doubts a reading of the tables where another would meet the published stocks far better."""

from collections.abc import Sequence

import numpy as np

from popaccounts.errors import some
from popaccounts.study.identity import FAR_BETTER, FITS, TO_YOUNGER, Identity
from popaccounts.study.planning.survey import Survey
from popaccounts.study.planning.transfers import doubt_transfers
from popaccounts.study.planning.triangles import implied_timing

CLOSES = 0.001
"""As a share of the flows. Where the study's own reading cannot be tested, another must leave less than this."""


def doubt_conventions(survey: Survey) -> None:
    """Raise `year_shift`, or failing that `transposed_matrix`, or else `age_timing` and `boundary_change`."""
    identity = Identity(survey.inputs, survey.zones.states)
    if not _doubt_years(survey, identity):
        if _doubt_direction(survey, identity):
            return
        _doubt_ages(survey, identity)
        if not survey.has_states:
            doubt_transfers(survey, identity)


def _doubt_years(survey: Survey, identity: Identity) -> bool:
    found = []
    for tables in [identity.tables, *([table] for table in identity.tables if len(identity.tables) > 1)]:
        for late in (1, -1):
            shifts = dict.fromkeys(tables, late)
            periods = identity.periods(shifts) & identity.periods()
            own, other = identity.by_region(periods), identity.by_region(periods or identity.periods(shifts), shifts)
            if periods and other.gap + 1 < FAR_BETTER * own.gap and other.gap < FITS * other.flows:
                found.append(
                    (other.gap / own.gap, tables, late, f"{other.gap:,.0f} people, against {own.gap:,.0f} as read")
                )
            elif not identity.periods() and other.gap < CLOSES * other.flows:
                found.append((0, tables, late, f"{other.gap:,.0f} people, and as read they cannot be tested"))
    if not found:
        return False
    _, tables, late, gaps = min(found, key=lambda reading: reading[0])
    setting, does, way = ("ending", "ends", "earlier") if late == 1 else ("starting", "starts", "later")
    edit = f'give {_declared(survey, tables)} year = "{setting}" under [tables]'
    remedy = f"If a year in them is the one in which a period {does}, {edit}."
    if any(survey.settings.table(table).year == setting for table in tables):
        remedy = "Check the years of these tables, and of the stocks."
    message = f"The stocks are met far better with {some(tables, 9)} taken one period {way}"
    survey.doubt("year_shift", f"{message}: the regions' gaps add up to {gaps}. {remedy}")
    return True


def _doubt_direction(survey: Survey, identity: Identity) -> bool:
    as_read = transposed = 0.0
    for period in survey.periods("migration") if "migration" in identity.tables else ():
        # With only one side of the external flows, the other would be taken for a fault of the matrix.
        is_whole = survey.has("immigration", period) == survey.has("emigration", period)
        if not (is_whole and survey.has("population", period.opening) and survey.has("population", period.closing)):
            continue
        if any(piece.is_rate for piece in survey.slices("migration", period)):
            continue
        opening, net = identity.total("population", period.opening), identity.total("migration", period)
        unexplained = identity.total("population", period.closing) - identity.expected(period) + net
        # What all regions lack alike, such as international migration, says nothing about the matrix.
        unexplained -= opening * unexplained.sum() / max(opening.sum(), 1)
        as_read += np.abs(unexplained - net).sum()
        transposed += np.abs(unexplained + net).sum()
    if is_doubted := transposed * 2 + 1 < as_read:
        survey.doubt(
            "transposed_matrix",
            f"{survey.inputs.files['migration']} fits the stocks far better transposed: the regions' gaps add up to "
            f"{transposed:,.0f} against {as_read:,.0f}. Under [tables], swap the origin and destination of migration: "
            'with columns for a list of flows, or with origins = "rows" or "columns" for a matrix.',
        )
    return bool(is_doubted)


def _doubt_ages(survey: Survey, identity: Identity) -> None:
    if (cohorts := identity.by_cohort()) is None:
        return
    own = {table: survey.settings.table(table).age or "event" for table in cohorts.flows}
    best = cohorts.best(own, [table for table in own if not implied_timing(survey.slices(table))])
    if cohorts.gap(best) + 1 < FAR_BETTER * cohorts.gap(own):
        changed = {timing: [t for t in best if own[t] != best[t] == timing] for timing in TO_YOUNGER}
        edits = "; ".join(
            f'{_declared(survey, tables)} age = "{timing}"' for timing, tables in changed.items() if tables
        )
        survey.doubt(
            "age_timing",
            f"The stocks by age are met far better if age was measured at another time: the cohorts' gaps add up to "
            f"{cohorts.gap(best):,.0f} people, against {cohorts.gap(own):,.0f} as read. Under [tables], give {edits}.",
        )


def _declared(survey: Survey, tables: Sequence[str]) -> str:
    """The entries of [tables] that these tables are read by."""
    return " and ".join(dict.fromkeys(map(survey.settings.entry_of, tables)))
