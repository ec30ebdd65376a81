"""Keeps projected stocks from going negative, by scaling down the flows that would empty them."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from popaccounts.model.accounts import MAX_RISK
from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.codes import FLOWS, Component
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.findings import NOTICEABLE, Finding, places
from popaccounts.model.groups import Group
from popaccounts.model.knowns import KnownParts, Knowns
from popaccounts.model.remembering import remembered
from popaccounts.model.zones import Zones

MAX_BACKWARD_RISK = 1.8
"""Going backward divides survivors by the share who survive. This keeps that share at 1 in 19 or more."""
ATTEMPTS = 12


def within_limits(group: Group, knowns: KnownParts) -> tuple[KnownParts, Iterator[Iteration], list[Finding]]:
    """Solve a group, scaling flows down and trying again while any region's stayers are negative.

    Returns the known values as scaled, the iterations of the last attempt, and findings that say what was scaled.
    """
    backward = group.options.closure == "backcast"
    findings: list[Finding] = []
    if group.scheme.limits_death_rates:
        parts = [_cap_death_rates(part, _highest_death_rate(group, backward)) for part in knowns.parts]
        knowns = KnownParts(*(part for part, _ in parts))
        findings += (finding for _, found in parts for finding in found)
    shape = 2, *group.layout.shape
    scale, capped = np.ones((1, 1, 1)), knowns
    for attempt in range(ATTEMPTS):
        iterations = deque(group.iterations(capped))
        if attempt == ATTEMPTS - 1 or not any(map(_has_negative_stayers, iterations)):
            break
        stayers, stock = np.zeros(shape), np.zeros(shape)
        for iteration in iterations:
            for born, margins in iteration.round.margins().items():
                stayers[int(born), iteration.accounts] = margins.stayers
                stock[int(born), iteration.accounts] = margins.final if backward else margins.initial
        if not (short := stayers < 0).any():
            break
        # Outflows from counts fit at once. Those from rates fall less than in proportion, so later steps go further.
        fitting = np.minimum(ratio(np.maximum(stock, 0), stock - stayers), 1) * (1 - 1e-9)
        scale = np.where(short, scale * fitting ** (2**attempt), scale)
        capped = KnownParts(*(_scaled(part, scale, backward, group.layout.zones) for part in knowns.parts))

    flows = "arrivals" if backward else "deaths and departures"
    least = scale.min(axis=0)
    findings += [
        Finding("flows_capped", f"The {flows} exceed the stock, and are scaled by {least[a, r]:.4g}.", a, r)
        for a, r in places(least < 1 - NOTICEABLE)
    ]
    # Handed over one by one, so that each iteration's cells are freed once they are stored.
    return capped, (iterations.popleft() for _ in range(len(iterations))), findings


def _has_negative_stayers(iteration: Iteration) -> bool:
    return any(margins.stayers.min() < 0 for margins in iteration.round.margins().values())


def _scaled(knowns: Knowns, scale: Floats, backward: bool, zones: Zones) -> Knowns:
    region = knowns.destination if backward else knowns.origin
    moving = knowns.among(FLOWS if backward else (*FLOWS, Component.DEATHS, Component.DYING_CELLS))
    moving &= ~zones.is_outside(region)
    if not moving.any():
        return knowns
    factor = np.where(moving, scale[knowns.born.astype(int), knowns.account, region], 1)
    return knowns.with_columns(value=knowns.value * factor, cap_factor=knowns.cap_factor * factor)


def _highest_death_rate(group: Group, backward: bool) -> float:
    limit = MAX_BACKWARD_RISK if backward else MAX_RISK
    if group.options.death_exposure in ("initial", "stayers"):
        limit = limit / (1 + limit / 2)
    return limit * (2 if group.infants else 1)


@remembered
def _cap_death_rates(knowns: Knowns, limit: float) -> tuple[Knowns, list[Finding]]:
    too_high = knowns.among([Component.DEATHS]) & knowns.is_rate & (knowns.value > limit)
    if not too_high.any():
        return knowns, []
    rates = knowns.take(too_high & (knowns.value > limit + NOTICEABLE))
    findings = [
        Finding("death_rate_capped", f"The death rate of {rate:.4g} is held at {limit:.4g}.", int(a), int(r))
        for a, r, rate in zip(rates.account, rates.origin, rates.value, strict=True)
    ]
    factor = np.where(too_high, ratio(np.full(len(knowns), limit), knowns.value), 1)
    return knowns.with_columns(value=knowns.value * factor, cap_factor=knowns.cap_factor * factor), findings
