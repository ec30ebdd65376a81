"""Plans for the models that estimate accounts: cohort, aggregate and age-group."""

from collections.abc import Callable, Iterable

from popaccounts.errors import some, suggest
from popaccounts.model.ages import ALL, BORN
from popaccounts.model.codes import MIGRANTS, Component
from popaccounts.model.options import SOLVED_FOR, ModelName
from popaccounts.model.plan import Feed, PeriodPlan
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.study.planning.checks import check_stocks, check_tables, study_sexes
from popaccounts.study.planning.control_totals import with_control_totals
from popaccounts.study.planning.conventions import doubt_conventions
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.feeds import has_infants, make_feed, note_spreading
from popaccounts.study.planning.fitting import check_fitting, estimated_flows, plan_fitting
from popaccounts.study.planning.history import draft_history
from popaccounts.study.planning.past import with_past
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.pool import check_zones, note_pool
from popaccounts.study.planning.projection import BACKWARD, FORWARD, check_projectable, draft_beyond
from popaccounts.study.planning.reliability import with_reliability
from popaccounts.study.planning.scenarios import doubt_overridden, plan_changes
from popaccounts.study.planning.schemes.age_groups import AgeGroupPlanner
from popaccounts.study.planning.schemes.all_ages import AllAgesPlanner
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.schemes.cohorts import CohortPlanner, needs_age_groups
from popaccounts.study.planning.survey import Survey
from popaccounts.study.planning.targets import check_targets
from popaccounts.study.planning.timeline import make_timeline
from popaccounts.study.tables import FLOW_TABLES, SPECS, STOCK_TABLES

PLANNERS: dict[ModelName, SchemePlanner] = {
    planner.model: planner for planner in (CohortPlanner(), AllAgesPlanner(), AgeGroupPlanner())
}


def plan_estimated(survey: Survey, scenario: str | None, model: ModelName | None = None) -> RunPlan:
    """Choose the model, the periods, their cohorts and what feeds them. Raises `InputError` with the problems found.

    `model` is that to use where the settings name none.
    """
    settings = survey.settings
    sexes = study_sexes(survey)
    check_tables(survey)
    planner = PLANNERS[_choose_model(survey, settings.model or model)]
    timeline = make_timeline(survey)
    drafts: list[Draft] = []
    for period in timeline.history:
        drafts += filter(None, [draft_history(survey, period, planner, drafts[-1] if drafts else None)])
    if len(drafts) == len(timeline.history):
        beyond = draft_beyond(survey, timeline.projected, drafts[::-1], FORWARD, planner)
        drafts += beyond + draft_beyond(survey, timeline.backcast, drafts, BACKWARD, planner)
    labels = [str(period) for period in sorted(timeline.backcast + timeline.history + timeline.projected)]
    for label in sorted(set(settings.periods) - set(labels)):
        remedy = suggest(label, labels) + f"Its periods are {some(labels)}."
        survey.refuse_setting(("periods", label), f"The study has no period {label}.", remedy)

    if planner.model == "cohort" and settings.model is None and needs_age_groups(survey, drafts):
        afresh = survey.afresh()
        afresh.findings = survey.findings
        return plan_estimated(afresh, scenario, "aggregate" if _ageless(survey, FLOW_TABLES, any) else "age_group")
    if planner.model == "age_group" and settings.model is None:
        survey.note("The age groups do not fit the period, so the age-group model is used.")
    if settings.coefficients.model_fields_set and planner.model != "age_group":
        survey.note("The coefficients are not used: they are for the age-group model.")
    check_zones(survey)
    note_pool(survey, timeline.history)
    check_fitting(survey, [draft.period for draft in drafts])
    plans = []
    for draft in drafts:
        if (scheme := planner.scheme(survey, draft, drafts, sexes)) is not None:
            plans.append(_complete(survey, draft, scheme, planner))
    survey.stop_at_problems()
    layouts = {plan.period: plan.layout for plan in plans}
    check_targets(survey, layouts, {draft.period for draft in drafts if draft.stages or draft.reconciles}, planner)
    plans = with_control_totals(survey, with_reliability(survey, planner.model, plans))
    changes = plan_changes(survey, scenario, timeline.projected, layouts[timeline.history[-1]])
    for plan in plans:
        if any(layouts[base] != plan.layout for held in plan.held for base in held.base):
            message = "The base periods do not have the same cohorts, so they cannot be pooled."
            survey.refuse_setting("projection.base_periods", message, "Ask for fewer.")
    survey.stop_at_problems()
    plans = with_past(survey, plans)
    doubt_overridden(survey, changes, plans)
    note_spreading(survey, plans)
    doubt_conventions(survey)
    return RunPlan(planner.model, plans, changes, None, settings, scenario, survey.notes(timeline.history, len(plans)))


def _ageless(survey: Survey, tables: Iterable[str], quantifier: Callable[[Iterable[bool]], bool]) -> list[str]:
    """Those of the tables, other than births, in which `any` or `all` of the rows have no age."""
    pieces = {table: [p for p in survey.slices(table) if not p.born and p.age != BORN] for table in tables}
    return [
        table for table, own in pieces.items() if own and table != "births" and quantifier(p.age == ALL for p in own)
    ]


def _choose_model(survey: Survey, wanted: ModelName | None) -> ModelName:
    stocks, flows = _ageless(survey, STOCK_TABLES, any), _ageless(survey, FLOW_TABLES, all)
    # Where totals are fitted, they say whether migration has ages.
    flows = [table for table in flows if table != "migration" or not survey.fitted]
    needed = {"cohort": stocks, "age_group": stocks + _ageless(survey, FLOW_TABLES, any)}.get(wanted or "")
    if needed:
        message = f"The {wanted} model needs ages, and {' and '.join(needed)} has none."
        others = "'aggregate'" if stocks else "'aggregate', or 'cohort' to spread it over the ages"
        survey.refuse_setting("model", message, f"Add ages, or set model = {others}.")
        survey.stop_at_problems()
    model = wanted or ("aggregate" if stocks or flows else "cohort")
    if model == "aggregate" and (aged := [table for table in (*STOCK_TABLES, *FLOW_TABLES) if survey.ages(table)]):
        ageless = stocks + _ageless(survey, FLOW_TABLES, any)
        reason = f", as {some(ageless)} has no ages" if ageless else ""
        advice = ' Set model = "cohort" to keep them, and spread the rest by a schedule.' * (not stocks and not wanted)
        survey.note(f"The aggregate model is used{reason}. Ages are summed in {some(aged)}.{advice}")
    return model


def _complete(survey: Survey, draft: Draft, scheme: AgeScheme, planner: SchemePlanner) -> PeriodPlan:
    period, layout, feeds = draft.period, scheme.layout, list[Feed]()
    if draft.anchor:
        check_projectable(survey, draft, scheme)
    for use in draft.uses:
        if SPECS[use.table].is_stock and use.needed:
            check_stocks(survey, use.table, use.period, layout.sexes, planner.ages_needed(use, scheme, draft))
        elif not use.needed and not planner.can_show(survey, use, layout):
            survey.note("The published final population does not fit the cohorts, and is not shown.", period)
            continue
        feeds.append(make_feed(survey, use, draft, scheme, planner, sum(len(feed.shares) for feed in feeds)))

    estimated = []
    if BORN in layout.cohorts:
        lacking = [
            use.component
            for use in draft.uses
            if use.component in MIGRANTS
            and not has_infants(survey, use, layout.years, None if draft.kind == "historical" else period)
        ]
        if draft.existed.closure == "residual_emigrants" and not survey.has("emigration", period):
            lacking.append(Component.EMIGRATION)
        estimated = [component for component in lacking if component not in SOLVED_FOR.get(draft.born.closure, ())]
    if estimated := estimated_flows(survey, period, estimated):
        survey.note(
            f"The tables have no infants for {' or '.join(c.label for c in estimated)}, so they are estimated, "
            f"at {draft.born.infant_migration_share:g} of their parents' rates or of the youngest immigrants.",
            period,
        )
    deaths = [use for use in draft.uses if use.component == Component.DEATHS]
    if BORN in layout.cohorts and deaths and not has_infants(survey, deaths[0], layout.years):
        survey.note("deaths has no rows for those born in the period, so none of them dies.")
    if survey.has("births", period):
        planner.check_births(survey, period, layout)
    has_own_stock = any(use.component == Component.INITIAL_POPULATION for use in draft.uses)
    follows_on = draft.anchor is not None and draft.kind != "backcast" and not has_own_stock
    return PeriodPlan(
        period,
        scheme,
        draft.existed,
        draft.born,
        tuple(feeds),
        tuple(estimated),
        draft.stages,
        draft.kind,
        draft.held,
        follows_on,
        fitting=plan_fitting(survey, period, feeds, layout),
    )
