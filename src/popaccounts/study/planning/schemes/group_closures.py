"""Says whether the stocks determine what a closure of the age-group model solves for, and refuses it where not."""

from collections.abc import Sequence

import numpy as np

from popaccounts.errors import some
from popaccounts.model.age_groups.response import amplification, response, steps_back
from popaccounts.model.codes import Component
from popaccounts.model.options import Closure
from popaccounts.model.schemes.age_groups import AgeGroups
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.survey import Survey

MOST_AMPLIFIED = 10
"""Where one person's error in a stock can become more than this many, the answer is mostly error."""
MISSING: dict[Closure, str] = {
    "backcast": "initial population",
    "mid_period": "initial population",
    "residual_deaths": "deaths",
    "residual_emigrants": "emigration",
    "residual_migration": "migration abroad",
}


def check_closure(survey: Survey, draft: Draft, drafts: Sequence[Draft], scheme: AgeGroups) -> None:
    """Check one period's closure against its age groups. Periods that go backward are checked together."""
    closure, backward = draft.existed.closure, [other for other in drafts if other.kind == "backcast"]
    if draft.kind == "historical":
        _check_infants(survey, draft)
    if closure == "forward" or (draft.kind == "backcast" and draft is not backward[0]):
        return
    if not draft.existed.uses_initial and any(
        use.component == Component.INITIAL_POPULATION and use.needed for use in draft.uses
    ):
        message = f"In the age-group model, '{closure}' solves for the initial population that balancing would meet."
        survey.refuse_setting("method.closure", message, "Use 'forward' with balancing, or turn balancing off.")
    matrix = response(scheme.geometry, closure, len(scheme.layout.cohorts))
    periods = len(backward) if draft.kind == "backcast" else 1
    if (error := amplification(matrix)) > MOST_AMPLIFIED:
        _refuse_groups(survey, draft, scheme, error)
    elif (most := steps_back(matrix, periods, MOST_AMPLIFIED)) < periods:
        message = (
            f"Going back {periods} periods in these age groups would multiply the errors of the stock by more than "
            f"{MOST_AMPLIFIED}."
        )
        survey.refuse_setting("projection.backward_periods", message, f"Ask for {most} or fewer.")
    else:
        survey.note(
            f"The stocks give the {MISSING[closure]} by age only if ages are evenly spread within each group, and an "
            f"error of one person can become {error:.2g} in one period. Sums over the ages are far more reliable.",
            draft.period,
        )


def _check_infants(survey: Survey, draft: Draft) -> None:
    usual = draft.existed.closure if draft.existed.uses_initial else "forward"
    if draft.born.closure == "backcast" and survey.settings.infant_closure(draft.period) != "backcast":
        message = (
            f"{draft.period} has no births. In the age-group model, a final stock has one figure too few to give "
            "both the births and the initial population."
        )
        survey.refuse("births", [], message, "Add the births. A table with only its header means none.")
    elif draft.has_born and draft.born.closure != usual:
        message = "In the age-group model infants end in the same groups as others, so they have no closure apart."
        survey.refuse_setting("method.infants.closure", message, "Remove the setting.")


def _refuse_groups(survey: Survey, draft: Draft, scheme: AgeGroups, error: float) -> None:
    closure, years, groups = draft.existed.closure, draft.period.years, scheme.geometry.groups
    missing, reason = MISSING[closure], "different figures would give the same stock"
    if np.isfinite(error):
        reason = f"an error of one person in the stock could become {error:,.3g}"
    remedy = "Sum the stocks into wider groups"
    if narrow := [str(group) for group in groups[:-1] if group.width < 2 * years]:
        remedy = f"Sum the stocks into groups at least {2 * years} years wide, unlike {some(narrow, 4)}"
    remedy += ". Or regroup them to fit the period, for the cohort model."
    if draft.existed.uses_initial and not draft.has_born and groups[0].width <= years:
        reason, remedy = f"only those born in the period can end it aged {groups[0]}", "Add the births."
    elif draft.existed.uses_initial and scheme.geometry.c[len(groups) - 1, -1] < 1 / MOST_AMPLIFIED:
        reason, remedy = f"almost nobody starts in the open group {groups[-1]}", "Sum the stocks to a lower open age."
    elif draft.kind == "historical":
        remedy += f" Or add the {missing}, and use closure 'forward'."
    message = f"In these age groups, closure '{closure}' cannot determine the {missing}: {reason}."
    survey.refuse_setting(
        "method.closure" if draft.kind == "historical" else "projection.backward_periods", message, remedy
    )
