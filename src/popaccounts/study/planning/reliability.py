"""Plans what is done with the tables' stated errors: reconciling by least squares, and draws for the cells' errors."""

from dataclasses import replace
from itertools import pairwise

from popaccounts.errors import some
from popaccounts.model.codes import Component
from popaccounts.model.options import ModelName
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.reliability.stated import MAX_ROUNDS, Reliability, StatedError
from popaccounts.reading.declaration import ERROR_SETTINGS
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS

MODELS = ("cohort", "aggregate")


def with_reliability(survey: Survey, model: ModelName, plans: list[PeriodPlan]) -> list[PeriodPlan]:
    """The plans, with a `reliability` for each period of history if errors are stated and something uses them."""
    settings, history = survey.settings, [plan for plan in plans if plan.kind == "historical"]
    errors = {plan.period: _errors(survey, plan) for plan in history}
    tables = sorted({table for own in errors.values() for table in own.values()})
    stated = [table.table for table in tables if not table.is_exact]
    reconciled = [plan for plan in history if settings.balance_in(plan.period).reconciles]
    draws = settings.uncertainty.draws
    if reconciled and model not in MODELS:
        message = f"Least squares is for the cohort and aggregate models, and this study has the model '{model}'."
        survey.refuse_setting("balance.method", message, 'Use "scaling", or set model = "aggregate".')
    elif reconciled and not stated:
        remedy = "Under [tables], say how reliable the doubtful ones are, like emigration = { error = 0.2 }."
        survey.refuse_setting("balance.method", "Least squares needs errors, and no table in use has any.", remedy)
    elif draws and not stated and settings.projection.periods:
        pass  # The draws are for the projection's intervals, and nothing asks for errors of the cells.
    elif draws and model not in MODELS:
        survey.note("Cells get no standard errors, which are only for the cohort and aggregate models.")
    elif draws and not stated:
        survey.note("Cells get no standard errors, as no table states an error, common_error or rounded_to.")
    elif stated and not (reconciled or draws):
        survey.note(f"The errors of {some(stated)} are not used: they need least_squares or uncertainty.draws.")
    if model not in MODELS or not stated or not (reconciled or draws):
        return plans

    exact = [table.table for table in tables if table.is_exact]
    survey.note(f"Errors are stated for {some(stated, 12)}." + f" Taken as exact: {some(exact, 12)}." * bool(exact))
    _note_uses(survey, history, reconciled)

    def reliability(plan: PeriodPlan) -> Reliability:
        balance = settings.balance_in(plan.period)
        return Reliability(
            errors[plan.period],
            balance.reconciles and _has_gaps(plan),
            balance.infeasible == "skip",
            balance.tolerance,
            balance.max_iterations or MAX_ROUNDS,
            draws,
            settings.uncertainty.seed,
        )

    return [replace(plan, reliability=reliability(plan)) if plan.period in errors else plan for plan in plans]


def _errors(survey: Survey, plan: PeriodPlan) -> dict[Component, StatedError]:
    def stated(name: str) -> StatedError:
        table = survey.settings.table(name)
        return StatedError(name, table.error, table.common_error, table.rounded_to, SPECS[name].is_net)

    errors = {feed.use.component: stated(feed.use.table) for feed in plan.feeds}
    if plan.fitting and Component.OUT_MIGRATION in errors:
        # The in totals are scaled to the out totals, so those set the level of every flow.
        errors[Component.MIGRATION] = errors[Component.IN_MIGRATION] = errors[Component.OUT_MIGRATION]
    return errors


def _has_gaps(plan: PeriodPlan) -> bool:
    """Whether the period has a published stock that its closure does not use."""
    spare = {"forward": Component.FINAL_POPULATION, "backcast": Component.INITIAL_POPULATION}
    given = {feed.use.component for feed in plan.feeds}
    closures = [plan.existed.closure, *[plan.born.closure] * bool(plan.layout.is_born.any())]
    return any(spare.get(closure) in given for closure in closures)


def _note_uses(survey: Survey, history: list[PeriodPlan], reconciled: list[PeriodPlan]) -> None:
    uncertainty = survey.settings.uncertainty
    for plan in reconciled:
        if _has_gaps(plan):
            survey.note("Each figure moves as far as its error allows, until the stocks and flows agree.", plan.period)
        else:
            survey.note("Least squares has no gap to close: that needs both stocks, and every flow.", plan.period)
        for table in filter(survey.exists, ("constraints", "fixed_cells")):
            survey.note(f"{table} is not used by least squares.", plan.period)
    closed = {plan.period for plan in reconciled if _has_gaps(plan)}
    stocks_move = any(getattr(survey.settings.table("population"), name) for name in ERROR_SETTINGS)
    for before, plan in pairwise(history):
        if plan.follows_on and plan.period in closed:
            survey.note(
                "The opening population has the errors of the periods since the last stock, and moves too. Those "
                "periods are not revised, so the move shows as 'between periods'.",
                plan.period,
            )
        elif stocks_move and before.period.end == plan.period.start and closed & {before.period, plan.period}:
            survey.note(
                "Each period is reconciled on its own, so a stock that closes one and opens the next takes two values. "
                "Their difference shows as 'between periods'."
            )
    for plan in history:
        if plan.fitting:
            survey.note("The fitted flows take the errors of the out totals, and of no other table.", plan.period)
    if uncertainty.draws:
        survey.note(
            f"The cells of history get standard errors from {uncertainty.draws:,} draws of the stated errors, with the "
            f"seed {uncertainty.seed}. They leave out the model's own error, and chance in how many migrants die."
        )
