"""Which of a study's periods are history, and which are projected or backcast from it.

Tables may have rows for future periods too. Those are assumptions for a projection, and not history to estimate.
"""

from dataclasses import dataclass
from itertools import pairwise

from popaccounts.model.inputs import Period
from popaccounts.study.planning.closure import available
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import FLOW_TABLES, SPECS


@dataclass(frozen=True)
class Timeline:
    """The periods of a run: those estimated from the tables, those after them, and those before."""

    history: list[Period]
    projected: list[Period]
    backcast: list[Period]
    """Latest first."""


def make_timeline(survey: Survey) -> Timeline:
    """Sort the tables' periods into history and assumptions, and add the periods to project or backcast."""
    periods = _table_periods(survey)
    wanted = survey.settings.projection
    core = _best_documented(survey, periods)

    def is_assumption(period: Period) -> bool:
        """Rows that are there for a projection: those it reaches, or some tables with no opening stock."""
        have = available(survey, period)
        bare = not (have.initial or have.mid or have.final) and not _has_every_table(survey, period)
        return bool(
            (period > core[-1] and (wanted.periods or bare)) or (period < core[0] and (wanted.backward_periods or bare))
        )

    history = [period for period in periods if not is_assumption(period)]
    projected = [history[-1].shifted(step + 1) for step in range(wanted.periods)]
    backcast = [history[0].shifted(-step - 1) for step in range(wanted.backward_periods)]
    everything = sorted([*backcast, *history, *projected])
    if everything[0].start < 1 or everything[-1].end > 9999:
        survey.refuse_setting("projection", "The projection leaves the years 1 to 9999.", "Ask for fewer periods.")
    for period in sorted(set(periods) - set(everything)):
        tables = [table for table in FLOW_TABLES if survey.has(table, period)]
        if everything[0].start < period.end and period.start < everything[-1].end:
            remedy = f"Projected periods follow on from {history[-1]}, and backcast ones lead up to {history[0]}."
            survey.refuse(tables[0], survey.slices(tables[0], period), f"{period} is no period of this run.", remedy)
        else:
            survey.note(
                f"The rows for {period} in {' and '.join(tables)} are not used: the projection does not reach them."
            )
    return Timeline(history, projected, backcast)


def _best_documented(survey: Survey, periods: list[Period]) -> list[Period]:
    """History spans the periods that have every table and their own stock, or else comes as near as it can."""
    have = {period: available(survey, period) for period in periods}
    opened = [period for period in periods if have[period].initial or have[period].mid]
    closed = [period for period in periods if have[period].final]
    whole = [[period for period in these if _has_every_table(survey, period)] for these in (opened, closed)]
    return next(these for these in (*whole, opened[:1], closed[-1:], periods) if these)


def _has_every_table(survey: Survey, period: Period) -> bool:
    """A net table and its gross ones stand for each other. A total of immigrants, or other change, may be absent."""
    tables = [
        table for table in FLOW_TABLES if survey.periods(table) and table not in ("immigration_total", "other_change")
    ]
    covered = {component for table in tables if survey.covers(table, period) for component in SPECS[table].components}
    return all(covered & set(SPECS[table].components) for table in tables)


def _table_periods(survey: Survey) -> list[Period]:
    periods = survey.periods(*FLOW_TABLES)
    if not periods:
        remedy = "Add deaths.csv with the columns period,region,sex,age,count, and any other flows."
        survey.refuse("deaths", [], "The study has no flows, and so no periods.", remedy)
    sizes = {p: sum(piece.rows for table in FLOW_TABLES for piece in survey.slices(table, p)) for p in periods}
    for earlier, later in pairwise(periods):
        if later.start < earlier.end:
            rarer = min((earlier, later), key=sizes.__getitem__)
            table = next(table for table in FLOW_TABLES if survey.has(table, rarer))
            message = f"The periods {earlier} and {later} overlap."
            survey.refuse(table, survey.slices(table, rarer), message, "Give all tables the same periods.")
    if not periods or any(later.start < earlier.end for earlier, later in pairwise(periods)):
        survey.stop_at_problems()
    return periods
