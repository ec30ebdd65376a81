"""Puts a change to a projection into words, for its notes, its list of assumptions and its refusals."""

from popaccounts.errors import some
from popaccounts.study.planning.survey import Survey
from popaccounts.study.settings import ChangeSettings

SUBJECTS = {"migration": "migration between regions", "deaths": "mortality", "births": "fertility"}
INDICATORS = {"deaths": "life expectancy", "births": "total fertility"}


def refuse_change(survey: Survey, scenario: str | None, key: str, message: str, remedy: str) -> None:
    """Record a problem with the setting `key` in a change of this scenario, or else of the projection itself."""
    if scenario is None:
        survey.refuse_setting(("projection", "changes", key), f"projection.changes: {message}", remedy)
    else:
        survey.refuse_setting(("scenarios", scenario, key), f"Scenario '{scenario}': {message}", remedy)


def amount(value: float) -> str:
    """An indicator's value: people in whole numbers, and smaller figures to four digits."""
    return f"{value:,.0f}" if value >= 1000 else f"{round(value, 6):.4g}"


def in_words(change: ChangeSettings) -> str:
    """Such as "mortality at ages 65+ falls by 1% a year from 2030"."""
    ages = [change.ages] if isinstance(change.ages, str) else change.ages
    effects = [f"is multiplied by {change.scale:g}"] * (change.scale != 1 or not change.trend)
    if change.trend:
        effects.append(f"{'rises' if change.trend > 0 else 'falls'} by {100 * abs(change.trend):g}% a year")
    subject, at_ages = SUBJECTS.get(change.component, change.component), f"at ages {some(ages)}" if ages else None
    sexes, lever = f"({some(change.sexes)})" if change.sexes else None, ""
    if change.target is not None:
        unit = " people a year" * (change.component not in INDICATORS)
        effects = [
            f"{'reaches' if change.by else 'is'} {change.target:,.10g}{unit}" + f" by {change.by}" * bool(change.by)
        ]
    if change.target is not None and change.component in INDICATORS:
        # The indicator is of all ages, and total fertility of all children, whichever of them the factor acts on.
        of_children = sexes if change.component == "births" else None
        lever = " ".join(filter(None, (at_ages, of_children)))
        lever = lever and f"through {subject} {lever}"
        subject, at_ages, sexes = INDICATORS[change.component], None, None if of_children else sexes
    parts = [
        subject,
        change.regions and f"{'out of' if change.component == 'migration' else 'in'} {some(change.regions)}",
        change.destinations and f"to {some(change.destinations)}",
        at_ages,
        sexes,
        " and ".join(effects),
        lever,
        change.first_year and f"{'(starting in' if change.by else 'from'} {change.first_year}{')' * bool(change.by)}",
        change.until and f"until {change.until}",
    ]
    return " ".join(part for part in parts if isinstance(part, str) and part)
