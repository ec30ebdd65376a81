"""Plans the random draws that give a projection its intervals."""

from popaccounts.model.codes import Component
from popaccounts.model.ensemble.options import EnsemblePlan, reported_areas
from popaccounts.model.plan import Plan
from popaccounts.study.planning.survey import Survey

ENOUGH_DRAWS = 100
"""With fewer, the ends of a 95% interval rest on one or two draws."""
JUDGED = (Component.DEATHS, Component.BIRTHS, Component.MIGRATION, Component.EMIGRATION, Component.IMMIGRATION)


def plan_ensemble(survey: Survey, plan: Plan) -> EnsemblePlan | None:
    """The ensemble that the settings ask for, if they ask for draws and the plan has a projection."""
    wanted = survey.settings.uncertainty
    projected = [own for own in plan.periods if own.kind == "projected"]
    if not wanted.draws or not projected:
        if wanted.draws and plan.model not in ("given", "life_table") and not any(p.reliability for p in plan.periods):
            survey.note("The draws give no intervals, as nothing is projected. Set projection.periods.")
        return None
    history = [own for own in plan.periods if own.kind == "historical"]
    usable = sum(own.layout == projected[0].layout for own in history)
    source = (
        f"How far rates wander is fitted to {usable} periods of history, and to the judgements under [uncertainty]."
        if usable > 1
        else "One period of history cannot show how far rates wander, so that rests on the judgements under "
        "[uncertainty] alone."
    )
    survey.note(f"The projection's intervals come from {wanted.draws:,} draws, with the seed {wanted.seed}. {source}")
    if usable < len(history):
        survey.note("The intervals do not use the periods of history that have other cohorts than the projection.")
    if any(doubt.kind == "boundary_change" for own in history for doubt in survey.findings.get(own.period, [])):
        survey.note("The gaps that look like changes of boundaries do not widen the intervals.")
    if wanted.draws < ENOUGH_DRAWS:
        survey.note(f"With fewer than {ENOUGH_DRAWS} draws, the ends of the intervals are rough, and too close.")
    if any(own.reliability for own in history):
        survey.note("The intervals start from the last population of history as it stands, without its stated errors.")
    yearly_change = {component: getattr(wanted, component.label) for component in JUDGED}
    areas = reported_areas(survey.inputs.zones[1:], survey.inputs.groups)
    return EnsemblePlan(wanted.draws, wanted.seed, yearly_change, areas)
