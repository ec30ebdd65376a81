"""The periods of the two models that estimate nothing.

The model `given` loads accounts that somebody else has finished. The model `life_table` needs no accounts, only the
deaths, moves and exposures by age.
"""

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Floats, sum_by
from popaccounts.model.codes import Component, Method, Sex
from popaccounts.model.inputs import Inputs
from popaccounts.model.life_tables.experience import Experience
from popaccounts.model.life_tables.rates import Occurrences
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.results import Accounts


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


def given_rates(inputs: Inputs, plan: PeriodPlan) -> list[Experience]:
    """The deaths, moves and exposures of a period of a `life_table` run, for each sex of its layout."""
    layout, years = plan.layout, plan.period.years
    sexes, regions = len(layout.sexes), layout.regions
    feeds = {feed.use.component: feed for feed in plan.feeds}
    tables = {component: inputs.rows(feed.use.table, plan.period) for component, feed in feeds.items()}
    as_rates = {component for component, rows in tables.items() if rows.is_rate.any()}

    def read(component: Component, width: int = 1) -> Floats:
        shape = layout.shape[0], regions, width
        if (rows := tables.get(component)) is None:
            return np.zeros(shape)
        index = layout.account(rows.sex, rows.age).astype(np.int64) * regions + rows.origin - 1
        return sum_by(index * width + (rows.destination - 1) % width, rows.value, shape)

    def events(component: Component, width: int = 1) -> Floats:
        values = read(component, width)
        return values * at_risk / (years / feeds[component].per_period) if component in as_rates else values

    def births(sex: Sex) -> Floats:
        if (rows := tables.get(Component.BIRTHS)) is None:
            return np.zeros(regions)
        own = (rows.sex == sex) | (rows.sex == Sex.ALL) | (sex == Sex.ALL)
        return sum_by(rows.origin - 1, rows.value * own, (regions,))

    # Rates alone need no population: any exposure gives them back.
    rates_alone = tables.keys() & {Component.DEATHS, Component.MIGRATION} <= as_rates
    at_risk = np.ones((layout.shape[0], regions, 1)) if rates_alone else years * read(Component.MID_POPULATION)
    deaths, moves = events(Component.DEATHS)[..., 0], events(Component.MIGRATION, regions)
    return [
        Experience(Occurrences(deaths[own::sexes], moves[own::sexes], at_risk[own::sexes, :, 0]), births(sex))
        for own, sex in enumerate(layout.sexes)
    ]
