"""Says how the rows of each table become known values of a period's accounts."""

import numpy as np

from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.codes import MIGRANTS, Method, Sex
from popaccounts.model.inputs import Period
from popaccounts.model.plan import Feed, Share, Use
from popaccounts.model.schemes.base import AgeScheme
from popaccounts.study.planning.drafts import Draft
from popaccounts.study.planning.schemes.base import SchemePlanner
from popaccounts.study.planning.survey import Survey


def has_infants(survey: Survey, table: str, years: int, period: Period | None = None) -> bool:
    """Whether a table has any row for those born in a period."""
    by_start = survey.settings.table(table).age == "start"
    return any(
        piece.born or piece.age == BORN or (not by_start and 0 <= piece.age.lower < years)
        for piece in survey.slices(table, period)
    )


def make_feed(survey: Survey, use: Use, draft: Draft, scheme: AgeScheme, planner: SchemePlanner) -> Feed:
    """How the rows of one table and period become known values, with notes on what that assumes."""
    table, period, layout = survey.settings.table(use.table), draft.period, scheme.layout
    options = draft.existed, draft.born
    pieces = {(piece.age, piece.born, piece.triangle): piece for piece in survey.slices(use.table, use.period)}
    shares = planner.shares(survey, use, pieces.values(), scheme, draft.born)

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
    if use.table == "births" and layout.sexes != (Sex.ALL,) and next(iter(pieces.values())).sex == Sex.ALL:
        share = survey.settings.births_in(period).male_share
        how = "the male share of each region" if isinstance(share, dict) else f"a male share of {share:g}"
        left_out = "" if len(layout.sexes) == 2 else f" Only {layout.sexes[0].label} births are counted."
        survey.note(f"Births have no sex, and are split by {how}.{left_out}", period)
        male_share = np.array(
            [share.get(code, 0) if isinstance(share, dict) else share for code in layout.zones.codes], float
        )
    per_period = layout.years if table.per == "year" else 1
    return Feed(use, tuple(sorted(shares, key=_order)), method, in_moves, per_period, (existed, born), male_share)


def _order(share: Share) -> tuple[Age, bool, Age, bool]:
    return share.age, share.marked_born, share.cohort or ALL, share.born
