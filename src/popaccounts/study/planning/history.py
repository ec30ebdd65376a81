"""Drafts the periods of history: for each, its closure, its stages, and the tables that it reads."""

from popaccounts.model.codes import Component
from popaccounts.model.inputs import Period
from popaccounts.model.options import SOLVED_FOR, Options
from popaccounts.model.plan import Use
from popaccounts.study.planning.closure import (
    Available,
    available,
    check_options,
    choose_closure,
)
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import FLOW_TABLES, SPECS, tables_feeding


def draft_history(survey: Survey, period: Period, planner: SchemePlanner) -> Draft | None:
    """Choose a historical period's closure, methods and tables. Gives None if no closure is possible."""
    have = available(survey, period)
    closure = choose_closure(survey, period, have)
    if closure is None:
        return None
    infant_closure = planner.infant_closure(survey, period, closure, have)
    existed = survey.settings.options_in(period, False, closure)
    born = survey.settings.options_in(period, True, infant_closure or "forward")
    planner.check_methods(survey, period, existed, born)
    for options in (existed, born):
        check_options(survey, period, options)
    if not survey.exists("births") and infant_closure != "backcast":
        survey.note("There is no births table, so nobody is born.", period)
    if not any(survey.exists(table) for table in tables_feeding(Component.IMMIGRATION, Component.EMIGRATION)):
        if closure != "residual_emigrants":
            survey.note("There is no immigration or emigration, so the system is closed.", period)
    elif not any(survey.exists(table) for table in tables_feeding(Component.IMMIGRATION)):
        survey.note("There is no immigration table, so nobody immigrates.")
    balance = survey.settings.balance_in(period)
    if balance.enabled and not have.final and not survey.has("constraints", period):
        survey.note("There is no final population to balance to, so only the given rows and deaths are met.", period)
    uses = _stock_uses(period, have, existed, born, balance.enabled) + flow_uses(survey, period, existed, born)
    for table in FLOW_TABLES:
        if (
            survey.periods(table)
            and not survey.has(table, period)
            and (SOLVED_FOR.get(closure),) != SPECS[table].components
        ):
            survey.note(f"{table} has no rows, and is taken as zero.", period)
    return Draft(period, existed, born, infant_closure is not None, uses, balance.stages if balance.enabled else ())


def _stock_uses(period: Period, have: Available, existed: Options, born: Options, balanced: bool) -> list[Use]:
    def interpolated(component: Component, before: Period) -> list[Use]:
        return [
            Use(component, "mid_population", before, "before"),
            Use(component, "mid_population", before.shifted(1), "after"),
        ]

    uses = []
    if existed.closure == "mid_period":
        uses.append(Use(Component.MID_POPULATION, "mid_population", period, "event"))
    elif existed.uses_initial and have.initial == "given":
        uses.append(Use(Component.INITIAL_POPULATION, "population", period.opening, "start"))
    elif existed.uses_initial:
        uses += interpolated(Component.INITIAL_POPULATION, period.shifted(-1))
    needs_final = existed.uses_final or born.uses_final or balanced
    if have.final == "given":
        uses.append(Use(Component.FINAL_POPULATION, "population", period.closing, "end", needs_final))
    elif have.final and (existed.uses_final or born.uses_final):
        uses += interpolated(Component.FINAL_POPULATION, period)
    if balanced and have.initial == "given" and not existed.uses_initial:
        uses.append(Use(Component.INITIAL_POPULATION, "population", period.opening, "start"))
    return uses


def flow_uses(survey: Survey, period: Period, existed: Options, born: Options) -> list[Use]:
    """One `Use` for each component that the tables of births, deaths and migrants give in this period."""
    uses = []
    for table in FLOW_TABLES:
        spec = SPECS[table]
        if not survey.has(table, period):
            continue
        timing = survey.settings.table(table).age or "start"
        uses += [Use(feed.component, table, period, timing, net_sign=feed.sign * spec.is_net) for feed in spec.feeds]
        if SOLVED_FOR.get(existed.closure) in spec.components or (table == "births" and born.closure == "backcast"):
            survey.note(f"The closure solves for {spec.components[-1].label}, so {table} is not used for that.", period)
    return uses
