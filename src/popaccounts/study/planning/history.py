"""Drafts the periods of history: for each, its closure, its stages, and the tables that it reads."""

from dataclasses import replace

from popaccounts.model.codes import MIGRANTS, Component
from popaccounts.model.inputs import Period
from popaccounts.model.options import SOLVED_FOR, Closure, Options
from popaccounts.model.plan import Use
from popaccounts.study.planning.closure import (
    Available,
    available,
    check_options,
    choose_closure,
)
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.pool import with_pool
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.survey import Survey
from popaccounts.study.settings import BalanceSettings
from popaccounts.study.tables import FLOW_TABLES, SPECS, tables_feeding


def draft_history(survey: Survey, period: Period, planner: SchemePlanner, before: Draft | None) -> Draft | None:
    """Choose a historical period's closure, methods and tables. Gives None if no closure is possible.

    With no stock of its own to start from, it opens with the result of the period `before`, as between two censuses.
    """
    have, anchor = available(survey, period), None
    follows = before is not None and before.period.shifted(1) == period
    if before and follows and not (have.initial or have.mid) and (before.anchor or not have.final):
        have, anchor = replace(have, initial="carried"), before.anchor or before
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
    _note_absent_migration(survey, period, closure, have)
    balance = survey.settings.balance_in(period)
    _check_balance(survey, period, balance)
    if balance.enabled and not (balance.reconciles or have.final) and not survey.has("constraints", period):
        survey.note("There is no final population to balance to, so only the given rows and deaths are met.", period)
    uses = _stock_uses(period, have, existed, born, balance.enabled) + flow_uses(survey, period, existed, born)
    for table in FLOW_TABLES:
        if (
            survey.periods(table)
            and not survey.covers(table, period)
            and not set(SPECS[table].components) <= set(SOLVED_FOR.get(closure, ()))
        ):
            survey.note(f"{table} has no rows, and is taken as zero.", period)
    anchor = anchor if existed.uses_initial else None
    if anchor:
        survey.note("There is no opening population, so the period starts with the result of the one before.", period)
    stages = balance.stages if balance.enabled and not balance.reconciles else ()
    return Draft(
        period, existed, born, infant_closure is not None, uses, stages, anchor=anchor, reconciles=balance.reconciles
    )


def _note_absent_migration(survey: Survey, period: Period, closure: Closure, have: Available) -> None:
    def lacks(*components: Component) -> bool:
        return not any(map(survey.exists, tables_feeding(*components)))

    solved = SOLVED_FOR.get(closure, ())
    if Component.EMIGRATION not in solved and lacks(*MIGRANTS):
        advice = "Set" if have.initial and have.final else "With stocks at both ends of the period, set"
        survey.note(
            "There is no table of migration, so nobody moves, and the system is closed. "
            f'{advice} method.closure = "residual_migration" to take migration as what the stocks leave unexplained.',
            period,
        )
    elif Component.EMIGRATION not in solved and lacks(Component.IMMIGRATION, Component.EMIGRATION):
        survey.note("There is no immigration or emigration, so the system is closed.", period)
    elif Component.IMMIGRATION not in solved and lacks(Component.IMMIGRATION) and not lacks(Component.EMIGRATION):
        survey.note("There is no immigration table, so nobody immigrates.")


def _check_balance(survey: Survey, period: Period, balance: BalanceSettings) -> None:
    if balance.adds_other_change:
        survey.note("Each gap to a published final population is added to other change. No other flow moves.", period)
        for table in filter(survey.exists, ("constraints", "fixed_cells")):
            survey.note(f"{table} is not used, as balance.method is 'other_change'.")
    elif balance.method != "scaling" and not balance.enabled:
        message = f"balance.method = '{balance.method}' needs balance.enabled"
        if "enabled" in balance.model_fields_set:
            survey.note(f"{message}, which is false, so it is not used.", period)
        else:
            survey.refuse_setting("balance.method", f"{message}.", "Add balance.enabled = true.")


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
    elif existed.uses_initial and have.initial == "interpolated":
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
        if set(SOLVED_FOR.get(existed.closure, ())) & set(spec.components) or (
            table == "births" and born.closure == "backcast"
        ):
            survey.note(f"The closure solves for {spec.components[-1].label}, so {table} is not used for that.", period)
    return with_pool(survey, period, uses)
