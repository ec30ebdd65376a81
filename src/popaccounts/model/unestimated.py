"""The periods of the two models that estimate nothing.

The model `given` loads accounts that somebody else has finished. The model `life_table` needs no accounts, only the
deaths, moves and exposures by age.
"""

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import Age
from popaccounts.model.arrays import Floats, ratio, sum_by
from popaccounts.model.codes import Component, Method, Sex
from popaccounts.model.inputs import Inputs, Rows
from popaccounts.model.layout import Layout
from popaccounts.model.life_tables.experience import Experience
from popaccounts.model.life_tables.rates import Occurrences
from popaccounts.model.life_tables.timing import YearsLived, with_probabilities_as_rates
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.results import Accounts
from popaccounts.model.schedules import people_within


def given_accounts(inputs: Inputs, plan: PeriodPlan) -> Accounts:
    """A period of the table `accounts`, as final cells."""
    rows = inputs.rows("accounts", plan.period).summed("value", "sex", "age", "born", "origin", "died", "destination")
    account, born, died = plan.layout.account(rows.sex, rows.age), rows.born.astype(bool), rows.died.astype(bool)
    accounts = plan.scheme.new_accounts(plan.existed, plan.born)
    accounts.add(
        [
            Cells(account, born, rows.origin, died, rows.destination, rows.value, rows.method(Method.GIVEN)).take(
                rows.value != 0
            )
        ]
    )
    return accounts


def given_rates(inputs: Inputs, plan: PeriodPlan, years_lived: YearsLived) -> list[Experience]:
    """The deaths, moves and exposures of a period of a `life_table` run, for each sex of its layout."""
    layout, years = plan.layout, plan.period.years
    sexes, regions = len(layout.sexes), layout.regions
    feeds = {feed.use.component: feed for feed in plan.feeds}
    tables = {component: inputs.rows(feed.use.table, plan.period) for component, feed in feeds.items()}
    per = years / feeds[Component.DEATHS].per_period
    tables[Component.DEATHS] = with_probabilities_as_rates(tables[Component.DEATHS], years_lived, per)
    as_rates = {component for component, rows in tables.items() if rows.is_rate.any()}

    def read(component: Component, width: int = 1) -> Floats:
        shape = layout.shape[0], regions, width
        if (rows := tables.get(component)) is None:
            return np.zeros(shape)
        # A table may have finer age groups than the life table.
        ids = np.array([group.id for group in layout.cohorts])
        group = np.searchsorted(ids // 1000, rows.age // 1000, "right") - 1
        values = rows.value
        if component in as_rates:
            values = values * _share_of_people(rows, layout, tables.get(Component.MID_POPULATION))
        index = layout.account(rows.sex, ids[group]).astype(np.int64) * regions + rows.origin - 1
        return sum_by(index * width + (rows.destination - 1) % width, values, shape)

    def events(component: Component, width: int = 1) -> Floats:
        values = read(component, width)
        return values * at_risk / (years / feeds[component].per_period) if component in as_rates else values

    def births(sex: Sex) -> Floats:
        if (rows := tables.get(Component.BIRTHS)) is None:
            return np.zeros(regions)
        own = (rows.sex == sex) | (rows.sex == Sex.ALL) | (sex == Sex.ALL)
        return layout.zones.states.of_newborn(sum_by(rows.origin, rows.value * own, (regions + 1,)))[1:]

    # Rates alone need no population: any exposure gives them back.
    rates_alone = tables.keys() & {Component.DEATHS, Component.MIGRATION} <= as_rates
    at_risk = np.ones((layout.shape[0], regions, 1)) if rates_alone else years * read(Component.MID_POPULATION)
    deaths, moves = events(Component.DEATHS)[..., 0], events(Component.MIGRATION, regions)
    return [
        Experience(Occurrences(deaths[own::sexes], moves[own::sexes], at_risk[own::sexes, :, 0]), births(sex))
        for own, sex in enumerate(layout.sexes)
    ]


def _share_of_people(rates: Rows, layout: Layout, stock: Rows | None) -> Floats:
    """For each rate, the share of its life table group's people that it applies to, in its region and sex."""
    shares = np.ones(len(rates))
    for age in map(Age.from_id, np.unique(rates.age)):
        group = next(group for group in layout.cohorts if group.contains(age))
        if age == group:
            continue
        these = rates.age == age.id
        place = np.searchsorted(layout.sexes, rates.sex[these]), rates.origin[these]
        own, everyone = (_people_aged(ages, layout, stock)[place] for ages in (age, group))
        shares[these] = np.where(everyone > 0, ratio(own, everyone), people_within(age, group))
    return shares


def _people_aged(ages: Age, layout: Layout, stock: Rows | None) -> Floats:
    """(sexes, zones): the people of these ages in a stock. Zero if there is no stock."""
    shape = len(layout.sexes), layout.shape[1]
    if stock is None:
        return np.zeros(shape)
    ids, which = np.unique(stock.age, return_inverse=True)
    parts = np.array([people_within(ages, Age.from_id(age)) for age in ids])
    return sum_by(np.searchsorted(layout.sexes, stock.sex) * shape[1] + stock.origin, stock.value * parts[which], shape)
