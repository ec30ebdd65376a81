"""Turns the rows of the tables into known values by cohort.

A table has its own age groups, measured at the start of the period, at its end or at the event. The plan gives the
share of each group that goes to each cohort. Every known value is then `factor * sum of (share * input)`.
"""

from typing import Any

import numpy as np

from popaccounts.model.ages import ALL, NO_AGE
from popaccounts.model.arrays import Floats, lookup
from popaccounts.model.codes import Component, Method, Sex, Triangle
from popaccounts.model.findings import Finding
from popaccounts.model.inputs import Inputs, Rows
from popaccounts.model.keys import combine, group
from popaccounts.model.knowns import KNOWN_KEY, Knowns
from popaccounts.model.options import SOLVED_FOR
from popaccounts.model.plan import Feed, PeriodPlan, Share
from popaccounts.model.zones import Zones


def given_knowns(inputs: Inputs, plan: PeriodPlan) -> tuple[Knowns, list[Finding]]:
    """All that the tables say about a period's accounts, and findings for any people who fit no cohort."""
    parts, findings = [Knowns.none()], []
    for component in Component:
        feeds = [feed for feed in plan.feeds if feed.use.component == component]
        shared = []
        for feed in feeds:
            rows = inputs.rows(feed.use.table, feed.use.period)
            if feed.use.by_ends:
                rows = _with_ends(rows, component, plan.layout.zones)
            if not feed.use.needed:
                # Whether a stock is complete is told by counting its rows, and a table may give one in parts.
                rows = rows.summed("value", "origin", "destination", "sex", "age", "born", "is_rate")
            shared.append(_share_out(rows, feed, plan))
            findings += _left_out(rows, feed)
        if not feeds:
            continue
        knowns = Knowns.concat(shared)
        if not feeds[0].use.needed:
            knowns = _complete_stocks(knowns, feeds[0], plan)
        if feeds[0].male_share is not None:
            knowns = _by_sex_of_child(knowns, plan.layout.sexes, feeds[0].male_share)
        parts.append(_scaled(knowns.summed("value", *KNOWN_KEY), feeds[0], plan.layout.zones))
    return _without_solved(Knowns.concat(parts), plan), list(dict.fromkeys(findings))


def _with_ends(rows: Rows, component: Component, zones: Zones) -> Rows:
    """The rows of a matrix that are of one component: those between two regions, from the pool, or to it."""
    rows = rows.with_columns(origin=zones.from_stored(rows.origin), destination=zones.from_stored(rows.destination))
    return rows.take(zones.flow(rows.origin, rows.destination) == component)


def _group_key(age: Any, marked_born: Any, triangle: Any) -> Any:
    """One number for the labels that decide a row's shares. Takes and returns numbers, or arrays of them."""
    return (2 * (age - ALL.id) + marked_born) * len(Triangle) + triangle


def _share_out(rows: Rows, feed: Feed, plan: PeriodPlan) -> Knowns:
    """A group has a share in at most a few cohorts, so each pass takes one share of every group."""
    layout, is_births = plan.layout, feed.use.component == Component.BIRTHS
    by_group: dict[int, list[Share]] = {}
    for share in feed.shares:
        if share.cohort is not None and (not is_births or layout.has_births):
            by_group.setdefault(_group_key(share.age.id, share.marked_born, share.triangle), []).append(share)
    groups, key = sorted(by_group), _group_key(rows.age, rows.born, rows.triangle)
    # A table from each key to its group is far faster than a search for every row. One more group has no shares.
    positions = np.full(max([int(key.max(initial=0)), *groups]) + 1, len(groups))
    positions[groups] = np.arange(len(groups))
    position = positions.take(key)
    counts = np.array([*(len(by_group[group_key]) for group_key in groups), 0], np.int16)
    available = counts.take(position)
    sex = np.searchsorted(layout.sexes, np.arange(len(Sex))).clip(max=len(layout.sexes) - 1).astype(np.int32)

    parts = [Knowns.none()]
    for turn in range(counts.max()):
        shares = [by_group[k][min(turn, len(by_group[k]) - 1)] for k in groups]
        taking = available > turn
        these, which = rows.take(taking), position if taking.all() else position[taking]
        cohort = np.array([share.cohort.id for share in shares if share.cohort], np.int32)
        own_cohort = np.full_like(cohort, layout.cohorts[-1].id) if is_births else cohort
        first_account = layout.account(np.full(len(cohort), layout.sexes[0]), own_cohort)
        parts.append(
            Knowns(
                first_account.take(which) + sex.take(these.sex),
                feed.use.component,
                these.origin,
                these.destination,
                these.value * lookup(np.array([share.share for share in shares], float), which),
                feed.method,
                born=lookup(np.array([share.born for share in shares]), which),
                is_rate=these.is_rate.astype(bool, copy=False),
                is_moves=feed.is_moves,
                split=lookup(np.array([share.split for share in shares], np.int8), which),
                mother_age=cohort[which] if is_births else NO_AGE,
                final_age=lookup(np.array([share.final_age for share in shares], np.int32), which),
            )
        )
    return Knowns.concat(parts)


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
    expected = np.zeros(layout.shape[0], int)
    for cohort in layout.cohorts:
        ages = [share.age for share in feed.shares if share.cohort == cohort]
        if plan.scheme.make_whole_stock(ages, cohort):
            expected[layout.cohort == cohort.id] = len(ages)
    order, starts = group(combine(stocks.account, stocks.origin))
    sizes = np.diff(starts, append=len(order))
    return stocks.take(order[np.repeat(sizes == expected[stocks.account[order[starts]]], sizes)])


def _by_sex_of_child(births: Knowns, sexes: tuple[Sex, ...], male_share: Floats) -> Knowns:
    parts = []
    for position, sex in enumerate(sexes):
        share = (male_share if sex == Sex.MALE else 1 - male_share)[births.origin]
        parts.append(births.with_columns(account=births.account + position, factor=share, method=Method.AGE_CONVERTED))
    return Knowns.concat(parts)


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
