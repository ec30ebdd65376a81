"""Migrants who die, from constant hazards of dying and of leaving: the setting `migrant_deaths = "hazards"`.

The papers' rule takes every migrant to move at mid-period. Where most of a cohort die, those who live to move do so
early, and the rule goes wrong. Here each region has a death hazard mu and a leaving hazard o, with lam = mu + o, and a
person moves at most once. Then, for migrants from i to j,

    1 + f[i,j] = H(lam[i], 0) / H(lam[i], mu[j])

H(a, b) is the chance of lasting at the hazard a until a move, and then at the hazard b until the period ends, summed
over all the moments of moving. Only f changes: the closure fills the diagonal as it always does.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.accounts import time_in_period
from popaccounts.model.arrays import Flags, Floats, Ints, ratio
from popaccounts.model.columns import Columns
from popaccounts.model.estimation.block import Block, Estimate, MigrantRisk
from popaccounts.model.estimation.migrants import migrate
from popaccounts.model.estimation.streams import Stream, Weights

STEADYING_PEOPLE = 100
"""k. Each region's death hazard leans toward the mean, as if this many more people had died at the mean hazard."""
FEWEST_SURVIVORS = 250
"""With fewer than this in the median region, chance outweighs the hazards, and the fit runs away."""
MAX_HAZARD = 12
MAX_ROUNDS = 200
SETTLED = 1e-6
MAX_FAILURES = 3
"""Where the deaths are themselves estimated, a fit may fail in the first rounds and then succeed. After this many
failures an account keeps to the papers' rule, so that it cannot swing between the two for ever."""


@dataclass(frozen=True)
class Hazards(Columns):
    """The hazards per period that an iteration fitted, by account and region. Other accounts have no rows."""

    account: Ints
    born: Any
    region: Ints
    death_hazard: Floats
    leaving_hazard: Floats
    mean_hazard: Floats
    """The death hazard that those of the account's regions lean toward."""


def mean_survival(hazard: Floats) -> Floats:
    """g(x) = (1 - exp(-x)) / x: the chance of lasting at this hazard from a random moment to the period's end."""
    return np.divide(np.expm1(-hazard), -hazard, out=np.ones_like(hazard), where=hazard != 0)


def survival_across_move(before: Floats, after: Floats, born: bool) -> Floats:
    """H(a, b) = (K(b) - K(a)) / (a - b), where K(x) is exp(-x), or g(x) for those born in the period.

    It is written in forms that keep their digits when a is near b, or both are near zero.
    """
    from_start = np.exp(-after) * mean_survival(before - after)
    if not born:
        return from_start
    a, b = np.minimum(before, after), np.maximum(before, after)
    series = 1 / 2 - (a + b) / 6 + (a * a + a * b + b * b) / 24 - (a + b) * (a * a + b * b) / 120
    return np.where(b < 2e-3, series, ratio(mean_survival(a) - from_start, b))


def fitted_risk(
    block: Block, estimate: Estimate, bases: Sequence[Weights], deaths: Floats, simple: MigrantRisk
) -> tuple[MigrantRisk, Hazards]:
    """Fit the hazards of a block's accounts, and return the risk that its migrants run, with the hazards as rows.

    `deaths` are the block's own, (accounts, zones), and `bases` turn each of its streams into people. An account whose
    hazards cannot be fitted keeps the risk `simple`.
    """
    trying = (block.failed_fits < MAX_FAILURES) & (_median_survivors(block) >= FEWEST_SURVIVORS)
    dying, leaving = block.last_hazards.swapaxes(0, 1).copy()
    mean, change = np.zeros((len(trying), 1)), np.where(trying, np.inf, 0)
    # The accounts cannot settle to their own tolerance unless the hazards do.
    wanted = float(np.clip(block.options.tolerance / 10, 1e-13, SETTLED))
    fit, rows = _Fit(block, bases, estimate.initial, deaths, estimate.emigrants), np.arange(len(trying))
    for _ in range(MAX_ROUNDS):
        unsettled = change[rows] > wanted
        if not unsettled.any():
            break
        # Taking accounts out costs about as much as a round, so wait until it is worth that.
        if unsettled.mean() < 0.6:
            fit, rows = fit.take(unsettled), rows[unsettled]
        new_dying, new_leaving, mean[rows] = fit.improved(dying[rows], leaving[rows], simple.x[rows])
        moved = np.maximum(np.abs(new_dying - dying[rows]), np.abs(new_leaving - leaving[rows]))
        change[rows], dying[rows], leaving[rows] = moved.max(axis=1) * trying[rows], new_dying, new_leaving
    fitted = trying & (change <= SETTLED) & (np.maximum(dying, leaving).max(axis=1) < MAX_HAZARD)
    block.failed_fits[trying & ~fitted] += 1
    block.last_hazards[:] = np.stack([dying, leaving], axis=1) * fitted[:, None, None]

    account, region = block.shape.entries()
    figures = map(block.shape.in_regions, (dying, leaving, np.broadcast_to(mean, block.shape)))
    hazards = Hazards(account, block.born, region, *figures).take(fitted[account])
    return _where(fitted, _risk(dying, leaving, block.born, simple.x), simple), hazards


def _median_survivors(block: Block) -> Floats:
    """P - Deaths in each account's median region, from the known values alone, so the same in every round."""
    half_risk = time_in_period(block.born) * block.death_rate / 2
    by_rate = block.initial * (1 - half_risk) / (1 + half_risk)
    survivors = np.where(block.has_death_rate, by_rate, block.initial - block.deaths)
    if block.options.closure == "residual_deaths":
        survivors = block.final
    return np.asarray(np.median(survivors[:, block.shape.zones.inside], axis=1))


@dataclass(frozen=True)
class _Fit:
    """What the hazards of some accounts are fitted to. Arrays are (accounts, zones)."""

    block: Block
    bases: Sequence[Weights]
    initial: Floats
    deaths: Floats
    emigrants: Floats
    """Surviving emigrants whom the closure solves for, and who are therefore in no stream."""

    def take(self, keep: Flags) -> "_Fit":
        bases = [
            Weights(*(None if end is None else end[keep] for end in base))
            for stream, base in zip(self.block.streams, self.bases, strict=True)
            if keep.take(stream.flows.account).any()
        ]
        return _Fit(self.block.take(keep), bases, self.initial[keep], self.deaths[keep], self.emigrants[keep])

    def improved(self, dying: Floats, leaving: Floats, x: Floats) -> tuple[Floats, Floats, Floats]:
        """One round of the fit. Returns mu and o, and the mean of mu for each account.

        o   = all who leave / (P H(lam, 0))
        gap = Deaths - in-migrants who die - mu P H(mu + o, 0)
        s   = P H(lam, lam) + all who arrive / 2                      how fast the deaths grow with mu
        mu += (gap + k (mean - mu)) / (s + k)
        """
        born, in_regions, k = self.block.born, self.block.shape.without_outside, STEADYING_PEOPLE

        def time_of(before: Floats, after: Floats) -> Floats:
            return self.initial * survival_across_move(before, after, born)

        risk, nothing = _risk(dying, leaving, born, x), np.zeros_like(dying)
        migrants = migrate(self.block, self.bases, risk).margins
        leavers = in_regions(migrants.initial + self.emigrants * (1 + risk.leaving))
        leaving = np.clip(ratio(leavers, time_of(dying + leaving, nothing)), 0, MAX_HAZARD)
        both, arrivals = dying + leaving, migrants.survivors_in + migrants.deaths_in
        gap = in_regions(self.deaths - migrants.deaths_in - dying * time_of(both, nothing))
        slope = np.maximum(in_regions(time_of(both, both) + arrivals / 2), 0)
        weight = (slope / (slope + k)).sum(axis=1, keepdims=True)
        mean = ratio(((slope * dying + gap) / (slope + k)).sum(axis=1, keepdims=True), weight)
        step = np.clip((gap + k * (mean - dying)) / (slope + k), -1, 1)
        # Leaning toward the mean must not kill more in-migrants than the region has deaths, which is often none.
        per_hazard = np.where(dying > 1e-9, ratio(migrants.deaths_in, dying), arrivals / 2)
        most = np.where(per_hazard > 0, ratio(self.deaths, per_hazard), MAX_HAZARD)
        return in_regions(np.clip(np.minimum(dying + step, most), 0, MAX_HAZARD)), leaving, mean


def _risk(dying: Floats, leaving: Floats, born: bool, x: Floats) -> MigrantRisk:
    """f at these hazards. Emigrants go on dying at their origin's hazard, and immigrants arrive evenly."""
    both = dying + leaving
    movers = survival_across_move(both, np.zeros_like(both), born)

    def between(stream: Stream) -> Floats:
        f = stream.of_origin(movers)
        f /= survival_across_move(stream.of_origin(both), stream.of_destination(dying), born)
        f -= 1
        return f

    emigrants = movers / survival_across_move(both, dying, born) - 1
    return MigrantRisk(x, emigrants, 1 / mean_survival(dying) - 1, between, None)


def _where(chosen: Flags, risk: MigrantRisk, otherwise: MigrantRisk) -> MigrantRisk:
    """One risk for the chosen accounts, and another for the rest."""
    if chosen.all() or not chosen.any():
        return risk if chosen.all() else otherwise

    def between(stream: Stream) -> Floats:
        return np.where(chosen.take(stream.flows.account), risk.between(stream), otherwise.between(stream))

    leaving = np.where(chosen[:, None], risk.leaving, otherwise.leaving)
    return MigrantRisk(risk.x, leaving, np.where(chosen[:, None], risk.arriving, otherwise.arriving), between, None)
