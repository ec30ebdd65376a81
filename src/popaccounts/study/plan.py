"""The plan of a run: its periods, their accounts and closures, and what feeds them.

Planning reads only what the tables cover, so a study that cannot run is refused before anything is
written, and a stored study can be planned again under other settings.
"""

from dataclasses import dataclass
from itertools import pairwise

from popaccounts.errors import some, suggest
from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.balancing.options import BalanceOptions
from popaccounts.model.codes import FLOWS, Component, Sex
from popaccounts.model.layout import Layout
from popaccounts.model.lexis import Grid
from popaccounts.model.options import Options
from popaccounts.study.checks import check_stocks, check_tables, study_sexes
from popaccounts.study.closure import Available, available, check_options, choose_closure, choose_infant_closure
from popaccounts.study.cohorts import Use, choose_cohorts, misfits
from popaccounts.study.feeds import Feed, has_infants, make_feed
from popaccounts.study.settings import ModelName, Settings
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.survey import Survey
from popaccounts.study.tables import FLOW_TABLES, SPECS, STOCK_TABLES, Inputs, Period
from popaccounts.study.targets import check_targets

FED_BY = {
    "migration": (Component.MIGRATION,),
    "immigration": (Component.IMMIGRATION,),
    "emigration": (Component.EMIGRATION,),
    "net_immigration": (Component.IMMIGRATION, Component.EMIGRATION),
    "immigration_total": (Component.IMMIGRATION_TOTAL,),
    "deaths": (Component.DEATHS,),
    "births": (Component.BIRTHS,),
}


@dataclass(frozen=True)
class PeriodPlan:
    period: Period
    layout: Layout
    existed: Options
    born: Options
    feeds: tuple[Feed, ...]
    estimated_infants: tuple[Component, ...]
    """The flows for which the tables have no infants."""
    balance: BalanceOptions | None
    kind: str = "historical"


@dataclass(frozen=True)
class Plan:
    model: ModelName
    settings: Settings
    zones: list[str]
    periods: list[PeriodPlan]
    """In the order in which they are solved."""
    notes: list[str]


@dataclass(frozen=True)
class Draft:
    """A period whose closure is chosen, but not yet its cohorts."""

    period: Period
    existed: Options
    born: Options
    has_born: bool
    uses: list[Use]
    balance: BalanceOptions | None
    kind: str = "historical"


def make_plan(inputs: Inputs, settings: Settings, settings_file: SettingsFile) -> Plan:
    survey = Survey(inputs, settings, settings_file)
    sexes = study_sexes(survey)
    check_tables(survey)
    model = _choose_model(survey)
    periods = _periods(survey)
    drafts = [draft for period in periods if (draft := _draft(survey, period, model))]
    for label in sorted(set(settings.periods) - set(map(str, periods))):
        remedy = suggest(label, map(str, periods)) + f"Its periods are {some(map(str, periods))}."
        survey.refuse_setting(("periods", label), f"The study has no period {label}.", remedy)

    plans = []
    for draft in drafts:
        layout = _layout(survey, draft, drafts, model, sexes)
        if layout is not None:
            plans.append(_complete(survey, draft, layout))
    survey.stop_at_problems()
    check_targets(survey, {p.period: p.layout for p in plans}, {p.period for p in plans if p.balance})
    survey.stop_at_problems()
    return Plan(model, settings, inputs.zones, plans, survey.notes(len(plans)))


def _choose_model(survey: Survey) -> ModelName:
    tables = [table for table in (*STOCK_TABLES, *FLOW_TABLES) if table != "births"]
    ageless = [table for table in tables if any(p.age == ALL and not p.born for p in survey.slices(table))]
    aged = [table for table in (*tables, "births") if survey.ages(table)]
    if survey.settings.model == "cohort" and ageless:
        message = f"The cohort model needs ages, and {' and '.join(ageless)} has none."
        survey.refuse_setting("model", message, "Add ages, or set model = 'aggregate'.")
        survey.stop_at_problems()
    model = survey.settings.model or ("aggregate" if ageless else "cohort")
    if model == "aggregate" and aged:
        reason = f", as {some(ageless)} has no ages" if ageless else ""
        survey.note(f"The aggregate model is used{reason}. Ages are summed in {some(aged)}.")
    return model


def _periods(survey: Survey) -> list[Period]:
    periods = survey.periods(*FLOW_TABLES)
    if not periods:
        remedy = "Add deaths.csv with the columns period,region,sex,age,count, and any other flows."
        survey.refuse("deaths", [], "The study has no flows, and so no periods.", remedy)
        survey.stop_at_problems()
    for earlier, later in pairwise(periods):
        if later.start < earlier.end:
            places = [(t, piece) for t in FLOW_TABLES for p in (earlier, later) for piece in survey.slices(t, p)]
            rarer = min((earlier, later), key=lambda period: sum(p.rows for _, p in places if p.period == period))
            table = next(table for table, piece in places if piece.period == rarer)
            message = f"The periods {earlier} and {later} overlap."
            survey.refuse(table, survey.slices(table, rarer), message, "Give all tables the same periods.")
            survey.stop_at_problems()
    return periods


def _draft(survey: Survey, period: Period, model: ModelName) -> Draft | None:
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
    return Draft(period, existed, born, infant_closure is not None, uses, balance.options if balance.enabled else None)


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
    for table, components in FED_BY.items():
        if not survey.has(table, period):
            continue
        uses += [Use(c, table, period, survey.settings.table(table).age or "start") for c in components]
        solved = "residual_emigrants" if table == "net_immigration" else _SOLVED_BY.get(table)
        if existed.closure == solved or (table == "births" and born.closure == "backcast"):
            survey.note(f"The closure solves for {components[-1].label}, so {table} is not used for that.", period)
    return uses


def _layout(
    survey: Survey, draft: Draft, drafts: list[Draft], model: ModelName, sexes: tuple[Sex, ...]
) -> Layout | None:
    years, regions = draft.period.years, len(survey.inputs.zones) - 1
    if model == "aggregate":
        return Layout(sexes, (ALL,), regions, years)
    # Periods of one length share their open cohort, so that their figures can be compared.
    alike = [use for other in drafts if other.period.years == years for use in other.uses]
    cohorts = choose_cohorts(survey, [*draft.uses, *alike], years)
    has_born = draft.has_born and (survey.exists("births") or cohorts[0].lower == 0)
    layout = Layout(sexes, (*cohorts, BORN) if has_born else tuple(cohorts), regions, years)
    fits = True
    for use in draft.uses:
        if use.needed and (strays := misfits(survey, use, Grid(cohorts, years))):
            fits = False
            survey.refuse(
                use.table,
                (piece for piece in survey.slices(use.table) if piece.age in strays),
                f"The age groups {some(map(str, strays), 3)} do not fit {years}-year periods.",
                "The cohort model needs groups as wide as the period, or finer ones that add up to that. "
                "Regroup the ages, sum the flows into longer periods, or set model = 'aggregate'.",
            )
    return layout if fits else None


def _complete(survey: Survey, draft: Draft, layout: Layout) -> PeriodPlan:
    period, feeds = draft.period, []
    for use in draft.uses:
        if not SPECS[use.table].is_flow:
            if use.needed:
                check_stocks(survey, use.table, use.period, layout.sexes, _ages_needed(use, layout))
            elif not layout.is_aggregate and misfits(survey, use, Grid(layout.cohorts, layout.years)):
                survey.note("The published final population does not fit the cohorts, and is not shown.", period)
                continue
        feeds.append(make_feed(survey, use, period, layout, (draft.existed, draft.born)))

    estimated = []
    if BORN in layout.cohorts:
        lacking = [
            use.component
            for use in draft.uses
            if use.component in FLOWS
            and not has_infants(survey, use.table, layout.years, None if draft.kind == "historical" else period)
        ]
        if draft.existed.closure == "residual_emigrants" and not survey.has("emigration", period):
            lacking.append(Component.EMIGRATION)
        solved = Component.EMIGRATION if draft.born.closure == "residual_emigrants" else None
        estimated = [component for component in lacking if component != solved]
    if estimated:
        survey.note(
            f"The tables have no infants for {' or '.join(c.label for c in estimated)}, so they are estimated, "
            f"at {draft.born.infant_migration_share:g} of their parents' rates or of the youngest immigrants.",
            period,
        )
    if BORN in layout.cohorts and survey.has("deaths", period) and not has_infants(survey, "deaths", layout.years):
        survey.note("deaths has no rows for those born in the period, so none of them dies.")
    if not layout.is_aggregate and survey.has("births", period) and not survey.ages("births", period):
        _check_births_without_ages(survey, period)
    return PeriodPlan(
        period, layout, draft.existed, draft.born, tuple(feeds), tuple(estimated), draft.balance, draft.kind
    )


def _check_births_without_ages(survey: Survey, period: Period) -> None:
    if any(piece.is_rate for piece in survey.slices("births", period)):
        message = "Fertility rates need the mother's age when the stocks have ages."
        survey.refuse("births", survey.slices("births", period), message, "Add an age column, or give counts.")
    survey.note(
        "Births have no age of mother, so there are no fertility rates, and any infant migrants that are "
        "estimated follow the youngest cohort."
    )


def _ages_needed(use: Use, layout: Layout) -> Age:
    if layout.is_aggregate:
        return ALL
    span = Age(layout.existing[0].lower, layout.existing[-1].upper)
    later = span.after(layout.years)
    if use.component == Component.INITIAL_POPULATION:
        return span
    if use.component == Component.MID_POPULATION:
        return Age(span.lower, later.upper)
    return Age(0, later.upper) if BORN in layout.cohorts and span.lower == 0 else later
