"""A period whose closure and tables are chosen, but not yet its cohorts."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from popaccounts.model.balancing.options import BalanceOptions
from popaccounts.model.codes import Component
from popaccounts.model.inputs import Period
from popaccounts.model.options import Options
from popaccounts.model.projection.base import Form
from popaccounts.study.planning.closure import (
    Available,
    available,
    check_options,
    choose_closure,
    choose_infant_closure,
)
from popaccounts.study.planning.cohorts import Use
from popaccounts.study.planning.survey import Survey
from popaccounts.study.settings import ModelName
from popaccounts.study.tables import FLOW_TABLES, SPECS

Kind = Literal["historical", "projected", "backcast"]


class Held(NamedTuple):
    """A component that a period beyond history takes from earlier ones."""

    component: Component
    form: Form
    base: tuple[Period, ...]
    is_replaced: bool
    """Whether a table has new values for the period."""


@dataclass(frozen=True)
class Draft:
    period: Period
    existed: Options
    born: Options
    has_born: bool
    uses: list[Use]
    balance: BalanceOptions | None
    kind: Kind = "historical"
    anchor: "Draft | None" = None
    """Beyond history, the historical period whose cohorts this one has."""
    held: tuple[Held, ...] = ()
    is_aggregate: bool = False


def draft_history(survey: Survey, period: Period, model: ModelName) -> Draft | None:
    have = available(survey, period)
    closure = choose_closure(survey, period, have)
    if closure is None:
        return None
    infant_closure = "forward" if model == "aggregate" else choose_infant_closure(survey, period, closure, have)
    existed = survey.settings.options_in(period, False, closure)
    born = survey.settings.options_in(period, True, infant_closure or "forward")
    if model == "aggregate":
        _check_shared_options(survey, period, existed, born)
    for options in (existed, born):
        check_options(survey, period, options, model == "aggregate")
    if not survey.exists("births") and infant_closure != "backcast":
        survey.note("There is no births table, so nobody is born.", period)
    if not any(survey.exists(table) for table in ("immigration", "emigration", "net_immigration")):
        if closure != "residual_emigrants":
            survey.note("There is no immigration or emigration, so the system is closed.", period)
    elif not any(survey.exists(table) for table in ("immigration", "net_immigration")):
        survey.note("There is no immigration table, so nobody immigrates.")
    balance = survey.settings.balance_in(period)
    if balance.enabled and not have.final and not survey.has("constraints", period):
        survey.note("There is no final population to balance to, so only the given rows and deaths are met.", period)
    uses = _stock_uses(period, have, existed, born, balance.enabled) + flow_uses(survey, period, existed, born)
    for table in FLOW_TABLES:
        if survey.periods(table) and not survey.has(table, period) and closure != _SOLVED_BY.get(table):
            survey.note(f"{table} has no rows, and is taken as zero.", period)
    return Draft(
        period,
        existed,
        born,
        infant_closure is not None,
        uses,
        balance.options if balance.enabled else None,
        is_aggregate=model == "aggregate",
    )


_SOLVED_BY = {"emigration": "residual_emigrants", "deaths": "residual_deaths"}


def _check_shared_options(survey: Survey, period: Period, existed: Options, born: Options) -> None:
    differing = [name for name in ("death_exposure", "moves") if getattr(existed, name) != getattr(born, name)]
    if survey.settings.infant_closure(period) not in (None, "auto", "forward"):
        differing.append("closure")
    for name in differing:
        message = f"In the aggregate model all ages share one death rate, so infants cannot have their own {name}."
        survey.refuse_setting(f"method.infants.{name}", message, "Set it under [method] instead.")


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
    uses = []
    for table in FLOW_TABLES:
        components = SPECS[table].components
        if not survey.has(table, period):
            continue
        uses += [Use(c, table, period, survey.settings.table(table).age or "start") for c in components]
        solved = "residual_emigrants" if table == "net_immigration" else _SOLVED_BY.get(table)
        if existed.closure == solved or (table == "births" and born.closure == "backcast"):
            survey.note(f"The closure solves for {components[-1].label}, so {table} is not used for that.", period)
    return uses
