"""Says how long a period of several years is taken to be, where a table may well mean something else."""

from itertools import pairwise

from popaccounts.model.plan import Plan
from popaccounts.study.planning.survey import Survey

BETWEEN_CENSUSES = 5
"""Years. A period of a multiple of this is hardly meant to be a year longer."""


def doubt_periods(survey: Survey, plan: Plan) -> None:
    """Note what rates are per, and that 2018-2020 is two years. Raise `doubtful_date` if that leaves years out."""
    for planned in plan.periods:
        for use in (feed.use for feed in planned.feeds if planned.period.years > 1):
            is_rate = any(piece.is_rate for piece in survey.slices(use.table, use.period))
            if is_rate and "per" not in survey.settings.table(use.table).written():
                if use.table == "deaths" and survey.inputs.rows(use.table, use.period).is_probability.all():
                    continue
                survey.note(
                    f"Rates of {use.table} are taken per period of {use.period.years} years. If they are yearly, "
                    f'give {survey.settings.entry_of(use.table)} per = "year" under [tables].'
                )
    history = sorted(planned.period for planned in plan.periods if planned.kind == "historical")
    long = [period for period in history if period.years > 1]
    for period in long:
        is_confirmed = survey.has("population", period.closing) or any(
            other.start == period.end or other.end == period.start for other in history
        )
        if is_confirmed or period.years % BETWEEN_CENSUSES == 0:
            continue
        message = (
            f"{period} is taken as {period.years} years, which end as {period.end} begins. For the {period.years + 1} "
            f"calendar years from {period.start} to {period.end}, write {period.start}-{period.end + 1} in every "
            "table, or change the label with relabel."
        )
        if len(long) > 1 and all(earlier.end + 1 == later.start for earlier, later in pairwise(long)):
            survey.doubt("doubtful_date", f"A year is left out between each period and the next. {message}")
        else:
            survey.note(message)
        return
