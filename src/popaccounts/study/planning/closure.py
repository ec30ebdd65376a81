"""Chooses each period's closure from the tables that it has, or says what is missing.

Of the initial population, the final population, deaths and emigration, any three determine the fourth. The
closure says which is left for the model to solve for. A mid-period population can stand in for both stocks.
"""

from dataclasses import dataclass
from typing import Literal

from popaccounts.model.codes import Component
from popaccounts.model.estimation.hazards import FEWEST_SURVIVORS
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.inputs import Period
from popaccounts.model.options import NEEDS, Closure, Options
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS, tables_feeding

StockSource = Literal["given", "interpolated", "carried"] | None

REASONS: dict[Closure, str] = {
    "forward": "the initial population is given, so the final one follows from the deaths and any migration",
    "backcast": "there is no initial population, so it is worked back from the final one",
    "mid_period": "the stocks are at mid-period, so those at both ends are estimated",
    "residual_emigrants": "there is no emigration, so emigrants are what the two stocks leave unexplained",
    "residual_deaths": "there are no deaths, so they are what the two stocks leave unexplained",
}
ASKED_FOR_ONLY: tuple[Closure, ...] = ("residual_migration",)
"""This one would hide every error of the tables in migration, so it is never chosen unasked."""


@dataclass(frozen=True)
class Available:
    """Which stocks and flows the tables have for one period. A stock that it has no source for is None."""

    initial: StockSource
    final: StockSource
    mid: bool
    deaths: bool
    emigration: bool
    """Also true of a closed system, where it is known to be zero."""

    def lacks(self, closure: Closure) -> list[str]:
        """The names of what this closure needs and the period does not have."""
        return [need for need in NEEDS[closure] if not getattr(self, need)]


def available(survey: Survey, period: Period) -> Available:
    """Look up which stocks and flows the tables have for a period."""
    mid = survey.has("mid_population", period)

    def stock(year: Period, neighbour: Period) -> StockSource:
        if survey.has("population", year):
            return "given"
        return "interpolated" if mid and survey.has("mid_population", neighbour) else None

    # A table with a header and no rows says that the flow is zero.
    def known(table: str) -> bool:
        return survey.has(table, period) or (survey.exists(table) and not survey.periods(table))

    opening, closing = stock(period.opening, period.shifted(-1)), stock(period.closing, period.shifted(1))
    emigration = any(map(known, tables_feeding(Component.EMIGRATION))) or not survey.has("immigration", period)
    emigration |= survey.exists("emigration") and not (opening and closing)
    return Available(opening, closing, mid, known("deaths"), emigration)


def choose_closure(survey: Survey, period: Period, have: Available) -> Closure | None:
    """The closure that is set, or for `auto` the first that the tables allow.

    If none, record a problem and give None.
    """
    chosen = survey.settings.method_in(period, born=False).closure
    possible = [closure for closure in NEEDS if not have.lacks(closure)]
    if chosen == "auto" and possible:
        possible = [closure for closure in possible if closure not in ASKED_FOR_ONLY]
        # A stock that is given is better than one that is interpolated from it.
        interpolated = [c for c in possible if any(getattr(have, need) == "interpolated" for need in NEEDS[c])]
        closure = next((closure for closure in possible if closure not in interpolated), possible[0])
        reason = REASONS[closure].replace("is given", "is known") if have.initial == "carried" else REASONS[closure]
        survey.note(f"Closure {closure}: {reason}.", period)
        return closure
    if chosen != "auto" and chosen in possible:
        survey.note(f"Closure {chosen}, as set.", period)
        return chosen
    if chosen == "auto":
        fewest = min(len(have.lacks(closure)) for closure in NEEDS)
        nearest = [closure for closure in NEEDS if len(have.lacks(closure)) == fewest]
        ways = "; or ".join(f"{_describe(have.lacks(c), period)} for closure '{c}'" for c in nearest)
        table = next((need for need in have.lacks(nearest[0]) if need in SPECS), "population")
        survey.refuse(table, [], f"The accounts of {period} are underdetermined.", f"Add {ways}.")
    else:
        message = f"Closure '{chosen}' needs {_describe(have.lacks(chosen), period)}."
        remedy = f"With these tables, closure '{possible[0]}' would work." if possible else "Add what is missing."
        survey.refuse_setting("method.closure", message, remedy)
    return None


def choose_infant_closure(survey: Survey, period: Period, closure: Closure, have: Available) -> Closure | None:
    """Births are the infants' initial population. With no births and no final stock there is no account."""
    births = survey.has("births", period) or bool(survey.periods("births") and closure != "backcast")
    infants = Available("given" if births else None, have.final, False, have.deaths, have.emigration)
    chosen = survey.settings.infant_closure(period)
    if chosen in NEEDS:
        own = next(name for name in NEEDS if name == chosen)
        if lacking := infants.lacks(own):
            needs = _describe(lacking, period).replace(f"the population of {period.start}", "births")
            remedy = "Remove the setting: infants then follow the other cohorts, starting from births."
            survey.refuse_setting("method.infants.closure", f"For infants, '{own}' needs {needs}.", remedy)
        return own
    if births:
        return "forward" if closure in ("backcast", "mid_period") else closure
    return "backcast" if closure == "backcast" else None


def check_options(survey: Survey, period: Period, options: Options) -> None:
    """Refuse settings that contradict each other or the tables."""
    tables = {n: survey.settings.table(n) for n in SPECS if SPECS[n].is_movement and survey.has(n, period)}
    refuse = survey.refuse_setting
    if options.stayer_deaths == "model" and options.closure == "residual_deaths":
        message = "stayer_deaths = 'model' needs a death rate, but closure 'residual_deaths' has none given."
        refuse("method.stayer_deaths", message, "Give deaths and use closure 'forward', or remove the setting.")
    if options.stayer_deaths == "model" and options.death_exposure == "stayers":
        message = "stayer_deaths = 'model' and death_exposure = 'stayers' each derive from the other."
        refuse("method.stayer_deaths", message, "Remove one of them.")
    if options.migrant_deaths == "hazards":
        _check_hazards(survey, period, options)
    by_rate = any(p.is_rate for name in tables_feeding(Component.IMMIGRATION) for p in survey.slices(name, period))
    if by_rate and options.immigration_base == "total" and not survey.has("immigration_total", period):
        message = f"immigration_base = 'total' needs immigration_total for {period}."
        refuse("method.immigration_base", message, "Add that table, or use 'initial' or 'final'.")
    for name, table in tables.items():
        if (
            options.moves == "ratio"
            and table.counts == "moves"
            and name != "other_change"
            and table.moves_per_migrant is None
        ):
            remedy = f"Under [tables], add moves_per_migrant to {name}, such as 1.2."
            refuse(("tables", name), f"moves = 'ratio' needs the moves per migrant of {name}.", remedy)
        elif table.moves_per_migrant is not None and (
            options.moves != "ratio" or not survey.settings.counts_moves(name)
        ):
            survey.note(f"moves_per_migrant of {name} is not used: it needs moves = 'ratio' and a table of moves.")
    _check_move_rule(survey, options, [name for name in tables if not survey.settings.counts_moves(name)])


def _check_hazards(survey: Survey, period: Period, options: Options) -> None:
    if options.death_exposure == "stayers":
        message = "migrant_deaths = 'hazards' needs all of a region's deaths, but 'stayers' gives a rate for some."
        survey.refuse_setting("method.death_exposure", message, "Remove one of the two settings.")
    elif not options.uses_initial:
        note = (
            f"Migrants die by half_period: hazards need an initial population, and closure {options.closure} has none."
        )
        survey.note(note, period)
    else:
        survey.note(
            f"Migrants die by fitted hazards. An account takes half_period instead if its median region has under "
            f"{FEWEST_SURVIVORS} survivors, or the fit runs away: it then has no rows in v_hazards."
        )


def _check_move_rule(survey: Survey, options: Options, transitions: list[str]) -> None:
    rule, named = move_rule(options), f"moves = '{options.moves}'"
    if rule.needs_moves and transitions:
        message = f"{named} needs moves in every table, but {' and '.join(transitions)} counts transitions."
        remedy = "Use 'single_move' or 'ratio', which convert each table on its own."
        survey.refuse_setting("method.moves", message, remedy)
    if options.closure in rule.impossible_closures:
        message = f"{named} needs a hazard of emigrating, which closure '{options.closure}' lacks."
        survey.refuse_setting("method.moves", message, "Give emigration, or use 'single_move' or 'ratio'.")
    if not rule.takes_any_zone and len(survey.zones.outside) > 1:
        message = f"{named} follows people from region to region, so it cannot take the pool or other change."
        survey.refuse_setting("method.moves", message, "Use 'single_move' or 'ratio'.")
    for name in rule.replaces:
        if getattr(options, name) != getattr(Options(), name):
            message = f"{named} gives its own exposures and deaths, so {name} cannot apply."
            survey.refuse_setting(f"method.{name}", message, "Remove the setting, or use 'single_move'.")


def _describe(needs: list[str], period: Period) -> str:
    words = {
        "initial": f"the population of {period.start}",
        "final": f"the population of {period.end}",
        "mid": f"mid_population for {period}",
        "deaths": f"deaths for {period}",
        "emigration": f"emigration for {period} (a table with only its header means none)",
    }
    return " and ".join(words[need] for need in needs)
