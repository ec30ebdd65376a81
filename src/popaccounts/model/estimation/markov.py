"""From moves to people, when a person may move several times.

Hazards of moving and dying are constant within the period: events divided by exposure. With Q the
generator, those present at the start end up as exp(Q) says, and spend phi1(Q) of the period in each
state. Births and immigrants arrive evenly, which integrates both once more. Emigrants keep a state
for each region that they left, as they go on dying at its rate.
"""

from collections.abc import Sequence

import numpy as np

from popaccounts.model.accounts import Cells, Margins
from popaccounts.model.arrays import Flags, Floats, ratio
from popaccounts.model.codes import EXTERNAL, Method
from popaccounts.model.estimation.block import Block, Estimate
from popaccounts.model.estimation.migrants import Migrants
from popaccounts.model.estimation.second_moves import hand_over
from popaccounts.model.estimation.streams import Weights

MAX_HAZARD = 1e5
"""A region that everyone leaves has an infinite hazard. This one leaves 1 in 100,000 arrivals behind."""

NEGLIGIBLE = 1e-12
"""Some fraction of a person takes every route. Cells below this many people are left out."""


def migrate_repeatedly(
    block: Block, estimate: Estimate, bases: Sequence[Weights], deaths: Floats, rate: Floats, by_rate: Flags
) -> Migrants:
    """A block's migrants and exposure, with its flows taken as moves.

    Deaths enter as `rate` where `by_rate`, else as counts that compete with the moves. All three are (accounts, zones).
    """
    accounts, zones = block.shape
    n = zones - 1
    moved = np.zeros((accounts, zones, zones))
    for stream, base in zip(block.streams, bases, strict=True):
        moved[stream.flows.account, stream.flows.origin, stream.flows.destination] = stream.weighted(base)
    counted_deaths = np.where(by_rate, 0, np.maximum(deaths, 0))
    exits = block.shape.without_outside(moved.sum(axis=2) + counted_deaths)
    left = block.final if block.options.uses_final else estimate.initial + moved.sum(axis=1) - exits
    at_risk = np.maximum(np.where(left > 0, estimate.exposure, 0), exits / MAX_HAZARD)

    moving = ratio(moved, at_risk[:, :, None])[:, 1:]
    dying = np.where(by_rate, np.maximum(rate, 0), ratio(counted_deaths, at_risk))[:, 1:]
    home, abroad = np.arange(n), n + np.arange(n)
    generator = np.zeros((accounts, 2 * n, 2 * n))
    generator[:, :n, :n] = moving[:, :, 1:]
    generator[:, home, abroad] = moving[:, :, EXTERNAL]
    generator[:, home, home] = -moving.sum(axis=2) - dying
    generator[:, abroad, abroad] = -dying
    phi = [matrix[:, :n] for matrix in phi_functions(generator)]

    def spread(order: int) -> Floats:
        immigrants = moved[:, :1, 1:] @ phi[order + 1]
        starters = estimate.initial[:, 1:, None] * phi[order + block.born]
        return np.concatenate([immigrants, starters], axis=1)

    time = spread(1)
    survivors, dead = _by_zone(spread(0), n), _by_zone(time * np.tile(dying, 2)[:, None, :], n)
    exposure = np.pad(time[:, :, :n].sum(axis=1), ((0, 0), (1, 0)))
    if block.barred is not None:
        in_zones = np.pad(time[:, :, :n], ((0, 0), (0, 0), (1, 0)))
        hand_over(survivors, dead, in_zones, np.pad(moving, ((0, 0), (1, 0), (0, 0))), block.barred, NEGLIGIBLE)
        for people in (survivors, dead):
            people[(np.abs(people) < NEGLIGIBLE) | np.eye(zones, dtype=bool)] = 0
    empty = np.zeros(block.shape)
    sums = (people.sum(axis=axis) for people in (survivors, dead) for axis in (2, 1))

    def cells() -> list[Cells]:
        parts = []
        for died, people in ((False, survivors), (True, dead)):
            account, origin, destination = np.nonzero(people)
            count = people[account, origin, destination]
            parts.append(Cells(account, block.born, origin, died, destination, count, Method.MARKOV))
        return parts

    return Migrants(Margins(empty, empty, *sums), cells, exposure)


def _by_zone(by_state: Floats, n: int) -> Floats:
    """Off-diagonal cells. The closure gives the stayers, and immigrants who leave again drop out."""
    people = np.concatenate([by_state[:, :, n:].sum(axis=2, keepdims=True), by_state[:, :, :n]], axis=2)
    people[:, np.arange(n + 1), np.arange(n + 1)] = 0
    people[np.abs(people) < NEGLIGIBLE] = 0
    return people


def phi_functions(generator: Floats) -> tuple[Floats, Floats, Floats]:
    """exp(Q) and its first and second integrals over the period, by scaling and squaring.

    scipy's expm gives them only from a matrix three times as wide, at many times the cost.
    """
    norm = np.abs(generator).sum(axis=2).max(axis=1)
    halvings = np.ceil(np.log2(np.maximum(norm, 0.25) / 0.25)).astype(int)
    small = generator / 2.0 ** halvings[:, None, None]
    identity = np.eye(generator.shape[1])
    second = identity + small / 12
    for term in range(11, 2, -1):
        second = identity + small @ second / term
    second = second / 2
    first = identity + small @ second
    exponential = identity + small @ first
    for done in range(int(halvings.max())):
        todo = halvings > done
        phi0, phi1 = exponential[todo], first[todo]
        second[todo] = phi1 @ phi1 / 4 + second[todo] / 2
        first[todo] = (phi0 @ phi1 + phi1) / 2
        exponential[todo] = phi0 @ phi0
    return exponential, first, second
