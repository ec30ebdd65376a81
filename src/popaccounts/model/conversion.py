"""Turns the rows of the tables into known values by cohort.

A table has its own age groups, measured at the start of the period, at its end or at the event. The plan gives the
share of each group that goes to each cohort. Where the table has less detail than the accounts, `spreading`
makes that share differ by region and sex. Every known value is then `factor * sum of (share * input)`.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from popaccounts.model.ages import ALL, NO_AGE, Age
from popaccounts.model.arrays import Floats, Ints, is_constant, lookup
from popaccounts.model.barred import barred_cells
from popaccounts.model.barred_shares import around_bars
from popaccounts.model.codes import FLOWS, MIGRANTS, Component, Method, Sex, Triangle
from popaccounts.model.columns import Columns
from popaccounts.model.findings import Finding
from popaccounts.model.graduation import modelled_deaths
from popaccounts.model.inputs import Inputs, Rows
from popaccounts.model.keys import combine, group
from popaccounts.model.knowns import KNOWN_KEY, KnownParts, Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import SOLVED_FOR
from popaccounts.model.plan import Feed, PeriodPlan, Share
from popaccounts.model.spreading import STOCKS, AtRisk, Target, spread_shares, targets_of
from popaccounts.model.zones import Zones


class Converted(NamedTuple):
    """All that the tables say about a period's accounts."""

    knowns: KnownParts
    spread: list[Columns]
    findings: list[Finding]
    """For any people who fit no cohort."""


def given_knowns(inputs: Inputs, plan: PeriodPlan, carried: Knowns) -> Converted:
    """Convert the rows of a period's tables. Beyond history, `carried` are the stocks from the adjoining period."""
    parts: dict[Component, Knowns] = {}
    spread, findings = list[Columns](), []
    # Stocks and births come first, as they are the people over whom the other tables are spread.
    for component in dict.fromkeys([*STOCKS, Component.BIRTHS, *Component]):
        feeds = [feed for feed in plan.feeds if feed.use.component == component]
        shared = []
        for feed in feeds:
            rows = inputs.rows(feed.use.table, feed.use.period)
            if feed.use.by_ends:
                rows = _with_ends(rows, component, plan.layout.zones)
            if not feed.use.needed:
                # Whether a stock is complete is told by counting its rows, and a table may give one in parts.
                rows = rows.summed("value", "origin", "destination", "sex", "age", "born", "is_rate")
            targets, by_region = list(targets_of(feed, plan.layout)), None
            if (varies := np.array([bool(target.share.spread) for target in targets], bool)).any():
                at_risk = AtRisk.of(Knowns.concat([carried, *(parts[c] for c in parts if c not in FLOWS)]), plan)
                stock = inputs.rows(feed.stock.table, feed.stock.period) if feed.stock else None
                modelled = None
                if feed.graduation:
                    opening = inputs.rows(feed.graduation.stock.table, feed.graduation.stock.period)
                    modelled = modelled_deaths(rows, opening, feed, plan.layout)
                regions = np.unique(_region_at_risk(rows, plan.layout.zones))
                by_region = np.ones((len(targets), plan.layout.shape[1]))
                by_region[varies], record = spread_shares(
                    list(compress(targets, varies)), feed, plan, at_risk, stock, regions, modelled
                )
                spread.append(record)
            own, row = _parts_of_rows(rows, feed, plan.layout, targets, by_region)
            if component in MIGRANTS and (barred := barred_cells(plan.layout)):
                own, factors = around_bars(own, row(), rows, feed.use, plan.layout.zones, barred)
                spread.append(factors)
            shared.append(own)
            findings += _left_out(rows, feed)
        if not feeds:
            continue
        knowns = Knowns.concat(shared)
        if not feeds[0].use.needed:
            knowns = _complete_stocks(knowns, feeds[0], plan)
        parts[component] = _scaled(knowns.summed("value", *KNOWN_KEY), feeds[0], plan.layout.zones)
    given = KnownParts(*(parts[component] for component in sorted(parts))).compacted()
    return Converted(given.each(lambda part: _without_solved(part, plan)), spread, list(dict.fromkeys(findings)))


def _region_at_risk(rows: Rows, zones: Zones) -> Ints:
    """The origin, or for those who come from outside the destination."""
    return np.where(zones.is_outside(rows.origin), rows.destination, rows.origin)


def _with_ends(rows: Rows, component: Component, zones: Zones) -> Rows:
    """The rows of a matrix that are of one component: those between two regions, from the pool, or to it."""
    rows = rows.with_columns(origin=zones.from_stored(rows.origin), destination=zones.from_stored(rows.destination))
    return rows.take(zones.flow(rows.origin, rows.destination) == component)


def _groups_of(rows: Rows, targets: list[Target]) -> tuple[list[list[int]], Ints]:
    """The positions of the targets that share their labels, group by group, and the number of each row's group.

    A row that has no target gets the number that follows the last group's.
    """
    by_labels: dict[tuple[int, ...], list[int]] = {}
    for at, (share, _, sex, *_) in enumerate(targets):
        by_labels.setdefault((share.age.id, share.marked_born, int(share.triangle), int(sex)), []).append(at)
    groups = sorted(by_labels)
    age, *others = np.array(groups, np.int32).reshape(-1, 4).T
    ages = np.unique(age)
    # Tables from each age to its number, and from each key to its group, are far faster than a search for every row.
    numbers = np.full(max(rows.age.max(initial=0), age.max(initial=0)) - ALL.id + 1, len(ages), np.int16)
    numbers[ages - ALL.id] = np.arange(len(ages))

    def key(age: Ints, *labels: Ints) -> Ints:
        packed = numbers.take(age - ALL.id).astype(np.int32)
        for label, width in zip(labels, (2, len(Triangle), len(Sex)), strict=True):
            packed *= width
            packed += label
        return packed

    positions = np.full((len(ages) + 1) * 2 * len(Triangle) * len(Sex), len(groups), np.int32)
    positions[key(age, *others)] = np.arange(len(groups))
    return [by_labels[labels] for labels in groups], positions.take(key(rows.age, rows.born, rows.triangle, rows.sex))


def share_out(rows: Rows, feed: Feed, layout: Layout, targets: list[Target], by_region: Floats | None = None) -> Knowns:
    """Each row's part for each of its `targets`, unsummed. `by_region`, (targets, zones), multiplies the shares."""
    return _parts_of_rows(rows, feed, layout, targets, by_region)[0]


def _parts_of_rows(
    rows: Rows, feed: Feed, layout: Layout, targets: list[Target], by_region: Floats | None
) -> tuple[Knowns, Callable[[], Ints]]:
    """What `share_out` gives, and a function that lists the row of each part.

    Most groups have a share in only one or two cohorts, so each pass takes one target of every group.
    """
    is_births = feed.use.component == Component.BIRTHS
    groups, position = _groups_of(rows, targets)
    counts = np.array([*map(len, groups), 0], np.int16)
    available = counts.take(position)
    spread_cohorts = {share.cohort for share in feed.shares if share.spread and not share.is_graduated}
    graduated_cohorts = {share.cohort for share in feed.shares if share.is_graduated}

    def method(share: Share) -> Method:
        if share.cohort in spread_cohorts and feed.stock is None:
            return Method.MOTHERS_ASSUMED if is_births and share.age == ALL else Method.SPREAD
        return Method.GRADUATED if share.cohort in graduated_cohorts else feed.method

    parts = [Knowns.none()]
    for turn in range(counts.max()):
        chosen = np.array([own[min(turn, len(own) - 1)] for own in groups])
        shares = [targets[at].share for at in chosen]
        taking = available > turn
        these, which = rows.take(taking), position if taking.all() else position[taking]

        def each(values: list[Any], dtype: type, which: Ints = which) -> Any:
            return lookup(np.fromiter(values, dtype, len(values)), which)

        account = np.array([targets[at].account for at in chosen], np.int32).take(which)
        share = each([share.share for share in shares], float)
        if by_region is not None:
            share = share * by_region[chosen[which], _region_at_risk(these, layout.zones)]
        knowns = Knowns(
            account,
            feed.use.component,
            these.origin,
            these.destination,
            these.value if is_constant(share) and share[0] == 1 else these.value * share,
            these.method(each([method(share) for share in shares], np.int8)),
            born=each([share.born for share in shares], bool),
            is_rate=these.is_rate.astype(bool, copy=False),
            is_moves=feed.is_moves,
            split=each([share.split for share in shares], np.int8),
            mother_age=each([(share.cohort or ALL).id for share in shares], np.int32) if is_births else NO_AGE,
            final_age=each([share.final_age for share in shares], np.int32),
        )
        parts.append(knowns if feed.male_share is None else _by_sex_of_child(knowns, these, layout, feed.male_share))
    return Knowns.concat(parts), lambda: np.nonzero(available > np.arange(counts.max())[:, None])[1]


def _left_out(rows: Rows, feed: Feed) -> list[Finding]:
    lost = sum(
        share.share
        * np.abs(
            rows.value[(rows.age == share.age.id) & (rows.triangle == share.triangle) & ~rows.is_rate.astype(bool)]
        ).sum()
        for share in feed.shares
        if share.cohort is None
    )
    if not lost:
        return []
    message = (
        f"{lost:,.6g} people in {feed.use.table} belong to cohorts that the study has no stocks or births for, "
        "and are in no account."
    )
    return [Finding("left_out", message)]


def _complete_stocks(stocks: Knowns, feed: Feed, plan: PeriodPlan) -> Knowns:
    """A published stock is shown only where the table has all of its ages, and no others."""
    layout = plan.layout
    by_cohort: dict[Age | None, list[Age]] = defaultdict(list)
    for share in feed.shares:
        by_cohort[share.cohort].append(share.age)
    whole = [len(by_cohort[own]) * plan.scheme.make_whole_stock(by_cohort[own], own) for own in layout.cohorts]
    expected = np.repeat(whole, len(layout.sexes))
    order, starts = group(combine(stocks.account, stocks.origin))
    sizes = np.diff(starts, append=len(order))
    return stocks.take(order[np.repeat(sizes == expected[stocks.account[order[starts]]], sizes)])


def _by_sex_of_child(births: Knowns, rows: Rows, layout: Layout, male_share: Floats) -> Knowns:
    male = male_share[births.origin]
    share = np.where(layout.sex[births.account] == Sex.MALE, male, 1 - male)
    method = np.where(
        (rows.sex == Sex.ALL) & (births.method == Method.GIVEN), np.int8(Method.AGE_CONVERTED), births.method
    )
    return births.with_columns(factor=np.where(rows.sex == Sex.ALL, share, 1), method=method)


def _scaled(knowns: Knowns, feed: Feed, zones: Zones) -> Knowns:
    """Apply what multiplies a whole sum: the share of a sex, years per period, the ratio, and a sign."""
    factor = knowns.factor
    if feed.per_period != 1:
        factor = np.where(knowns.is_rate, factor * feed.per_period, factor)
    for born, per_migrant in zip((False, True), feed.per_migrant, strict=True):
        if per_migrant is not None:
            these = knowns.born == born
            factor = np.where(these, factor / per_migrant, factor)
            method = np.where(these, np.int8(Method.RATIO), knowns.method)
            knowns = knowns.with_columns(is_moves=knowns.is_moves & ~these, method=method)
    knowns = knowns.with_columns(**zones.outside_end(feed.use.component))
    if feed.use.net_sign < 0:
        factor = -factor
    if factor is not knowns.factor or feed.use.component == Component.BIRTHS:
        knowns = knowns.with_columns(value=knowns.value * factor, factor=factor)
    if feed.use.includes_matrix:
        # The matrix has yet to come off, and may turn a net figure's sign.
        return knowns.with_columns(method=Method.REST_OF_TOTAL)
    return knowns.take(knowns.value > 0) if feed.use.net_sign else knowns


def _without_solved(knowns: Knowns, plan: PeriodPlan) -> Knowns:
    """Drop what a closure solves for. Infants in an all-ages account lose only their share of it."""
    for born, options in ((False, plan.existed), (True, plan.born)):
        if solved := SOLVED_FOR.get(options.closure):
            knowns = knowns.take(~knowns.among(solved) | ((knowns.born != born) & (knowns.split == 0)))
    return knowns
