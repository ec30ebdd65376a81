"""Chooses how a study is planned, by its model."""

from dataclasses import replace

from popaccounts.model.inputs import Inputs
from popaccounts.study.planning.doubts.checklist import doubt_study
from popaccounts.study.planning.ensemble import plan_ensemble
from popaccounts.study.planning.estimated import plan_estimated
from popaccounts.study.planning.graduation import note_unused_graduation
from popaccounts.study.planning.indicator_targets import with_targets_met
from popaccounts.study.planning.life_tables import check_life_tables, life_table_options
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.states import check_states
from popaccounts.study.planning.survey import Survey
from popaccounts.study.planning.triangles import with_implied_timings
from popaccounts.study.planning.unestimated import plan_given, plan_life_table
from popaccounts.study.planning.years_lived import check_probabilities, check_years_lived
from popaccounts.study.settings import Settings
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.tables import FLOW_TABLES

ONLY_TOTALS = (
    'With history = "totals", projected periods are stored as sums by region, sex and cohort. Views of cells and of '
    "flows between regions, such as v_cells, v_net_flows and v_group_components, have no rows for them. 'explain' and "
    "'show accounts --period' compute such a period again. To store its cells, run with history = \"regions\"."
)


def plan_run(inputs: Inputs, settings: Settings, settings_file: SettingsFile, scenario: str | None = None) -> RunPlan:
    """Plan a run from what the tables cover and the settings. Raises `InputError` if the study cannot run."""
    settings = with_implied_timings(settings, inputs)
    survey = Survey(inputs, settings, settings_file)
    check_probabilities(survey)
    survey.stop_at_problems()
    only_accounts = survey.exists("accounts") and not any(map(survey.exists, FLOW_TABLES))
    if settings.model == "given" or (settings.model is None and only_accounts):
        plan = plan_given(survey, scenario)
    elif settings.model == "life_table":
        if survey.exists("migration") and settings.table("migration").unknown_region == "pool":
            message = "The model 'life_table' has no pool."
            survey.refuse_setting("tables.migration.unknown_region", message, 'Use "spread" or "drop".')
        plan = plan_life_table(survey, scenario)
    else:
        plan = plan_estimated(estimating := survey.afresh(), scenario)
        survey.findings = estimating.findings
        if survey.exists("accounts"):
            survey.note(f"{inputs.files['accounts']} is not used: only model = 'given' reads it.")
    plan = replace(plan, life_table=life_table_options(plan), ensemble=plan_ensemble(survey, plan))
    check_life_tables(survey, plan)
    check_years_lived(survey, plan)
    note_unused_graduation(survey, plan)
    check_states(survey, plan)
    if not all(map(plan.keeps_cells, plan.periods)):
        survey.note(ONLY_TOTALS)
    survey.stop_at_problems()
    plan = with_targets_met(survey, plan)
    doubt_study(survey, plan)
    periods = sorted(planned.period for planned in plan.periods)
    doubts = survey.findings
    with_doubts = [
        replace(own, findings=(*doubts.get(None, []) * (own.period == periods[0]), *doubts.get(own.period, [])))
        for own in plan.periods
    ]
    return replace(plan, periods=with_doubts, notes=plan.notes + survey.notes(periods, len(periods)))
