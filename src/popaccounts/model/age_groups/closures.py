"""The closures of the age-group model, other than `forward`.

Several cohorts end in one age group, so no account can be closed on its own. Instead the table that the closure lacks
is solved for: the one with which the forward model meets the given stock at every age. Its figures then become known
values, as if the study had that table, and the cells follow from the seven steps as usual.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.errors import RunError
from popaccounts.model.accounts import ROUNDING
from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.age_groups.response import cohort_shares, response
from popaccounts.model.age_groups.spreading import over_cohorts, over_final_ages
from popaccounts.model.arrays import Floats, Ints
from popaccounts.model.codes import EXTERNAL, Component, Method
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.acceleration import PLAIN_ROUNDS, Accelerator
from popaccounts.model.estimation.iteration import DIVERGED
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import Closure, Options

METHODS: dict[Closure, Method] = {
    "backcast": Method.AGED_BACKCAST,
    "mid_period": Method.AGED_MID_PERIOD,
    "residual_deaths": Method.AGED_RESIDUAL_DEATHS,
    "residual_emigrants": Method.AGED_RESIDUAL_EMIGRANTS,
    "residual_migration": Method.AGED_RESIDUAL_MIGRATION,
}
CLOSE = 10 * ROUNDING
"""As a share of the region's stock. Where every table counts events or moves, the second attempt is this close."""
FEWEST_SURVIVING = 1 / 19
"""Going back divides by the share who survive. The cohort model's backward projection stops at the same share."""


@dataclass(frozen=True)
class SolvedAges(Columns):
    """The table that a closure solved for, with each age under the account of that age group."""

    account: Ints
    region: Ints
    method: Any
    people: Floats
    """An initial population, deaths or emigrants by age at the event, or net immigrants likewise."""


@dataclass(frozen=True)
class MissingTable:
    """The table that one period's closure lacks. Its arrays are (age groups, sexes x zones)."""

    layout: Layout
    geometry: Geometry
    options: Options

    @property
    def is_stock(self) -> bool:
        """Whether it is the initial population, and not a flow."""
        return not self.options.uses_initial

    def solve(self, knowns: Knowns, final_stocks: Callable[[Knowns], Floats]) -> tuple[Knowns, SolvedAges]:
        """The known values with the table added, and its record. `final_stocks` runs the forward model."""
        layout, closure = self.layout, self.options.closure
        is_mid = closure == "mid_period"
        given = knowns.of(Component.MID_POPULATION if is_mid else Component.FINAL_POPULATION)
        stock = self._by_age(given.by_region(layout.shape))
        size = 1 + stock.sum(axis=0)
        inverse = np.linalg.inv(response(self.geometry, closure, len(layout.cohorts)))
        surviving = self._surviving(knowns) if closure == "backcast" else 1
        table, accelerator, before = stock * self.is_stock, Accelerator(), np.inf
        for attempt in range(self.options.max_iterations):
            record = self._record(table)
            filled = Knowns.concat([knowns, self._as_knowns(record)])
            try:
                final = self._by_age(final_stocks(filled))
            except RunError:
                # Its own message points to iterations that a trial does not store.
                raise self._failure(table) from None
            gap = stock - ((table + final) / 2 if is_mid else final)
            error = np.abs(gap / size).max()
            # The forward model is itself iterated, so beyond its tolerance the gap may stop shrinking.
            if error <= CLOSE or before / 2 < error <= self.options.tolerance:
                return filled, record
            if error > DIVERGED:
                break
            following = table + inverse @ gap / surviving
            number = PLAIN_ROUNDS - 2 + attempt
            table = accelerator.next_state(number, table[None], following[None], size[None, None])[0]
            table, before = np.where(np.abs(table) > ROUNDING * size, table, 0), error
        raise self._failure(table)

    def _failure(self, table: Floats) -> RunError:
        """The usual cause is a region whose flows are more than its stock has room for."""
        message = f"Closure '{self.options.closure}' found no figures that meet the stocks. "
        if self.is_stock and table.min() < 0:
            message += (
                f"The initial population of {self._place(int(table.argmin()))} was heading below zero, so its stock "
                "and flows contradict each other. Correct them, or join small regions or age groups."
            )
        else:
            message += "Raise method.max_iterations, or look for stocks and flows that contradict each other."
        return RunError(message)

    def _by_age(self, by_account: Floats) -> Floats:
        return by_account[~self.layout.is_born].reshape(len(self.geometry.groups), -1)

    def _place(self, position: int) -> str:
        account, zone = divmod(position, len(self.layout.zones))
        return f"{self.layout.zones.codes[zone]} ({self.layout.describe(account)})"

    def _surviving(self, knowns: Knowns) -> Floats:
        """Roughly, the share of one more person at the start whom the given death rates leave alive."""
        layout, geometry = self.layout, self.geometry
        rates = knowns.take(knowns.among([Component.DEATHS]) & knowns.is_rate)
        time = geometry.time[rates.account // len(layout.sexes), geometry.position(rates.final_age)]
        risk = self._by_age(rates.with_columns(value=rates.value * time).by_region(layout.shape))
        surviving = (1 - risk / 2) / (1 + risk / 2)
        if surviving.min() < FEWEST_SURVIVING:
            raise RunError(
                f"At the death rates of {self._place(int(surviving.argmin()))}, too few survive for the final stock to "
                "tell how many there were at the start. Use counts of deaths, or a lower open age."
            )
        return surviving

    def _record(self, table: Floats) -> SolvedAges:
        by_account = np.zeros(self.layout.shape)
        by_account[~self.layout.is_born] = table.reshape(-1, len(self.layout.zones))
        shape = self.layout.shape
        record = SolvedAges(*shape.entries(), METHODS[self.options.closure], shape.in_regions(by_account))
        return record.take(~self.layout.is_born[record.account])

    def _as_knowns(self, table: SolvedAges) -> Knowns:
        """Shares the table among the accounts, just as a table of counts by age at the event would be."""
        layout, closure = self.layout, self.options.closure
        component = Component.INITIAL_POPULATION if self.is_stock else Component.DEATHS
        rows = Knowns(table.account, component, table.region, table.region, table.people, table.method)
        if self.is_stock:
            return rows
        if closure == "residual_deaths":
            return over_cohorts(rows.take(rows.value != 0), layout, self.geometry)
        shares = cohort_shares(self.geometry, closure, len(layout.cohorts))
        moves = layout.shape.in_regions((shares @ self._by_age(rows.by_region(layout.shape))).reshape(layout.shape))
        arrive = (moves > 0) & (closure == "residual_migration")
        account, region = layout.shape.entries()
        flows = Knowns(
            account,
            np.where(arrive, np.int8(Component.IMMIGRATION), np.int8(Component.EMIGRATION)),
            np.where(arrive, np.int32(EXTERNAL), region),
            np.where(arrive, region, np.int32(EXTERNAL)),
            np.abs(moves) if closure == "residual_migration" else moves,
            METHODS[closure],
            born=layout.is_born[account],
            is_moves=True,
        )
        return over_final_ages(flows.take(moves != 0), layout, self.geometry)
