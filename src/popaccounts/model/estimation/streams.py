"""Flows of one kind, held as a sparse matrix from each account's origins to its destinations.

In a round, every flow of a kind is its value times a weight of its origin and a weight of its destination:
a base population, a share, a chance of dying. The sums out of and into each region are then products of
that matrix with two small arrays, and no cell has to be built until it is stored. A projection keeps its streams from
period to period, and makes a product again only if its weights have changed.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from popaccounts.model.accounts import renumbered
from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.codes import Component, Split
from popaccounts.model.keys import combine, group, has_repeats, run_starts
from popaccounts.model.knowns import Knowns
from popaccounts.model.region_sums import EVERY_ZONE
from popaccounts.model.remembering import remembered
from popaccounts.model.zones import INFLOWS, Shape

MANY_FLOWS = 100_000
"""scipy's products are three times as fast as numpy's, but small studies would only wait for its import."""


class Weights(NamedTuple):
    """Arrays by region that multiply a flow. None stands for ones."""

    origin: Floats | None = None
    destination: Floats | None = None

    def times(self, factor: Floats, at_destination: bool) -> "Weights":
        """These weights with `factor`, (accounts, zones), multiplied in at the destination or at the origin."""
        own = self[at_destination]
        product = factor if own is None else own * factor
        return Weights(self.origin, product) if at_destination else Weights(product, self.destination)


@dataclass(frozen=True)
class Stream:
    """The flows of one kind, such as counts of migrants between regions, for many accounts.

    Arrays by region are (accounts, zones).
    """

    flows: Knowns
    """All alike in component, split, and whether they are rates and moves."""
    shape: Shape

    @classmethod
    def all_of(cls, flows: Knowns, shape: Shape) -> tuple[Self, ...]:
        """Divide rows of flows into one stream for each kind."""
        kinds = flows.component, flows.is_rate, flows.is_moves, flows.split
        starts = run_starts(*kinds)
        if has_repeats(combine(*(column[starts] for column in kinds))):
            order, starts = group(combine(*kinds))
            flows = flows.take(order)
        return tuple(cls(flows.take(slice(*ends)), shape) for ends in pairwise([*starts.tolist(), len(flows)]))

    @cached_property
    def component(self) -> Component:
        """Whether these are migration, immigration or emigration."""
        return Component(self.flows.component[0])

    @property
    def split(self) -> Split:
        """In the aggregate model, which part of an all-ages flow is meant: the infants' or the others'."""
        return Split(self.flows.split[0])

    @property
    def is_rate(self) -> bool:
        """Whether the values are rates, and not counts."""
        return bool(self.flows.is_rate[0])

    @property
    def is_moves(self) -> bool:
        """Whether the values count moves, and not surviving migrants."""
        return bool(self.flows.is_moves[0])

    @remembered
    def take(self, keep: Flags) -> "Stream":
        """The flows of the accounts marked in `keep`, which are numbered again from 0."""
        flows = self.flows.take(keep.take(self.flows.account))
        flows = flows.with_columns(account=renumbered(keep).take(flows.account))
        taken = Stream(flows, Shape(int(np.count_nonzero(keep)), self.shape.zones))
        # Sums that have been worked out hold for the accounts that are left.
        worked_out = vars(self).keys() & {"_plain_out", "_plain_into", "_by_region"}
        vars(taken).update({name: vars(self)[name][keep] for name in worked_out})
        return taken

    @property
    def from_outside(self) -> bool:
        """Whether these people come from outside the regions, and so are measured against their destination."""
        return self.component in INFLOWS

    @cached_property
    def ends(self) -> tuple[slice, slice]:
        """The zones where its flows can start, and those where they can end: one outside zone, or else all."""
        outside = {end: slice(zone, zone + 1) for end, zone in self.shape.zones.outside_end(self.component).items()}
        return outside.get("origin", EVERY_ZONE), outside.get("destination", EVERY_ZONE)

    @property
    def shares_the_pool(self) -> bool:
        """Whether its values are the regions' shares of all who go into the pool, as in a projection."""
        return self.component == Component.IN_MIGRATION and self.is_rate

    @cached_property
    def has_negative(self) -> bool:
        """Whether any of the values is below zero."""
        return bool(self.flows.value.min() < 0)

    def weighted(self, weights: Weights) -> Floats:
        """Each flow's value, times the weights of its origin and its destination."""
        values = self.flows.value
        if weights.origin is not None:
            values = _scaled(self.of_origin(weights.origin), values)
        if weights.destination is not None:
            values = _scaled(self.of_destination(weights.destination), values)
        return values

    def of_origin(self, by_region: Floats) -> Floats:
        """For each flow, the figure that an array by region has for its origin."""
        starts, rows = self._rows
        return np.repeat(by_region.take(rows), np.diff(starts, append=len(self.flows)))

    def of_destination(self, by_region: Floats) -> Floats:
        """For each flow, the figure that an array by region has for its destination."""
        # "clip" spares a check of every position, and those are in range.
        return by_region.take(self._columns, mode="clip")

    def sums(self, weights: Weights) -> tuple[Floats, Floats]:
        """The weighted flows summed out of each of its origins, and into each of its destinations: see `ends`."""
        origin, destination = weights
        if self.component != Component.MIGRATION:
            # With an outside zone at one end, there is only one flow for each region, and no need of a matrix.
            people = self._by_region
            for weight, zones in zip(weights, self.ends, strict=True):
                people = people if weight is None else people * weight[:, zones]
            in_all = people.sum(axis=1, keepdims=True)
            return (in_all, people) if self.from_outside else (people, in_all)
        out = self._plain_out if destination is None else self._product_out(destination)
        into = self._plain_into if origin is None else self._product_into(origin)
        return out if origin is None else out * origin, into if destination is None else into * destination

    def out_of(self, values: Floats) -> Floats:
        """Sum one value for each flow by origin, into (accounts, zones)."""
        starts, rows = self._rows
        return sum_by(rows, np.add.reduceat(values, starts), self.shape)

    def into(self, values: Floats) -> Floats:
        """Sum one value for each flow by destination, into (accounts, zones)."""
        return sum_by(self._columns, values, self.shape)

    @remembered
    def _product_out(self, by_destination: Floats) -> Floats:
        if len(self.flows) < MANY_FLOWS:
            return self.out_of(self.weighted(Weights(destination=by_destination)))
        return sum_by(self._rows[1], self._matrix @ by_destination.ravel(), self.shape)

    @remembered
    def _product_into(self, by_origin: Floats) -> Floats:
        if len(self.flows) < MANY_FLOWS:
            return self.into(self.weighted(Weights(origin=by_origin)))
        return (by_origin.take(self._rows[1]) @ self._matrix).reshape(self.shape)

    @cached_property
    def _matrix(self) -> Any:
        from scipy.sparse import csr_array

        bounds = np.append(self._rows[0], len(self.flows)).astype(np.int32)
        arrays = np.ascontiguousarray(self.flows.value), self._columns, bounds
        return csr_array(arrays, shape=(len(bounds) - 1, self.shape[0] * self.shape[1]))

    @cached_property
    def _rows(self) -> tuple[Ints, Ints]:
        """Where each run of flows from one origin starts, and that origin's flat position in an array by region."""
        flows = self.flows
        starts = run_starts(flows.account, flows.origin)
        return starts, flows.account[starts] * np.intp(self.shape[1]) + flows.origin[starts]

    @cached_property
    def _columns(self) -> Ints:
        positions = self.flows.account * np.int32(self.shape[1])
        positions += self.flows.destination
        return positions

    @cached_property
    def _by_region(self) -> Floats:
        return self.flows.by_region(self.shape)

    @cached_property
    def _plain_out(self) -> Floats:
        return self.out_of(self.flows.value)

    @cached_property
    def _plain_into(self) -> Floats:
        return self._product_into(np.ones(self.shape))


def _scaled(fresh: Floats, values: Floats) -> Floats:
    """In place, as a new array of this size costs more than the product."""
    fresh *= values
    return fresh
