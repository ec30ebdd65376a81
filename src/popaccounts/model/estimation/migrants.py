"""The cells off the diagonal: migrants who survive, and migrants who die (1981 manual, 3.2-3.6)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Floats, sum_by
from popaccounts.model.codes import EXTERNAL, Method, Split
from popaccounts.model.estimation.block import Block, Estimate
from popaccounts.model.exposure import deaths_per_survivor


@dataclass(frozen=True)
class Migrants:
    margins: Margins
    """With an empty diagonal."""
    cells: Callable[[], list[Cells]]
    """The estimated cells. They are built on demand, as the next round needs only the margins."""
    exposure: Floats | None = None
    """Set where the conversion yields its own person-periods."""


def flow_amounts(block: Block, estimate: Estimate) -> Floats:
    """Each flow in people or moves: its count, or its rate times its base."""
    flows = block.flows
    if not flows.is_rate.any():
        return flows.value
    base = estimate.initial.ravel()[block.at_home]
    if block.options.immigration_base != "initial":
        by_final = block.options.immigration_base == "final"
        other = estimate.final if by_final else np.broadcast_to(block.immigration_total, block.shape)
        base = np.where(flows.origin == EXTERNAL, other.ravel()[block.at_home], base)
    return np.where(flows.is_rate, flows.value * base, flows.value)


def migrate(block: Block, amounts: Floats, risk: Floats) -> Migrants:
    """D = f(x) S. A count of moves is one move for each person, so S = moves / (1 + f)."""
    flows = block.flows
    dying = _deaths_per_survivor(block, risk)
    survivors = np.where(flows.is_moves, amounts / (1 + dying), amounts) if flows.is_moves.any() else amounts
    deaths = dying * survivors
    empty = np.zeros(block.shape)
    sums = (
        sum_by(end, people, block.shape) for people in (survivors, deaths) for end in (block.leaving, block.arriving)
    )

    def cells() -> list[Cells]:
        method = np.select(
            [flows.is_moves, flows.split != Split.WHOLE],
            [np.int8(Method.SINGLE_MOVE), np.int8(Method.INFANT_SPLIT)],
            np.int8(Method.FROM_RATE),
        )
        alive = Cells(flows.account, block.born, flows.origin, False, flows.destination, survivors, method)
        dead = alive.with_columns(died=True, people=deaths, method=Method.MIGRANT_DEATHS)
        return [alive.take(~flows.is_cell), dead]

    return Migrants(Margins(empty, empty, *sums), cells)


def _deaths_per_survivor(block: Block, risk: Floats) -> Floats:
    """Immigrants die at their destination's rate and emigrants at their origin's, whatever the setting."""
    options, flows = block.options, block.flows
    if options.migrant_death_rate == "origin":
        return deaths_per_survivor(risk, options.migrant_deaths).ravel()[block.at_home]
    ends_at = np.where(flows.destination == EXTERNAL, block.leaving, block.arriving)
    if options.migrant_death_rate == "destination":
        return deaths_per_survivor(risk, options.migrant_deaths).ravel()[ends_at]
    mean = (risk.ravel()[block.at_home] + risk.ravel()[ends_at]) / 2
    return deaths_per_survivor(mean, options.migrant_deaths)
