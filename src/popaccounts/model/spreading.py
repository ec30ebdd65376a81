"""Shares a figure among the cohorts and sexes that its table does not tell apart.

    share = weight x people / sum of (weight x people)

The weight comes from an age schedule, and the people are those at risk in the figure's region. The sum runs over all
that the figure covers, so its shares add up to 1 and its total is kept. Where none of them has any people, the weights
alone decide. The same equation pools the rates of several age groups, with a weight of 1.

It also shares an age group's deaths between its two cohorts under `lexis = "graduated"`. The weights then differ by
region, as `graduation` fits them, and neither share may fall below a limit.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from popaccounts.model.ages import BORN, NO_AGE, Age
from popaccounts.model.arrays import Floats, Ints, ratio, sum_by
from popaccounts.model.births import of_parents
from popaccounts.model.codes import EXTERNAL, Component, Sex
from popaccounts.model.columns import Columns
from popaccounts.model.graduation import LEAST_SHARE
from popaccounts.model.inputs import Rows
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.plan import Feed, PeriodPlan, Share

STOCKS = (Component.INITIAL_POPULATION, Component.MID_POPULATION, Component.FINAL_POPULATION)
"""The first of these that a period knows gives its people at risk."""


class Target(NamedTuple):
    """Where one of a feed's shares takes the rows of one sex."""

    share: Share
    number: int
    """The share's number within the period."""
    source_sex: Sex
    account: int
    own_account: int
    """That of the people at risk. For births it is the mother's cohort, under the child's sex."""


def targets_of(feed: Feed, layout: Layout) -> Iterator[Target]:
    """Rows without a sex go to each sex, and rows of either sex to an account that has both."""
    is_births, sexes = feed.use.component == Component.BIRTHS, len(layout.sexes)
    firsts = {cohort: position * sexes for position, cohort in enumerate(layout.cohorts)}
    for number, share in enumerate(feed.shares, feed.first_share):
        if share.cohort is None or (is_births and not layout.has_births):
            continue
        own = firsts.get(share.cohort, 0)
        first = firsts[layout.cohorts[-1]] if is_births else own
        for sex in feed.sexes:
            for position in [layout.sexes.index(sex)] if sex in layout.sexes else range(sexes):
                yield Target(share, number, sex, first + position, own + position)


@dataclass(frozen=True)
class SpreadShares(Columns):
    """The record of a period's spread shares, one row for each target and region, for `explain` and `verify`."""

    account: Ints
    share_no: Ints
    source_sex: Ints
    region: Ints
    pool_no: Ints
    """The shares of one pool and region add up to 1."""
    schedule: Any
    schedule_year: Any
    stock: Any
    """The component whose known values are the people. 0 for a rate, whose people come from a table."""
    stock_age: Any
    """The cohort of those values."""
    weight: Floats
    people: Floats
    share: Floats


class AtRisk(NamedTuple):
    """The people at risk in each account, as far as they are known before the accounts are solved."""

    people: Floats
    """(accounts, zones). The rest of the world has the sum of the regions, for a total of immigrants."""
    stock: Ints
    """(accounts,): the component that they were taken from."""
    stock_age: Ints
    """(accounts,): the cohort."""

    @classmethod
    def of(cls, knowns: Knowns, plan: PeriodPlan) -> "AtRisk":
        """Those born in the period are the births, or where those are yet to be found, the youngest cohort."""
        layout = plan.layout
        stock = next(component for component in STOCKS if knowns.among([component]).any())
        people = np.maximum(knowns.of(stock).by_region(layout.shape), 0)
        stocks, ages = np.full(len(people), int(stock)), layout.cohort.copy()
        births = knowns.take(knowns.among([Component.BIRTHS]) & ~knowns.is_rate).placed(layout.zones)
        if BORN in layout.cohorts and len(births) and plan.kind == "historical" and plan.born.closure != "backcast":
            people[layout.is_born], stocks[layout.is_born] = (
                births.by_region(layout.shape)[layout.is_born],
                Component.BIRTHS,
            )
        elif BORN in layout.cohorts:
            people[layout.is_born], ages[layout.is_born] = people[: len(layout.sexes)], layout.cohort[0]
        people[:, EXTERNAL] = people.sum(axis=1)
        return cls(people, stocks, ages)


def spread_shares(
    targets: list[Target],
    feed: Feed,
    plan: PeriodPlan,
    at_risk: AtRisk,
    stock: Rows | None,
    regions: Ints,
    modelled: Floats | None,
) -> tuple[Floats, SpreadShares]:
    """The shares of targets that all have a `Spread`, shape (targets, zones), and their record for these `regions`.

    `stock` has the rows of the feed's stock, if it has one, and `modelled` the deaths by its graduation.
    """
    layout, is_births = plan.layout, feed.use.component == Component.BIRTHS
    spreads = [target.share.spread for target in targets if target.share.spread]
    own = np.array([target.own_account for target in targets])
    sex = own % len(layout.sexes)
    if stock is None:
        people = (of_parents(at_risk.people, layout, plan.existed.fertile_sex) if is_births else at_risk.people)[own]
    else:
        parents = layout.parents(plan.existed.fertile_sex) if is_births else np.eye(len(layout.sexes))
        people = np.stack(
            [parents[at] @ _people_of(stock, s.people, layout) for s, at in zip(spreads, sex, strict=True)]
        )
    weight = np.outer([spread.weights[at] for spread, at in zip(spreads, sex, strict=True)], np.ones(people.shape[1]))
    is_graduated = np.array([target.share.is_graduated for target in targets])
    if modelled is not None:
        graduated = list(compress(targets, is_graduated))
        weight[is_graduated] = _deaths_per_person(graduated, modelled, people[is_graduated], layout)

    # A rate holds for each sex in full, and births without a sex are split by the male share.
    by_sex = stock is not None or is_births
    numbers: dict[tuple[object, ...], int] = {}
    keys = ((s.pool, t.source_sex, at * by_sex) for s, t, at in zip(spreads, targets, sex, strict=True))
    pool = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    expected = weight * people
    totals, weights = np.zeros((2, len(numbers), people.shape[1]))
    np.add.at(totals, pool, expected)
    np.add.at(weights, pool, weight)
    shares = np.where(totals[pool] > 0, ratio(expected, totals[pool]), ratio(weight, weights[pool]))
    shares[is_graduated] = shares[is_graduated].clip(LEAST_SHARE, 1 - LEAST_SHARE)

    row, region = np.repeat(np.arange(len(targets)), len(regions)), np.tile(regions, len(targets))

    def each(values: Any) -> Any:
        return np.asarray(values, np.int32)[row]

    record = SpreadShares(
        each([target.account for target in targets]),
        each([target.number for target in targets]),
        each([target.source_sex for target in targets]),
        region,
        each(pool + feed.first_share * len(Sex) * len(layout.sexes)),
        each([spread.source for spread in spreads]),
        each([spread.year for spread in spreads]),
        0 if stock is not None else each(at_risk.stock[own]),
        NO_AGE if stock is not None else each(at_risk.stock_age[own]),
        weight[row, region],
        people[row, region],
        shares[row, region],
    )
    return shares, record


def _deaths_per_person(targets: list[Target], modelled: Floats, people: Floats, layout: Layout) -> Floats:
    """(targets, zones): the weights that give the `modelled` deaths. They are 1 in a group that has none."""
    group = np.array([target.share.age.lower - layout.cohorts[0].lower for target in targets]) // layout.years
    cohort, sex = np.divmod([target.account for target in targets], len(layout.sexes))
    is_older = (cohort == group).astype(int)
    return np.where(modelled.sum(axis=0)[group, sex] > 0, ratio(modelled[is_older, group, sex], people), 1)


def _people_of(stock: Rows, parts: tuple[tuple[Age, float], ...], layout: Layout) -> Floats:
    """(sexes, zones): the people in these parts of a stock's age groups."""
    shape = len(layout.sexes), layout.shape[1]
    people = np.zeros(shape)
    for age, part in parts:
        rows = stock.take(stock.age == age.id)
        people += part * sum_by(np.searchsorted(layout.sexes, rows.sex) * shape[1] + rows.origin, rows.value, shape)
    return people
