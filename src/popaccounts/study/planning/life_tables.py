"""Whether a run can feed the life table that it asks for, and what that table assumes."""

from itertools import pairwise

from popaccounts.errors import some
from popaccounts.model.ages import BORN
from popaccounts.model.codes import Sex
from popaccounts.model.life_tables.making import followers
from popaccounts.model.life_tables.options import LifeTableOptions
from popaccounts.model.plan import PeriodPlan
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.survey import Survey

MOST_ROWS = 20_000_000
"""Of one period and sex. A life table is dense, so it grows with the square of the regions."""


def life_table_options(plan: RunPlan) -> LifeTableOptions | None:
    """The choices for the run's life tables, or None if it makes none."""
    wanted = plan.settings.life_table
    if (method := wanted.method or ("rates" if plan.model == "life_table" else None)) is None:
        return None
    of_cohorts = plan.model in ("cohort", "given")
    return LifeTableOptions(
        method, wanted.closing, wanted.radix, tuple(wanted.origin_ages), of_cohorts, wanted.years_by_age
    )


def check_life_tables(survey: Survey, plan: RunPlan) -> None:
    """Record in the `survey` whatever prevents the plan's life tables, and note what they assume."""
    if (wanted := plan.life_table) is None:
        if plan.settings.life_table.model_fields_set - {"years_lived"}:
            survey.note("No life table is made, as life_table.method is not set.")
        return
    method = wanted.method
    if method != "rates" and plan.model in ("age_group", "life_table"):
        message = f"The {plan.model} model cannot feed life_table.method = '{method}', which needs cohort accounts."
        survey.refuse_setting("life_table.method", message, "Use 'rates'.")
    for planned in plan.periods:
        if not survey.problems:
            _check_period(survey, plan, planned, wanted)
    closing = {
        "open": "The open age group keeps its own rates for life",
        "fixed": "Everyone left dies within one last interval, which understates life in a real open group",
    }
    survey.note(f"Life tables are by the method '{method}', with emigrants censored. {closing[wanted.closing]}.")
    if any(planned.layout.existing[0].lower == 0 for planned in plan.periods):
        survey.note(
            "Life tables give life expectancy by region of birth, with migration. A region's ordinary life expectancy, "
            "at its own death rates, is among the indicators."
        )
    if method == "age_group":
        survey.note("The ages of the life table stand for age groups: age 0 is the youngest group, and not birth.")
    for period, follower in followers(plan).items():
        if method in ("flows", "accounts") and follower == period:
            survey.note("No like period follows, so the life table takes the accounts as repeated.", period)


def _check_period(survey: Survey, plan: RunPlan, planned: PeriodPlan, wanted: LifeTableOptions) -> None:
    layout, period = planned.layout, planned.period
    groups = layout.existing
    key = "model" if plan.model == "life_table" else "life_table.method"
    gaps = any(younger.upper != older.lower for younger, older in pairwise(groups))
    is_late = groups[0].lower > 0
    fewest = 2 + (is_late and wanted.of_cohorts)
    if len(groups) < fewest or not groups[-1].is_open or gaps:
        has = some(map(str, groups), 25)
        message = f"A life table needs every age from its first to an open group, and {period} has {has}."
        remedy = f"Give the tables {fewest} or more age groups with no gap between them, and a last one like 85+."
        survey.refuse_setting(key, message, remedy)
        return
    if is_late:
        why = ", the first that two of the cohorts cross" * wanted.of_cohorts
        survey.note(f"Life tables start at age {wanted.ages(layout)[0].lower}{why}.", period)
        if wanted.radix == "births":
            message = f"life_table.radix = 'births' needs a table from birth, and {period} starts at {groups[0]}."
            survey.refuse_setting("life_table.radix", message, "Use the radix 'one'.")
            return
    elif plan.model != "life_table" and BORN not in layout.cohorts:
        survey.refuse_setting(key, f"A life table needs those born in {period}.", "Add the births.")
    if plan.model == "given" and any(group.width != period.years for group in groups[:-1]):
        message = f"A life table from given accounts needs cohorts as wide as the period, {period.years} years."
        survey.refuse_setting(key, message, "Regroup the ages.")
    starts = [age.lower for age in wanted.ages(layout)]
    if strays := sorted(set(wanted.origin_ages) - {0, *starts}):
        message = f"No interval of the life table starts at age {some(map(str, strays))}."
        survey.refuse_setting("life_table.origin_ages", message, f"Choose from {some(map(str, starts), 25)}.")
    if (rows := len(starts) * layout.regions**2 * len({0, *wanted.origin_ages})) > MOST_ROWS:
        message = f"Each life table would have {rows:,} rows, and the limit is {MOST_ROWS:,}."
        survey.refuse_setting(key, message, "Use fewer regions, ages or life_table.origin_ages.")
    if plan.model == "life_table" and wanted.radix == "births":
        births = survey.slices("births", period)
        sexes = {piece.sex for piece in births}
        covered = Sex.ALL in (*sexes, *layout.sexes) or sexes >= set(layout.sexes)
        if not births or not covered or any(piece.is_rate for piece in births):
            message = f"life_table.radix = 'births' needs counts of births in {period}."
            survey.refuse_setting("life_table.radix", message, "Add them to births.csv, or use the radix 'one'.")
