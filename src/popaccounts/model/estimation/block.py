"""The inputs of one round of the model, as arrays.

A block holds the known values of some accounts, either for people alive at the start of the period or for those born in
it. It stays the same from round to round. What changes is the `Estimate`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from popaccounts.model.accounts import Margins, time_in_period
from popaccounts.model.arrays import Flags, Floats, Ints, read_only
from popaccounts.model.codes import EXTERNAL, FLOWS, Component
from popaccounts.model.estimation.streams import Stream
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.options import MigrantDeathRate, Options
from popaccounts.model.remembering import remembered
from popaccounts.model.zones import Shape


class Estimate(NamedTuple):
    """What one round hands to the next. Each array is (accounts, zones)."""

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
    leaving: Floats
    """f, those who die for each one who survives, among migrants who run the risk of their origin, as emigrants do."""
    arriving: Floats
    """f among those who run the risk of their destination, as immigrants do."""
    between: Callable[[Stream], Floats]
    """f for each flow of a stream between regions."""
    at_destination: bool | None
    """Whether `between` is just `arriving`, or just `leaving`. None where it depends on both ends."""

    @classmethod
    def by_rate(cls, x: Floats, f: Callable[[Floats], Floats], rule: MigrantDeathRate) -> "MigrantRisk":
        """The risk f(x), where `rule` says whose x applies to migrants between regions."""

        def between(stream: Stream) -> Floats:
            if rule == "mean":
                return f((stream.of_origin(x) + stream.of_destination(x)) / 2)
            return stream.of_destination(by_region) if rule == "destination" else stream.of_origin(by_region)

        by_region = f(x)
        return cls(x, by_region, by_region, between, None if rule == "mean" else rule == "destination")

    def none(self) -> "MigrantRisk":
        """No risk at all, for a flow that only corrects the figures."""
        return self.by_rate(self.x, np.zeros_like, "destination")


@dataclass(frozen=True)
class Block:
    """The known values of one initial state.

    Flows are in `streams`. The arrays are (accounts, zones), with zero where nothing is given, but `immigration_total`
    is (accounts, 1). For those `born`, `initial` is the births.
    """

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
    last_hazards: Floats
    """(accounts, 2, zones). `hazards.py` leaves its fit here, as the place for the next round's fit to start from."""
    failed_fits: Ints
    """For each account, how often that fit has failed."""
    barred: Flags | None = None
    """(accounts, origins, destinations): the barred cells, for a move rule that could reach them by several moves."""

    @classmethod
    def of(cls, knowns: KnownParts, shape: Shape, born: bool, options: Options) -> "Block":
        """Gather the known values of those born in the period, or of those alive at its start."""
        parts = [own for part in knowns.parts if (own := _arranged(part, shape).get(born))]
        nothing = read_only(np.zeros(shape))

        def total(component: Component, is_rate: bool = False) -> Floats:
            given = [part.by_region[component, is_rate] for part in parts if (component, is_rate) in part.by_region]
            return reduce(np.add, given) if given else nothing

        return cls(
            born,
            shape,
            options,
            streams=tuple(stream for part in parts for stream in part.streams),
            initial=total(Component.BIRTHS if born else Component.INITIAL_POPULATION),
            final=total(Component.FINAL_POPULATION),
            mid=total(Component.MID_POPULATION),
            deaths=total(Component.DEATHS),
            death_rate=total(Component.DEATHS, is_rate=True),
            has_death_rate=reduce(np.logical_or, (part.has_death_rate for part in parts), np.zeros(shape, bool)),
            immigration_total=total(Component.IMMIGRATION_TOTAL)[:, [EXTERNAL]],
            last_hazards=np.zeros((shape[0], 2, shape[1])),
            failed_fits=np.zeros(shape[0], np.int32),
        )

    def first_estimate(self) -> Estimate:
        """The estimate that the first round starts from. The stock that is known stands in for the others."""
        options = self.options
        stock = self.initial if options.uses_initial else self.final if options.uses_final else self.mid
        at_risk = time_in_period(self.born) * stock
        final = self.final if options.uses_final else stock
        return Estimate(at_risk, self.deaths, stock, final, np.zeros(self.shape), at_risk)

    def take(self, keep: Flags) -> "Block":
        """The block of the accounts marked in `keep`, numbered again from 0."""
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


class _Arranged(NamedTuple):
    """The rows of one table that have one initial state."""

    streams: tuple[Stream, ...]
    by_region: dict[tuple[int, bool], Floats]
    """The stocks, births and deaths, by component and by whether they are rates."""
    has_death_rate: Flags


@remembered
def _arranged(knowns: Knowns, shape: Shape) -> dict[bool, _Arranged]:
    """A table as streams and arrays: under False for people alive at the start, and under True for those born."""
    arranged = {}
    for born in (False, True):
        if not (chosen := knowns.born == born).any():
            continue
        rows = knowns.take(chosen)
        is_flow = rows.among(FLOWS)
        margins, by_region, has_death_rate = rows.take(~is_flow), {}, np.zeros(shape, bool)
        kinds = 2 * margins.component + margins.is_rate
        for kind in np.flatnonzero(np.bincount(kinds)).tolist():
            own, component, is_rate = margins.take(kinds == kind), kind // 2, kind % 2 == 1
            by_region[component, is_rate] = read_only(own.by_region(shape))
            if is_rate and component == Component.DEATHS:
                has_death_rate = own.covers(shape)
        streams = Stream.all_of(rows.take(is_flow), shape) if is_flow.any() else ()
        arranged[born] = _Arranged(streams, by_region, has_death_rate)
    return arranged
