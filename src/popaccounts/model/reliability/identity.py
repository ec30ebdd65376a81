"""The identity that each region's figures must meet, and how much each figure weighs in it.

    gap = P - Deaths + sum of (1 + f) S in - sum of (1 + f) S out - F

The weights are the matrix A. They are read from solved accounts, so f is whatever the model's settings make it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Flags, Floats, ratio, sum_by
from popaccounts.model.births import of_parents
from popaccounts.model.codes import FLOWS, Component, Method
from popaccounts.model.groups import Group
from popaccounts.model.keys import match
from popaccounts.model.knowns import Knowns
from popaccounts.model.reliability.uncertain import UncertainFigures
from popaccounts.model.zones import INFLOWS

LEAST_WEIGHT = 0.05
"""Of a stock, however many of its people the rates take away."""


class Trial(NamedTuple):
    """The accounts that some known values lead to. `knowns` have any remainders filled in."""

    knowns: Knowns
    cells: Cells


class EndWeights(NamedTuple):
    """For each figure, what one more of it adds to the gap of its origin, and to that of its destination."""

    origin: Floats
    destination: Floats


class GapIdentity:
    """The identities of a group's regions. `first` are the accounts of the figures as they were stated.

    `binds`, (accounts, zones), is true where both stocks are published, and the closure has used only one.
    """

    def __init__(self, group: Group, figures: UncertainFigures, first: Trial, totals_are_net: bool) -> None:
        self._group, self._figures, self.shape = group, figures, group.layout.shape
        opening = Component.BIRTHS if group.infants else Component.INITIAL_POPULATION
        self._spare = {"forward": Component.FINAL_POPULATION, "backcast": opening}.get(group.options.closure)
        self.binds = self._spare_stock(first).covers(self.shape)
        margins = Margins.of(first.cells, self.shape)
        self.size = 1 + np.maximum(np.abs(margins.initial), np.abs(margins.final))
        self._counts = self._counted_ends(first, totals_are_net)
        self._people = np.where(figures.heads.is_rate, 0.0, 1.0)
        # Births, whether counts or rates, add to the state that the children start in.
        self._placed = figures.heads.with_columns(is_rate=False).placed(self.shape.zones)

    def gaps(self, trial: Trial) -> Floats:
        """The gap of each region, (accounts, zones), and zero where the identity does not bind."""
        published, cells = self._spare_stock(trial).by_region(self.shape), trial.cells
        if self._spare == Component.FINAL_POPULATION:
            return (Margins.of(cells, self.shape).final - published) * self.binds
        return (published - Margins.of(cells.take(cells.born == self._group.infants), self.shape).initial) * self.binds

    def weights(self, trial: Trial, x: Floats) -> EndWeights:
        """The weights in the accounts that the figures x gave. A figure at zero keeps the weight that it last had."""
        heads, is_outside = self._figures.heads, self.shape.zones.is_outside
        people = self._people_per_unit(trial, x)
        self._people = np.where(np.isnan(people), self._people, people)
        is_flow = heads.among(FLOWS)
        sign = np.where(heads.among([Component.DEATHS, Component.FINAL_POPULATION]), -1, 1)
        return EndWeights(
            -self._people * (is_flow & ~is_outside(heads.origin) & self._counts[0]),
            sign * self._people * (~is_outside(heads.destination) & self._counts[1]),
        )

    def matrix(self, weights: EndWeights, where: Flags) -> Any:
        """A, sparse: a column for each figure, and a row for each account and zone, which is empty unless `where`."""
        heads = self._placed
        rows = np.concatenate([heads.account * self.shape[1] + end for end in (heads.origin, heads.destination)])
        values, columns = np.concatenate(weights), np.tile(np.arange(len(heads)), 2)
        kept = (values != 0) & where.ravel()[rows]
        return csr_array((values[kept], (rows[kept], columns[kept])), shape=(where.size, len(heads)))

    def _spare_stock(self, trial: Trial) -> Knowns:
        return trial.knowns.take((trial.knowns.component == (self._spare or 0)) & ~trial.knowns.is_rate).placed(
            self.shape.zones
        )

    def _counted_ends(self, first: Trial, totals_are_net: bool) -> tuple[Flags, Flags]:
        """Whether each figure counts at its origin, and at its destination.

        Where a total of migrants includes a matrix, the pool makes up for any change in the matrix, and only the total
        counts. Where the matrix exceeds the total, only the matrix does.
        """
        heads, knowns = self._figures.heads, first.knowns
        totals = knowns.take((knowns.method == Method.REST_OF_TOTAL) & ((knowns.value > 0) | totals_are_net))
        is_total, in_matrix = heads.method == Method.REST_OF_TOTAL, heads.among([Component.MIGRATION])
        ends = []
        for component, end in ((Component.OUT_MIGRATION, heads.origin), (Component.IN_MIGRATION, heads.destination)):
            by_total = totals.of(component).covers(self.shape)[heads.account, end]
            ends.append(np.where(is_total, by_total, ~(in_matrix & by_total)))
        return ends[0], ends[1]

    def _people_per_unit(self, trial: Trial, x: Floats) -> Floats:
        """The people whom one unit of each figure stands for, such as 1 + f. NaN where these accounts cannot tell."""
        figures, shape, knowns = self._figures, self.shape, trial.knowns
        rows, heads, margins = figures.rows, figures.heads, Margins.of(trial.cells, shape)
        used = figures.row_values(x)
        if (is_total := rows.method == Method.REST_OF_TOTAL).any():
            rests = knowns.take(knowns.method == Method.REST_OF_TOTAL)
            used = np.where(is_total, _on_routes(rows, rests, rests.value), used)
        per_unit = ratio(_on_routes(rows, trial.cells, trial.cells.people), used)
        people, seen = (sum_by(figures.figure, values, x.shape) for values in (per_unit, (used > 0).astype(float)))
        of_flows = np.where(heads.is_moves & ~heads.is_rate, 1, np.where(seen > 0, people, np.nan))

        rates, place = knowns.take(knowns.is_rate), (heads.account, self._placed.origin)
        leaving = rates.take(rates.among(FLOWS) & ~rates.among(INFLOWS))
        by_rates = leaving.with_columns(value=_on_routes(leaving, trial.cells, trial.cells.people)).by_region(shape)
        by_rates += margins.deaths * rates.of(Component.DEATHS).covers(shape)
        births = Margins.of(trial.cells.take(trial.cells.born), shape).initial
        events = np.where(
            heads.among([Component.DEATHS]), margins.deaths[place], births[place] * self._of_newborn(trial, x)
        )
        return np.select(
            [heads.among(FLOWS), heads.is_rate, heads.among([Component.INITIAL_POPULATION, Component.BIRTHS])],
            [
                of_flows,
                np.where(x > 0, ratio(events, x), np.nan),
                # Rates take their share of anyone who is added to a stock.
                np.maximum(1 - ratio(by_rates, margins.initial), LEAST_WEIGHT)[place],
            ],
            1.0,
        )

    def _of_newborn(self, trial: Trial, x: Floats) -> Floats | float:
        """For each fertility rate, its part of the births of its children's state. All, unless they share one state."""
        if self.shape.zones.states.born_into is None:
            return 1.0
        heads, stocks = self._figures.heads, Margins.of(trial.cells.take(~trial.cells.born), self.shape)
        parents = of_parents(stocks.initial + stocks.final, self._group.layout, self._group.existed.fertile_sex)
        births = x * parents[heads.account, heads.origin] * (heads.among([Component.BIRTHS]) & heads.is_rate)
        return ratio(births, sum_by(heads.account, births, self.shape[:1])[heads.account])


def _on_routes(rows: Knowns, others: Knowns | Cells, values: Floats) -> Floats:
    """For each row, the sum of the `values` of the others that have its account, initial state and two ends."""
    if not len(rows):
        return np.zeros(0)
    keys = ([own.account, own.born, own.origin, own.destination] for own in (rows, others))
    row, other = match(*keys)
    return sum_by(row, values[other], (len(rows),))
