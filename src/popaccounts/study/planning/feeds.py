"""Says how the rows of each table become known values of a period's accounts."""

from contextlib import suppress

import numpy as np

from popaccounts.errors import some
from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.codes import MIGRANTS, Method, ScheduleSource, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.layout import Layout
from popaccounts.model.plan import Feed, PeriodPlan, Share, Spread, Use
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.reading.labels import LabelError
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.graduation import graduate
from popaccounts.study.planning.schedules import Schedules, nearest_stock
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.schemes.wide_groups import takes_in_infants
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import FLOW_TABLES, SPECS


def has_infants(survey: Survey, use: Use, years: int, period: Period | None = None) -> bool:
    """Whether a table has any row for those born in a period."""
    by_start = survey.settings.table(use.table).age == "start"
    return any(
        piece.born
        or piece.age == BORN
        or (not by_start and 0 <= piece.age.lower < years)
        or (piece.age == ALL and takes_in_infants(survey, use))
        for piece in survey.slices(use.table, period)
    )


def make_feed(survey: Survey, use: Use, draft: Draft, scheme: AgeScheme, planner: SchemePlanner, first: int) -> Feed:
    """How the rows of one table and period become known values, with notes on what that assumes.

    `first` is the number of its first share within the period.
    """
    table, period, layout = survey.settings.table(use.table), draft.period, scheme.layout
    options = draft.existed, draft.born
    pieces = {(piece.age, piece.born, piece.triangle): piece for piece in survey.slices(use.table, use.period)}
    shares = planner.shares(survey, use, pieces.values(), scheme, draft.born)
    graduation = None
    if use.table == "deaths" and planner.model == "cohort" and survey.settings.graduates(period):
        shares, graduation = graduate(survey, use, draft, layout, shares)

    sexes = tuple(sorted({piece.sex for piece in survey.slices(use.table, use.period)}))
    are_rates = {piece.age for piece in pieces.values() if piece.is_rate}
    if Sex.ALL in sexes and len(layout.sexes) == 2 and SPECS[use.table].is_flow and use.table != "births":
        schedules = Schedules(survey, use, scheme, planner, draft.born)
        shares = [share if share.age in are_rates else _over_sexes(share, schedules) for share in shares]
    stock = nearest_stock(survey, use.period) if any(share.spread and share.spread.people for share in shares) else None

    in_moves = use.component in MIGRANTS and survey.settings.counts_moves(use.table)
    existed, born = (table.moves_per_migrant if in_moves and own.moves == "ratio" else None for own in options)
    if in_moves:
        survey.note(f"Tables of moves become people by {options[0].moves}.", period)
    if use.timing in ("before", "after"):
        method = Method.INTERPOLATED
        survey.note("Stocks at the ends of the period are interpolated from those at mid-period.", period)
    else:
        method = Method.GIVEN if all(share.share == 1 for share in shares) else Method.AGE_CONVERTED
    male_share = None
    if use.table == "births" and layout.sexes != (Sex.ALL,) and Sex.ALL in sexes:
        share = survey.settings.births_in(period).male_share
        how = "the male share of each region" if isinstance(share, dict) else f"a male share of {share:g}"
        left_out = "" if len(layout.sexes) == 2 else f" Only {layout.sexes[0].label} births are counted."
        survey.note(f"Births have no sex, and are split by {how}.{left_out}", period)
        male_share = _male_shares(survey, share, layout)
    per_period = layout.years if table.per == "year" else 1
    ordered = tuple(sorted(shares, key=_order))
    return Feed(
        use, ordered, method, in_moves, per_period, (existed, born), male_share, sexes, first, stock, graduation
    )


def _male_shares(survey: Survey, share: float | dict[str, float], layout: Layout) -> Floats:
    """The share of boys among the births in each zone."""
    if not isinstance(share, dict):
        return np.full(len(layout.zones), share, float)
    by_code = {}
    for text, own in share.items():
        with suppress(LabelError):  # The checks of the settings report it.
            by_code[survey.region_code(text)] = own
    return np.array([by_code.get(code, 0) for code in layout.zones.codes], float)


def _over_sexes(share: Share, schedules: Schedules) -> Share:
    """A count for both sexes goes to each by its people in the cohort. One that is spread over ages already does."""
    if share.spread or share.cohort is None:
        return share
    spread = schedules.best.spread(tuple(share), share.cohort)
    if not all(spread.weights):
        # The table shows that there were events in this cohort, whatever the schedule says.
        spread = schedules.standard.spread(tuple(share), share.cohort)
    return share._replace(spread=spread)


def _order(share: Share) -> tuple[Age, bool, Age, bool]:
    return share.age, share.marked_born, share.cohort or ALL, share.born


def note_spreading(survey: Survey, plans: list[PeriodPlan]) -> None:
    """Say of each table that is spread by which schedules, and how much of it."""
    feeds = {(feed.use.table, feed.use.period): (feed, plan.layout) for plan in plans for feed in plan.feeds}
    for table in FLOW_TABLES:
        own = [pair for (name, _), pair in feeds.items() if name == table]
        shares = [share for feed, _ in own if not feed.stock for share in feed.shares if not share.is_graduated]
        spreads = [share.spread for share in shares if share.spread]
        if not spreads:
            continue
        people = np.sum([_people_spread(survey, *pair) for pair in own], axis=0)
        parts = [
            f"the {what} of {part:.{0 if part >= 0.01 else 2}%}"
            for what, part in zip(("ages", "sexes"), ratio(people[1:], people[0]), strict=True)
            if part
        ]
        sources = dict.fromkeys(_schedule_in_words(survey, table, spread) for spread in spreads)
        if parts:
            survey.note(
                f"{table} has less detail than the stocks: {' and '.join(parts)} of its total of {people[0]:,.0f} are "
                f"modelled, by {some(sources)}."
            )


def _people_spread(survey: Survey, feed: Feed, layout: Layout) -> list[float]:
    """A feed's people: all, those in wide age groups, and those without a sex."""
    rows = survey.inputs.rows(feed.use.table, feed.use.period)
    people = np.abs(rows.value) * ~rows.is_rate.astype(bool)
    wide = [share.age.id for share in feed.shares if share.spread and share.spread.pool == (share.age, share.triangle)]
    is_sexless = (rows.sex == Sex.ALL) & (len(layout.sexes) == 2 and feed.male_share is None)
    return [people.sum(), people[np.isin(rows.age, wide)].sum(), people[is_sexless].sum()]


def _schedule_in_words(survey: Survey, table: str, spread: Spread) -> str:
    if spread.source == ScheduleSource.GIVEN:
        return f"the schedule in {survey.inputs.files['schedules']}"
    if spread.source == ScheduleSource.OWN:
        return f"its own schedule of {next(period for period in survey.periods(table) if period.start == spread.year)}"
    return "the standard schedule" if spread.source == ScheduleSource.STANDARD else "the people at risk alone"
