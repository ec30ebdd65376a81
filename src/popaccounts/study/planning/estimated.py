"""Plans for the models that estimate accounts: cohort, aggregate and age-group."""

from popaccounts.errors import some, suggest
from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.codes import FLOWS, Component, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.lexis import CohortBands
from popaccounts.study.planning.age_groups import age_group_layout, age_group_shares
from popaccounts.study.planning.checks import check_stocks, check_tables, study_sexes
from popaccounts.study.planning.cohorts import Use, choose_cohorts, misfits
from popaccounts.study.planning.drafts import Draft, draft_history
from popaccounts.study.planning.feeds import has_infants, make_feed
from popaccounts.study.planning.plan import PeriodPlan, Plan
from popaccounts.study.planning.projection import BACKWARD, FORWARD, check_projectable, draft_beyond
from popaccounts.study.planning.scenarios import choose_scenario
from popaccounts.study.planning.survey import Survey
from popaccounts.study.planning.targets import check_targets
from popaccounts.study.planning.timeline import make_timeline
from popaccounts.study.settings import ModelName
from popaccounts.study.tables import FLOW_TABLES, SPECS, STOCK_TABLES


def plan_estimated(survey: Survey, scenario: str | None) -> Plan:
    inputs, settings = survey.inputs, survey.settings
    sexes = study_sexes(survey)
    check_tables(survey)
    model = _choose_model(survey)
    timeline = make_timeline(survey)
    drafts = [draft for period in timeline.history if (draft := draft_history(survey, period, model))]
    if len(drafts) == len(timeline.history):
        beyond = draft_beyond(survey, timeline.projected, drafts[::-1], FORWARD)
        drafts += beyond + draft_beyond(survey, timeline.backcast, drafts, BACKWARD)
    labels = [str(period) for period in sorted(timeline.backcast + timeline.history + timeline.projected)]
    for label in sorted(set(settings.periods) - set(labels)):
        remedy = suggest(label, labels) + f"Its periods are {some(labels)}."
        survey.refuse_setting(("periods", label), f"The study has no period {label}.", remedy)

    if model == "cohort" and settings.model is None and _needs_age_groups(survey, drafts):
        model = "age_group"
        survey.note("The age groups do not fit the period, so the age-group model is used.")
    if settings.coefficients.model_fields_set and model != "age_group":
        survey.note("The coefficients are not used: they are for the age-group model.")
    plans = []
    for draft in drafts:
        if (layout := _layout(survey, draft, drafts, model, sexes)) is not None:
            plans.append(_complete(survey, draft, layout))
    survey.stop_at_problems()
    layouts = {plan.period: plan.layout for plan in plans}
    check_targets(survey, layouts, {plan.period for plan in plans if plan.balance})
    changes = choose_scenario(survey, scenario, timeline.projected, layouts[timeline.history[-1]])
    for plan in plans:
        if any(layouts[base] != plan.layout for held in plan.held for base in held.base):
            message = "The base periods do not have the same cohorts, so they cannot be pooled."
            survey.refuse_setting("projection.base_periods", message, "Ask for fewer.")
    survey.stop_at_problems()
    return Plan(model, settings, inputs.zones, plans, survey.notes(timeline.history, len(plans)), scenario, changes)


def _choose_model(survey: Survey) -> ModelName:
    tables = [table for table in (*STOCK_TABLES, *FLOW_TABLES) if table != "births"]
    ageless = [table for table in tables if any(p.age == ALL and not p.born for p in survey.slices(table))]
    aged = [table for table in (*tables, "births") if survey.ages(table)]
    if survey.settings.model in ("cohort", "age_group") and ageless:
        message = f"The {survey.settings.model} model needs ages, and {' and '.join(ageless)} has none."
        survey.refuse_setting("model", message, "Add ages, or set model = 'aggregate'.")
        survey.stop_at_problems()
    model = survey.settings.model or ("aggregate" if ageless else "cohort")
    if model == "aggregate" and aged:
        reason = f", as {some(ageless)} has no ages" if ageless else ""
        survey.note(f"The aggregate model is used{reason}. Ages are summed in {some(aged)}.")
    return model


def _needs_age_groups(survey: Survey, drafts: list[Draft]) -> bool:
    """Whether some table straddles cohorts, in a study that has all ages. Others are refused where they misfit."""
    trial = survey.afresh()
    for draft in drafts:
        cohorts = choose_cohorts(trial, (draft.anchor or draft).uses, draft.period.years)
        grid = CohortBands(cohorts, draft.period.years)
        if (
            cohorts[0].lower == 0
            and cohorts[-1].is_open
            and any(misfits(trial, u, grid) for u in draft.uses if u.needed)
        ):
            return True
    return False


def _layout(
    survey: Survey, draft: Draft, drafts: list[Draft], model: ModelName, sexes: tuple[Sex, ...]
) -> Layout | None:
    years, regions = draft.period.years, len(survey.inputs.zones) - 1
    if model == "age_group":
        return age_group_layout(survey, draft, drafts, sexes)
    if model == "aggregate":
        return Layout(sexes, (ALL,), regions, years)
    # Periods of one length share their open cohort, so that their figures can be compared.
    alike = [use for other in drafts if other.period.years == years for use in other.uses]
    cohorts = choose_cohorts(survey, [*(draft.anchor or draft).uses, *alike], years)
    has_born = draft.has_born and (survey.exists("births") or cohorts[0].lower == 0)
    layout = Layout(sexes, (*cohorts, BORN) if has_born else tuple(cohorts), regions, years)
    fits = True
    for use in draft.uses:
        if use.needed and (strays := misfits(survey, use, CohortBands(cohorts, years))):
            fits = False
            survey.refuse(
                use.table,
                (piece for piece in survey.slices(use.table) if piece.age in strays),
                f"The age groups {some(map(str, strays), 3)} do not fit {years}-year periods.",
                "The cohort model needs groups as wide as the period, or finer ones that add up to that. "
                "Regroup the ages, sum the flows into longer periods, or set model = 'age_group' or 'aggregate'.",
            )
    return layout if fits else None


def _complete(survey: Survey, draft: Draft, layout: Layout) -> PeriodPlan:
    period, feeds = draft.period, []
    if draft.kind != "historical":
        check_projectable(survey, draft, layout)
    for use in draft.uses:
        if not SPECS[use.table].is_flow:
            if use.needed:
                check_stocks(survey, use.table, use.period, layout.sexes, _ages_needed(use, layout))
            elif (
                not layout.is_aggregate
                and not layout.geometry
                and misfits(survey, use, CohortBands(layout.cohorts, layout.years))
            ):
                survey.note("The published final population does not fit the cohorts, and is not shown.", period)
                continue
        feeds.append(
            make_feed(
                survey, use, period, layout, (draft.existed, draft.born), age_group_shares if layout.geometry else None
            )
        )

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
        period, layout, draft.existed, draft.born, tuple(feeds), tuple(estimated), draft.balance, draft.kind, draft.held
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
    later = span if layout.geometry else span.after(layout.years)
    if use.component == Component.INITIAL_POPULATION:
        return span
    if use.component == Component.MID_POPULATION:
        return Age(span.lower, later.upper)
    return Age(0, later.upper) if BORN in layout.cohorts and span.lower == 0 else later
