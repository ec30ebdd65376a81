"""Plans the periods beyond history: what each holds from its base, and what the tables give anew."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Literal, NamedTuple

from popaccounts.model.ages import BORN, have_mothers
from popaccounts.model.codes import INTERNAL, POOL_FLOWS, Component
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.inputs import Period
from popaccounts.model.options import Closure, Form, Options
from popaccounts.model.plan import Held, Kind, Use
from popaccounts.model.projection.transitions import TRANSITIONS
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.study.planning.closure import check_options
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.history import flow_uses
from popaccounts.study.planning.pool import check_pool_beyond
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.survey import Survey


class Direction(NamedTuple):
    """Forward or backward in time: the kind of period that results, and the closure that solves it."""

    kind: Kind
    closure: Closure


FORWARD, BACKWARD = Direction("projected", "forward"), Direction("backcast", "backcast")


def draft_beyond(
    survey: Survey, periods: Sequence[Period], history: Sequence[Draft], way: Direction, planner: SchemePlanner
) -> list[Draft]:
    """Draft the projected or the backcast `periods`. They and `history` are both ordered from where the two meet."""
    wanted = survey.settings.projection
    if not periods:
        return []
    base = history[: wanted.base_periods]
    if len(base) < wanted.base_periods or len({draft.period.years for draft in base}) > 1:
        message = f"The study does not have {wanted.base_periods} historical periods of one length to pool."
        alike = len(list(takewhile(lambda draft: draft.period.years == history[0].period.years, history)))
        survey.refuse_setting("projection.base_periods", message, f"Ask for {alike} or fewer.")
    by_transitions = wanted.method == "transition_rates" and way == FORWARD
    first = tuple(sorted(draft.period for draft in base))
    bases = dict.fromkeys(Component, first)
    drafts: list[Draft] = []
    for period in periods:
        existed = _options(survey, period, False, way.closure, by_transitions)
        born = _options(survey, period, True, planner.infant_closure_beyond(way.closure), by_transitions)
        if not by_transitions:
            planner.check_exposure(survey, existed, born)
        uses = flow_uses(survey, period, existed, born)
        if by_transitions and uses:
            message = f"Transition rates cannot take the new values that {uses[0].table} has for {period}."
            survey.refuse_setting("projection.method", message, "Use the method 'accounts', or a scenario.")
        check_pool_beyond(survey, period, uses, by_transitions)
        given = {use.component for use in uses}
        if survey.fitted and given & set(INTERNAL):
            given |= set(INTERNAL)
        forms = _forms(survey, by_transitions, existed, given)
        if (
            way == FORWARD
            and not by_transitions
            and _lacks_mothers(survey, bases[Component.BIRTHS], given, planner.finds_mothers(survey, history[0]))
        ):
            survey.note("With no age of mother there are no fertility rates to hold, so the number of births is held.")
            forms[Component.BIRTHS] = "counts"
        held = tuple(Held(component, form, bases[component], component in given) for component, form in forms.items())
        bases |= dict.fromkeys(given, (period,))
        if uses:
            survey.note(f"New values are taken from {', '.join(dict.fromkeys(use.table for use in uses))}.", period)

        if way == FORWARD and not drafts and wanted.start == "published":
            uses = _published_start(survey, period) + uses
        balance = survey.settings.balance_in(period)
        has_stock = way == FORWARD and survey.has("population", period.closing)
        is_target = wanted.targets and (has_stock or survey.has("constraints", period))
        if has_stock:
            uses.append(Use(Component.FINAL_POPULATION, "population", period.closing, "end", is_target))
        if is_target:
            survey.note("The given final population is a target, met by balancing (projection.targets).", period)
            if balance.reconciles:
                survey.note("Projected figures have no stated errors, so they are scaled to their target.", period)
        stages = balance.stages if is_target else ()
        drafts.append(
            Draft(
                period,
                existed,
                born,
                history[0].has_born,
                uses,
                stages,
                way.kind,
                history[0].anchor or history[0],
                held,
            )
        )
    _note_holding(survey, drafts[0], first)
    if way == BACKWARD:
        planner.note_backcast(survey, first[0])
    return drafts


def _published_start(survey: Survey, period: Period) -> list[Use]:
    """The opening stock of the first projected period, in place of the survivors of history."""
    if not survey.has("population", period.opening):
        message = f"The projection is to start from the published population of {period.start}, and there is none."
        survey.refuse_setting("projection.start", message, 'Add that year to the population, or use "accounts".')
        return []
    survey.note(f"The projection starts from the published population of {period.start}.")
    return [Use(Component.INITIAL_POPULATION, "population", period.opening, "start")]


def _options(survey: Survey, period: Period, born: bool, closure: Closure, by_transitions: bool) -> Options:
    options = survey.settings.options_in(period, born, closure)
    if move_rule(options).needs_moves:
        survey.note("A projection holds people and not moves, so any moves beyond history are taken as single.")
        options = replace(options, moves="single_move")
    if by_transitions:
        return replace(options, by_transitions=True, birth_exposure="initial", immigration_base="initial")
    # Beyond history the total of immigrants can be held, so it need not be in a table.
    check_options(survey, period, replace(options, immigration_base="initial"))
    return options


def _lacks_mothers(survey: Survey, base: tuple[Period, ...], given: set[Component], are_found: bool) -> bool:
    """Whether births would be held as rates only by default, in a study by age whose births have none."""
    if are_found or "births" in survey.settings.projection.written() or Component.BIRTHS in given:
        return False
    return any(survey.has("births", period) and not survey.ages("births", period) for period in base)


def _forms(
    survey: Survey, by_transitions: bool, options: Options, given: set[Component]
) -> dict[Component, Form | Literal["shares"]]:
    if by_transitions:
        return dict.fromkeys(TRANSITIONS, "rates")
    wanted = survey.settings.projection
    held = Component.MIGRATION, Component.IMMIGRATION, Component.EMIGRATION, Component.DEATHS, Component.BIRTHS
    forms = {component: getattr(wanted, component.label) for component in held}
    if survey.has_pool:
        forms |= {Component.OUT_MIGRATION: wanted.migration, Component.IN_MIGRATION: "shares"}
        if not (survey.exists("migration") or survey.fitted):
            del forms[Component.MIGRATION]
    if options.immigration_base == "total":
        forms[Component.IMMIGRATION_TOTAL] = "counts"
        if Component.IMMIGRATION_TOTAL in given:
            forms[Component.IMMIGRATION] = "rates"
    return forms


def _note_holding(survey: Survey, first: Draft, base: tuple[Period, ...]) -> None:
    span = Period(base[0].start, base[-1].end)
    if first.existed.by_transitions:
        survey.note(f"The projection applies the transition rates of {span}, immigration included.")
        return
    held = [own for own in first.held if survey.has_unknown_ends or own.component not in POOL_FLOWS]
    lists = {form: [own.component.label for own in held if own.form == form] for form in ("rates", "counts")}
    holding = " and ".join(f"the {form} of {', '.join(names)}" for form, names in lists.items() if names)
    if survey.has_unknown_ends:
        survey.note(
            "Beyond history, the regions share all who enter the pool as they shared the in-migrants of the base."
        )
    if survey.exists("other_change"):
        survey.note("Beyond history, other change is zero unless it is given.")
    survey.note(f"The {'projection' if first.kind == 'projected' else 'backcast'} holds {holding}, from {span}.")


def check_projectable(survey: Survey, draft: Draft, scheme: AgeScheme) -> None:
    """Record a problem if the cohorts lack some ages, or fertility rates are held without mothers' ages."""
    layout = scheme.layout
    if not scheme.has_every_age:
        carried = f"carried into {draft.period}" if draft.kind == "historical" else "projected"
        message = f"The cohorts run from {layout.existing[0]} to {layout.existing[-1]}, so they cannot be {carried}."
        remedy = "Give every age from 0, ending in an open group like 85+."
        if draft.kind == "historical":
            survey.refuse("population", [], message, f"Add the population of {draft.period.start}. Or: {remedy}")
        else:
            survey.refuse_setting("projection", message, remedy)
    for held in draft.held:
        by_rate = held.component == Component.BIRTHS and held.form == "rates" and draft.kind == "projected"
        if (
            by_rate
            and BORN in layout.cohorts
            and not (have_mothers(layout.existing) or all(survey.ages("births", period) for period in held.base))
        ):
            message = "Fertility rates cannot be held, as the base has no births by age of mother."
            survey.refuse_setting("projection.births", message, "Add those ages, or set projection.births = 'counts'.")
