"""Checks a study of states: refuses the inputs that are on a barred route, and says what the rules assume."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from popaccounts.model.ages import BORN, Age
from popaccounts.model.arrays import Flags, Ints
from popaccounts.model.barred import ages_of, barred_at, barred_cells
from popaccounts.model.barred_shares import routes_of
from popaccounts.model.codes import EXTERNAL, MIGRANTS
from popaccounts.model.estimation.moves import move_rule
from popaccounts.model.inputs import ANY, Period, Rows, Slice, place_of_line
from popaccounts.model.options import SOLVED_FOR
from popaccounts.model.plan import Feed, Plan, Use
from popaccounts.model.states import Bar
from popaccounts.model.zones import OUTSIDE_ZONES, Zones
from popaccounts.reading.labels import LabelError
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS, tables_feeding

MOST_LISTED = 20
"""Rows of one table and period."""
MEASURED = {"start": "at the start of the period", "end": "at the end of the period", "event": "at the move"}


def check_states(survey: Survey, plan: Plan) -> None:
    """Record the problems and notes of `states.born_into` and of the table `barred`."""
    if (born_into := survey.settings.states.born_into) is not None:
        try:
            survey.note(
                f"Every newborn starts as {survey.region_code(born_into)}. Births and fertility are by the mother's "
                "own state. Any infant moves that are estimated follow the youngest cohort, and not the parents."
            )
        except LabelError as error:
            survey.refuse_setting("states.born_into", f"states.born_into: {error.message}", error.remedy)
    if not survey.zones.states.bars:
        return
    _check_bars(survey, plan)
    if plan.model == "given":
        _check_accounts(survey, plan)
    else:
        _check_moves(survey, plan)
    _note_bars(survey, plan)


def _with_pool(survey: Survey) -> Zones:
    """Totals of migration are checked as flows with the pool, even in a run that fits them and so has none."""
    return replace(survey.zones, outside=OUTSIDE_ZONES)


def _refuse_line(survey: Survey, table: str, line: int, message: str, remedy: str) -> None:
    survey.refuse(table, [survey.inputs.slices(table)[0]._replace(line=int(line))], message, remedy)


def _check_bars(survey: Survey, plan: Plan) -> None:
    rows = survey.inputs.rows("barred", Period(0, 0))
    # A change of boundaries may well bring both ends of a bar into one region.
    for line in rows.line[(rows.origin == rows.destination) & (rows.origin != ANY) & (rows.part_no == 0)]:
        message = "The origin is also the destination, and staying in a state cannot be barred."
        _refuse_line(survey, "barred", line, message, "Remove the row.")
    options = {own for planned in plan.periods for own in (planned.existed, planned.born)}
    for bar in (bar for bar in survey.zones.states.bars if EXTERNAL in bar[:2]):
        (flow,) = survey.zones.flow(np.array([bar.origin and 1]), np.array([bar.destination and 1]))
        if closures := sorted({own.closure for own in options if flow in SOLVED_FOR.get(own.closure, ())}):
            message = f"The closure '{closures[0]}' takes this flow as a remainder, so it cannot be barred."
            _refuse_line(survey, "barred", bar.line, message, "Give the flow in a table, or remove the row.")


def _check_accounts(survey: Survey, plan: Plan) -> None:
    for planned in plan.periods:
        rows, barred = survey.inputs.rows("accounts", planned.period), barred_cells(planned.layout)
        assert barred is not None
        is_closed = barred.has(planned.layout.account(rows.sex, rows.age), rows.born, rows.origin, rows.destination)
        _refuse_rows(survey, "accounts", rows, rows.origin, rows.destination, is_closed)


def _check_moves(survey: Survey, plan: Plan) -> None:
    """Refuse a row if its own ages are barred, or all the cohorts that it is shared among."""
    zones = _with_pool(survey)
    feeds = {(feed.use.table, feed.use.period): feed for planned in plan.periods for feed in planned.feeds}

    @cache
    def of_cohort(cohort: Age, years: int) -> Flags:
        return barred_at(zones, ages_of(cohort, years, zones.states.age_at), cohort == BORN)

    def closed_to(piece: Slice, feed: Feed | None) -> Flags:
        years, label = piece.period.years, (piece.age, piece.born, piece.triangle)
        closed = of_cohort(BORN, years) if piece.born or piece.age == BORN else barred_at(zones, piece.age)
        shares = [s for s in feed.shares if s.cohort and (s.age, s.marked_born, s.triangle) == label] if feed else []
        cohorts = {BORN if share.born else share.cohort for share in shares}
        return closed | np.all([of_cohort(cohort, years) for cohort in cohorts], axis=0) if cohorts else closed

    for table in filter(survey.exists, tables_feeding(*MIGRANTS)):
        spec, pieces = SPECS[table], survey.inputs.slices(table)
        for period in sorted({piece.period for piece in pieces}):
            rows = survey.inputs.rows(table, period)
            rows = rows.with_columns(
                **{end: zones.from_stored(getattr(rows, end)) for end in ("origin", "destination")}
            )
            use = Use(spec.components[0], table, period, "event", net_sign=int(spec.is_net))
            origin, destination = routes_of(rows, use, zones)
            is_closed = np.zeros(len(rows), bool)
            for piece in {(p.age, p.born, p.triangle): p for p in pieces if p.period == period}.values():
                these = (rows.age == piece.age.id) & (rows.born == piece.born) & (rows.triangle == piece.triangle)
                is_closed[these] = closed_to(piece, feeds.get((table, period)))[origin[these], destination[these]]
            _refuse_rows(survey, table, rows, origin, destination, is_closed)


def _refuse_rows(survey: Survey, table: str, rows: Rows, origin: Ints, destination: Ints, is_closed: Flags) -> None:
    found, codes = np.flatnonzero(is_closed & (rows.value != 0)), _with_pool(survey).codes
    for at in found[:MOST_LISTED]:
        age, ends = Age.from_id(rows.age[at]), (int(origin[at]), int(destination[at]))
        bar = next(_bars_on(survey, *ends, age))
        file, line = place_of_line(bar.line, survey.inputs.files_of("barred"))
        at_age = f" at age {age}" * age.is_numeric
        more = f" So are {len(found) - MOST_LISTED:,} more rows of this period." * bool(
            len(found) > MOST_LISTED and at == found[MOST_LISTED - 1]
        )
        message = (
            f"The move from {codes[ends[0]]} to {codes[ends[1]]}{at_age} is barred by {file}, line {line}, "
            f"but has {abs(rows.value[at]):,.6g} here.{more}"
        )
        remedy = "Correct the row or set it to 0. If the move can happen, narrow or remove the bar."
        _refuse_line(survey, table, rows.line[at], message, remedy)


def _bars_on(survey: Survey, origin: int, destination: int, age: Age) -> Iterator[Bar]:
    """The bars on a route, with those that take in this age first. Any bar may be one on the pool."""

    def fits(named: int, end: int) -> bool:
        return named == end or (named != EXTERNAL and end != EXTERNAL and (named == ANY or end > regions))

    regions = len(survey.zones.regions)
    own = [bar for bar in survey.zones.states.bars if fits(bar.origin, origin) and fits(bar.destination, destination)]
    return iter(sorted(own, key=lambda bar: bar.ages.is_numeric and not bar.ages.lower <= age.lower < bar.ages.upper))


def _note_bars(survey: Survey, plan: Plan) -> None:
    states = survey.zones.states
    note = f"The moves in {survey.inputs.files['barred']} cannot happen, and are kept at zero."
    if any(bar.ages.is_numeric for bar in states.bars):
        note += (
            f" Its ages are those {MEASURED[states.age_at]}. A cohort is barred if all its ages are, and a count that "
            "spans barred and other cohorts goes to the others."
        )
    survey.note(note)
    if plan.model in ("given", "life_table"):
        return
    if any(move_rule(own).has_own_exposure for planned in plan.periods for own in (planned.existed, planned.born)):
        survey.note(
            "Where repeated moves would end in a barred cell, the last is made by a stayer of the state it leaves."
        )
    if survey.has_unknown_ends:
        survey.note(
            "The pool does not say who goes where, so it is barred only to a state that all the others are barred to, "
            'or from. Set method.destinations = "fitted" to hold every bar.'
        )
