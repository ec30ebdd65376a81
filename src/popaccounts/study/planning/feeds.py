"""Says how the rows of each table become known values of a period's accounts."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN, NO_AGE, Age
from popaccounts.model.codes import FLOWS, Component, Method, Sex, Split
from popaccounts.model.inputs import Period, Slice
from popaccounts.model.layout import Layout
from popaccounts.model.lexis import AgeAt, CohortBands, younger_share
from popaccounts.model.options import Options
from popaccounts.reading.labels import LabelError, parse_age
from popaccounts.study.planning.cohorts import Use
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS


class Share(NamedTuple):
    """The part of an age group that goes to a cohort. For births, that is the mother's cohort."""

    age: Age
    marked_born: bool
    cohort: Age | None
    """None for ages that the study does not cover."""
    born: bool
    share: float
    split: Split = Split.WHOLE
    final_age: int = NO_AGE
    """In the age-group model, the id of the group at the end of the period or at the event."""


@dataclass(frozen=True)
class Feed:
    use: Use
    shares: tuple[Share, ...]
    method: Method
    is_moves: bool
    per_period: float
    """Multiplies rates."""
    per_migrant: tuple[float | None, float | None]
    """Moves per migrant for those who existed and those born, where moves are converted by ratio."""


Sharing = Callable[[Survey, Use, Slice, Layout], list[Share]]


def has_infants(survey: Survey, table: str, years: int, period: Period | None = None) -> bool:
    """Whether a table has any row for those born in a period."""
    by_start = survey.settings.table(table).age == "start"
    return any(
        piece.born or piece.age == BORN or (not by_start and 0 <= piece.age.lower < years)
        for piece in survey.slices(table, period)
    )


def make_feed(
    survey: Survey,
    use: Use,
    period: Period,
    layout: Layout,
    options: tuple[Options, Options],
    shares_of: Sharing | None,
) -> Feed:
    table = survey.settings.table(use.table)
    pieces = {(piece.age, piece.born): piece for piece in survey.slices(use.table, use.period)}
    if shares_of or layout.is_aggregate:
        shares = [share for piece in pieces.values() for share in (shares_of or _all_ages)(survey, use, piece, layout)]
    else:
        grid = CohortBands(layout.cohorts, layout.years)
        shares = [share for piece in pieces.values() for share in _by_cohort(survey, use, piece, grid, options[1])]
        _check_coverage(survey, use, shares)

    in_moves = use.component in FLOWS and table.counts == "moves"
    existed, born = (table.moves_per_migrant if in_moves and own.moves == "ratio" else None for own in options)
    if in_moves:
        survey.note(f"Tables of moves become people by {options[0].moves}.", period)
    if use.timing in ("before", "after"):
        method = Method.INTERPOLATED
        survey.note("Stocks at the ends of the period are interpolated from those at mid-period.", period)
    else:
        method = Method.GIVEN if all(share.share == 1 for share in shares) else Method.AGE_CONVERTED
    if use.table == "births" and layout.sexes != (Sex.ALL,) and next(iter(pieces.values())).sex == Sex.ALL:
        share = survey.settings.births_in(period).male_share
        how = "the male share of each region" if isinstance(share, dict) else f"a male share of {share:g}"
        left_out = "" if len(layout.sexes) == 2 else f" Only {layout.sexes[0].label} births are counted."
        survey.note(f"Births have no sex, and are split by {how}.{left_out}", period)
    per_period = layout.years if table.per == "year" else 1
    return Feed(use, tuple(sorted(shares, key=_order)), method, in_moves, per_period, (existed, born))


def _order(share: Share) -> tuple[Age, bool, Age, bool]:
    return share.age, share.marked_born, share.cohort or ALL, share.born


def _all_ages(survey: Survey, use: Use, piece: Slice, layout: Layout) -> list[Share]:
    table = survey.settings.table(use.table)
    if piece.is_rate and piece.age != ALL:
        remedy = "Give counts, or one rate for all ages, or give every table ages."
        survey.refuse(use.table, survey.slices(use.table), "Rates by age cannot be summed over ages.", remedy)
    whole = Share(piece.age, piece.born, ALL, use.table == "births", 0.5 if use.timing in ("before", "after") else 1)
    if use.component not in (*FLOWS, Component.IMMIGRATION_TOTAL):
        return [whole]
    if piece.born or piece.age == BORN or (table.age == "end" and 0 < piece.age.upper <= layout.years):
        return [whole._replace(born=True)]
    marked = any(p.born or p.age == BORN for p in survey.slices(use.table))
    by_end = table.age == "end" and any(age.upper <= layout.years for age in survey.ages(use.table))
    if marked or by_end or use.component == Component.IMMIGRATION_TOTAL:
        return [whole]
    if (table.counts == "moves" and table.age != "start") or (table.age == "event" and piece.age != ALL):
        survey.note(f"Infants are taken to be among the {use.table} of all ages, in proportion to time at risk.")
        return [whole._replace(split=Split.WITHOUT_INFANTS), whole._replace(born=True, split=Split.INFANTS_WITHIN)]
    survey.note(f"{use.table} has no infants, so they are estimated from the rate of all ages.")
    return [whole, whole._replace(born=True, split=Split.INFANTS_BESIDE)]


def _by_cohort(survey: Survey, use: Use, piece: Slice, grid: CohortBands, infants: Options) -> list[Share]:
    age = BORN if piece.born else piece.age
    if age == ALL:
        return [Share(ALL, False, ALL, True, 1)]
    if use.table == "births" and age.is_open and age.lower < max(grid.cohorts).lower:
        age = Age(age.lower, grid.floor(age.lower) + grid.years)
        survey.note(f"Births to mothers aged {piece.age} are taken as to those aged {age}.")
    weights: dict[Age | None, float]
    if use.timing == "before" or use.timing == "after":
        at_end = use.component == Component.FINAL_POPULATION
        weights = {
            cohort: grid.interpolation_weights(
                age, cohort.after(grid.years) if at_end else cohort, use.timing == "before"
            )
            for cohort in grid.cohorts
            if at_end or cohort != BORN
        }
    elif piece.is_rate:
        weights = grid.rate_weights(age, use.timing, max(survey.ages(use.table, use.period), default=age).lower)
        if any(weight != 1 for weight in weights.values()):
            survey.note(f"A cohort's rate of {use.table} is the plain mean over the ages that it spans.")
    else:
        weights = grid.shares(age, use.timing, _younger_share(survey, use, age, use.timing, grid, infants))
    if use.table == "births":
        # Nobody is born and a parent in one period.
        if BORN in weights and (to_infants := weights.pop(BORN)) and not piece.is_rate:
            weights[grid.cohorts[0]] = weights.get(grid.cohorts[0], 0) + to_infants
    elif not SPECS[use.table].is_flow:
        weights.pop(None, None)
        if use.component != Component.FINAL_POPULATION:
            weights.pop(BORN, None)
    return [
        Share(piece.age, piece.born, cohort, cohort == BORN or use.table == "births", weight)
        for cohort, weight in weights.items()
        if weight
    ]


def _younger_share(survey: Survey, use: Use, age: Age, timing: AgeAt, grid: CohortBands, infants: Options) -> float:
    own = {}
    for label, share in survey.settings.table(use.table).lexis_shares.items():
        try:
            own[parse_age(label)] = share
        except LabelError:
            continue  # Reported with the settings.
    key = ("tables", use.table, "lexis_shares")
    if own and timing != "event":
        survey.refuse_setting(key, "lexis_shares apply to ages at the event only.", "Remove them.")
    for ages in own:
        if not any(ages.contains(group) for group in survey.ages(use.table)):
            survey.refuse_setting(key, f"No age group of {use.table} lies within {ages}.", "Use the table's ages.")
    if timing != "event" or age == BORN:
        return 0.5
    first_deaths = use.table == "deaths" and age.lower < grid.years
    survey.note("Each age group at the event is shared evenly between two cohorts, unless lexis_shares say otherwise.")
    if first_deaths and not any(ages.contains(age) for ages in own):
        survey.note(f"Those born in the period take {infants.infant_death_share:g} of the youngest group's deaths.")
    return younger_share(age, own, infants.infant_death_share if first_deaths else 0.5)


def _check_coverage(survey: Survey, use: Use, shares: list[Share]) -> None:
    """A flow at ages for which there are no people has a stock missing. Infants without births do not."""
    if not SPECS[use.table].is_flow:
        return
    placed = {share.age for share in shares if share.cohort is not None}
    infant = {share.age for share in shares if use.timing != "start" and share.age.lower < use.period.years}
    ages = survey.ages(use.table, use.period)
    if strays := [age for age in ages if age not in placed and age not in infant]:
        pieces = [piece for piece in survey.slices(use.table, use.period) if piece.age in strays]
        message = f"There is no stock for the {use.table} of {use.period} at ages {some(map(str, strays))}."
        survey.refuse(use.table, pieces, message, "Add those ages to the population, or remove these rows.")
    elif use.table == "deaths" and any(one.upper < other.lower for one, other in pairwise(ages)):
        survey.note("deaths has no rows for some ages. Nobody dies at those ages.", use.period)
