"""The figures of a group of accounts that have errors, as one vector x, and the way back to known values.

A figure is usually one known value. But the aggregate model lists an all-ages flow twice, for the infants and for the
rest, and a net figure is an inflow or an outflow by its sign. Such rows are one figure, and move together.
"""

import numpy as np

from popaccounts.model.arrays import Flags, Floats, sum_by
from popaccounts.model.codes import Component, Method, Split
from popaccounts.model.groups import Group
from popaccounts.model.keys import combine
from popaccounts.model.knowns import Knowns
from popaccounts.model.reliability.stated import Reliability
from popaccounts.model.zones import INFLOWS, Shape

OF_INFANTS = (Method.BIRTHS_FROM_RATE, Method.INFANT_MIGRANTS, Method.INFANT_IMMIGRANTS)
"""Known values that follow from the parents' accounts. They take the relative errors of their table."""
FROM_A_FIT = (Method.FITTED, Method.UNFITTED)


class UncertainFigures:
    """`stated`, `own` and `common` have each figure's value and its two standard errors, in the figure's own unit.

    `rows` are the known values that have errors. Each is `sign` times its `figure`, and `first` is the row that stands
    for each figure. `carried_variance`, (accounts, zones), is that of a stock which the period before has left.
    """

    def __init__(self, knowns: Knowns, group: Group, reliability: Reliability, carried_variance: Floats | None) -> None:
        shape, tables = group.layout.shape, reliability.tables
        # One more table stands for what none of them gives.
        errors = np.array([*(table[1:] for table in tables), (0, 0, 0, 0)], float)
        numbers = np.full(max(Component) + 1, len(tables), np.int32)
        for component, stated in reliability.errors.items():
            numbers[component] = tables.index(stated)
        is_carried = knowns.method == Method.CARRIED_FORWARD
        table = np.where(is_carried, len(tables), numbers[knowns.component])
        has_error = (errors[:, :3].sum(axis=1) > 0)[table] | (is_carried & (carried_variance is not None))
        if group.infants:
            # Their fertility rates have been turned into births already.
            has_error &= ~(knowns.among([Component.BIRTHS]) & knowns.is_rate)
        self._exact, rows, table = knowns.take(~has_error), knowns.take(has_error), table[has_error]

        is_signed = (errors[table, 3] > 0) & ~np.isin(rows.method, (*OF_INFANTS, *FROM_A_FIT))
        # A net total that a matrix has yet to come off is listed with both signs already.
        turns = is_signed & (rows.method != Method.REST_OF_TOTAL)
        self.rows = Knowns.concat([rows, _reversed(rows.take(turns), shape)])
        self._is_reversed = np.arange(len(self.rows)) >= len(rows)
        rows, table, is_signed = self.rows, *(np.concatenate([own, own[turns]]) for own in (table, is_signed))

        region = rows.region(shape.zones)
        key = combine(
            table,
            np.where(is_signed, 0, rows.component),
            rows.account,
            rows.born & (rows.split == Split.WHOLE),
            rows.mother_age,
            np.where(is_signed, region, rows.origin),
            np.where(is_signed, region, rows.destination),
            rows.is_rate,
        )
        _, self.first, self.figure = np.unique(key, return_index=True, return_inverse=True)
        inward = rows.among(INFLOWS)
        self.sign = np.where(inward == inward[self.first][self.figure], 1.0, -1.0)
        self.heads = rows.take(self.first)
        self.stated: Floats = np.array(self.heads.value)
        self.table, self.is_signed, self.tables = table[self.first], is_signed[self.first], len(errors)
        self.common = errors[self.table, 1] * self.stated
        self.own = np.sqrt(_own_variance(self.heads, errors[self.table], carried_variance, shape))

    def row_values(self, x: Floats) -> Floats:
        """The value of each of `rows` when the figures are x. That of a net figure's other sign is negative."""
        return self.rows.value + self.sign * (x - self.stated)[self.figure]

    def in_use(self, x: Floats) -> Flags:
        """For each of `rows`, whether it is a known value: the other sign of a net figure is one only if it turned."""
        return ~self._is_reversed | (self.row_values(x) > 0)

    def knowns_at(self, x: Floats) -> Knowns:
        """All the group's known values when the figures are x. Those that have moved are marked as reconciled."""
        values, is_total = self.row_values(x), self.rows.method == Method.REST_OF_TOTAL
        method = np.where((values != self.rows.value) & ~is_total, np.int8(Method.RECONCILED), self.rows.method)
        rows = self.rows.with_columns(value=np.where(is_total, values, np.maximum(values, 0)), method=method)
        return Knowns.concat([self._exact, rows.take(self.in_use(x))])


def _reversed(flows: Knowns, shape: Shape) -> Knowns:
    """The same net figures, as negative flows in the other direction."""
    return flows.with_columns(
        component=shape.zones.flow(flows.destination, flows.origin),
        origin=flows.destination,
        destination=flows.origin,
        value=-flows.value,
        factor=-flows.factor,
    )


def _own_variance(figures: Knowns, errors: Floats, carried_variance: Floats | None, shape: Shape) -> Floats:
    """(error x)^2 + rounded_to^2 / 12. The flows that were fitted to a total share the variance of that total."""
    is_fitted, size = figures.method == Method.FITTED, figures.value
    origin = (2 * figures.account + figures.born) * shape[1] + figures.origin
    whole = np.where(is_fitted, sum_by(origin, size * is_fitted, (2 * shape[0] * shape[1],))[origin], size)
    rounded_to = errors[:, 2] * figures.factor * ~np.isin(figures.method, OF_INFANTS)
    variance = (errors[:, 0] * whole) ** 2 + rounded_to**2 / 12
    variance *= np.divide(size, whole, out=np.ones(len(size)), where=is_fitted & (whole > 0))
    if carried_variance is None:
        return np.asarray(variance)
    is_carried = figures.method == Method.CARRIED_FORWARD
    return np.where(is_carried, carried_variance[figures.account, figures.origin], variance)
