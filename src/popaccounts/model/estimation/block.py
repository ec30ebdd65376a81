"""The rows of a batch of accounts that share an initial state, as the model reads them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from popaccounts.model.accounts import Margins, time_in_period
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.codes import EXTERNAL, FLOWS, Component
from popaccounts.model.estimation.streams import Stream
from popaccounts.model.knowns import Knowns
from popaccounts.model.options import Options
from popaccounts.model.zones import Shape


class Estimate(NamedTuple):
    """What one round hands to the next, by region."""

    exposure: Floats
    deaths: Floats
    initial: Floats
    final: Floats
    emigrants: Floats
    birth_exposure: Floats


class Totals(NamedTuple):
    """The margins that a closure must meet. It reads only those that it is given."""

    initial: Floats
    final: Floats
    mid: Floats
    deaths: Floats

    def without(self, infants: Margins) -> "Totals":
        """What is left of the totals of all ages, once those born in the period have taken their part."""
        final = infants.final
        return Totals(self.initial, self.final - final, self.mid - final / 2, self.deaths - infants.deaths)


class Mortality(NamedTuple):
    """The death rate of a round, and the deaths and exposure that it is the ratio of. Each is (accounts, zones)."""

    deaths: Floats
    exposure: Floats
    rate: Floats


class MigrantRisk(NamedTuple):
    """The risk that migrants run in a round. Arrays are (accounts, zones)."""

    x: Floats
    """The death rate over the time that they are at risk."""
    per_survivor: Floats
    """f(x): those who die for each one who survives."""
    f: Callable[[Floats], Floats]
    """That function itself, for migrants who run the mean of the risks of two regions."""


@dataclass(frozen=True)
class Block:
    born: bool
    shape: Shape
    options: Options
    streams: tuple[Stream, ...]
    initial: Floats
    final: Floats
    mid: Floats
    deaths: Floats
    death_rate: Floats
    has_death_rate: Flags
    immigration_total: Floats

    @classmethod
    def of(cls, knowns: Knowns, shape: Shape, born: bool, options: Options) -> "Block":
        knowns = knowns.take(knowns.born == born)
        is_flow = knowns.among(FLOWS)
        margins = knowns.take(~is_flow)
        counts, rates = margins.take(~margins.is_rate), margins.take(margins.is_rate)
        return cls(
            born,
            shape,
            options,
            streams=Stream.all_of(knowns.take(is_flow), shape),
            initial=counts.of(Component.BIRTHS if born else Component.INITIAL_POPULATION).by_region(shape),
            final=counts.of(Component.FINAL_POPULATION).by_region(shape),
            mid=counts.of(Component.MID_POPULATION).by_region(shape),
            deaths=counts.of(Component.DEATHS).by_region(shape),
            death_rate=rates.of(Component.DEATHS).by_region(shape),
            has_death_rate=rates.of(Component.DEATHS).covers(shape),
            immigration_total=counts.of(Component.IMMIGRATION_TOTAL).by_region(shape)[:, [EXTERNAL]],
        )

    def first_estimate(self) -> Estimate:
        """The stock that is known stands in for those that are not."""
        options = self.options
        stock = self.initial if options.uses_initial else self.final if options.uses_final else self.mid
        at_risk = time_in_period(self.born) * stock
        final = self.final if options.uses_final else stock
        return Estimate(at_risk, self.deaths, stock, final, np.zeros(self.shape), at_risk)

    def take(self, keep: Flags) -> "Block":
        streams = (stream.take(keep) for stream in self.streams)
        arrays: dict[str, Any] = {
            name: value[keep]
            for name in self.__dataclass_fields__
            if isinstance(value := getattr(self, name), np.ndarray)
        }
        return replace(
            self,
            shape=Shape(int(keep.sum()), self.shape.zones),
            streams=tuple(stream for stream in streams if len(stream.flows)),
            **arrays,
        )
