"""The cells off the diagonal: migrants who survive, and migrants who die (1981 manual, 3.2-3.6).

The tables count survivors S, or moves. Those who die follow as D = f S, where f grows with the death rate.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Floats
from popaccounts.model.codes import MIGRANTS, Component, Method, Split
from popaccounts.model.estimation.block import Block, Estimate, MigrantRisk
from popaccounts.model.estimation.streams import Stream, Weights
from popaccounts.model.region_sums import ROUTE_OF, CellSums
from popaccounts.model.zones import OTHER_REGIONS


@dataclass(frozen=True)
class Migrants:
    """The migrants of one round, surviving and dying: their sums by zone, and a way to list their cells."""

    margins: Margins
    """With an empty diagonal."""
    cells: Callable[[], list[Cells]]
    """The estimated cells. They are built on demand, as the next round needs only the margins."""
    exposure: Floats | None = None
    """Set where the conversion yields its own person-periods."""
    sums: Callable[[], list[CellSums] | None] = lambda: None
    """Those of the given and the estimated cells. None if the cells must be listed, as when some may be negative."""


def flow_base(stream: Stream, block: Block, estimate: Estimate) -> Weights:
    """What turns a stream's values into people or moves: nothing for counts, and their base for rates."""
    if not stream.is_rate:
        return Weights()
    if not stream.from_outside:
        return Weights(origin=estimate.initial)
    total = np.broadcast_to(block.immigration_total, block.shape)
    bases = {"initial": estimate.initial, "final": estimate.final, "total": total}
    return Weights(destination=bases[block.options.immigration_base])


def migrate(block: Block, bases: Sequence[Weights], risk: MigrantRisk) -> Migrants:
    """D = f S, for each stream with its base. A count of moves is one for each person: S = moves / (1 + f)."""
    totals = [np.zeros(block.shape) for _ in range(4)]
    fates, sums = [], []
    # The pool is shared out last, when all who enter it are known.
    for stream, base in sorted(zip(block.streams, bases, strict=True), key=lambda pair: pair[0].shares_the_pool):
        if stream.shares_the_pool:
            _, survivors_in, _, deaths_in = (total[:, [block.shape.zones.numbers[OTHER_REGIONS]]] for total in totals)
            base = Weights(destination=np.broadcast_to(survivors_in + deaths_in, block.shape))
        fates.append(fate := _Fate(block, stream, base, risk if stream.component in MIGRANTS else risk.none()))
        sums += [alive := fate.sums(died=False), dead := fate.sums(died=True)]
        parts = alive.out_of, alive.into, dead.out_of, dead.into
        for total, part, zones in zip(totals, parts, 2 * stream.ends, strict=True):
            total[:, zones] += part
    empty = np.zeros(block.shape)
    return Migrants(
        Margins(empty, empty, *totals),
        lambda: [cells for fate in fates for cells in fate.cells()],
        sums=lambda: None if any(fate.may_be_negative() for fate in fates) else sums,
    )


@dataclass(frozen=True)
class _Fate:
    """How the people of one stream divide into those who survive and those who die."""

    block: Block
    stream: Stream
    base: Weights
    risk: MigrantRisk

    def sums(self, died: bool) -> CellSums:
        if (weights := self._weights(died)) is not None:
            out_of, into = self.stream.sums(weights)
        else:
            people = self._people(died)
            out_of, into = self.stream.out_of(people), self.stream.into(people)
        return CellSums(self.block.born, died, ROUTE_OF[self.stream.component], out_of, into, *self.stream.ends)

    def may_be_negative(self) -> bool:
        return self.stream.has_negative or any(end is not None and end.min() < 0 for end in self.base)

    def cells(self) -> list[Cells]:
        stream, flows = self.stream, self.stream.flows
        dead = Cells(
            flows.account,
            self.block.born,
            flows.origin,
            True,
            flows.destination,
            self._people(True),
            Method.MIGRANT_DEATHS,
        )
        if not (stream.is_moves or stream.is_rate or stream.split):
            return [dead]
        split = stream.split != Split.WHOLE
        method = Method.SINGLE_MOVE if stream.is_moves else Method.INFANT_SPLIT if split else Method.FROM_RATE
        return [dead.with_columns(died=False, people=self._people(False), method=method), dead]

    def _weights(self, died: bool) -> Weights | None:
        """None where the chance of dying depends on both ends, and so does not factor.

        Immigrants die at their destination's rate and emigrants at their origin's, whatever the setting.
        """
        stream, risk = self.stream, self.risk
        if not died and not stream.is_moves:
            return self.base
        at_destination = risk.at_destination if stream.component == Component.MIGRATION else stream.from_outside
        if at_destination is None:
            return None
        return self.base.times(self._share(risk.arriving if at_destination else risk.leaving, died), at_destination)

    def _people(self, died: bool) -> Floats:
        stream = self.stream
        if (weights := self._weights(died)) is not None:
            return stream.weighted(weights)
        return stream.weighted(self.base) * self._share(self._between, died)

    @cached_property
    def _between(self) -> Floats:
        return self.risk.between(self.stream)

    def _share(self, dying: Floats, died: bool) -> Floats:
        if not self.stream.is_moves:
            return dying
        return (dying if died else 1) / (1 + dying)
