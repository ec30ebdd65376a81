"""The cohort model as one would first write it: a loop over accounts, each a pair of dense matrices.

It has the default settings only, and takes flows between regions as people and those of the external zone as moves.
It stops by the same test as the model, so both do as many rounds.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from popaccounts.model.arrays import Floats
from popaccounts.model.codes import FLOWS, Component
from popaccounts.model.knowns import Knowns
from popaccounts.model.zones import Shape


class DenseAccount(NamedTuple):
    """One account's inputs: flows as (zones, zones), and the initial population and deaths by region."""

    flows: Floats
    initial: Floats
    deaths: Floats


def dense_accounts(knowns: Knowns, shape: Shape) -> list[DenseAccount]:
    """Unpack known values into one dense account for each cohort and sex."""
    given, flows = knowns.of(*FLOWS), np.zeros((*shape, shape[1]))
    flows[given.account, given.origin, given.destination] = given.value
    totals = (knowns.of(name).by_region(shape)[:, 1:] for name in (Component.INITIAL_POPULATION, Component.DEATHS))
    return [DenseAccount(*arrays) for arrays in zip(flows, *totals, strict=True)]


def solve_densely(accounts: list[DenseAccount], tolerance: float) -> Iterator[tuple[Floats, Floats]]:
    """The survivors and the deaths of each account."""
    for flows, initial, deaths in accounts:
        regions, exposure, before = np.arange(1, len(flows)), initial, np.zeros((4, len(initial)))
        for _ in range(200):
            risk = np.clip(deaths / exposure, 0, 2)
            dying = risk / 2 / (1 - risk / 4)
            survived = flows.copy()
            survived[0, 1:] /= 1 + dying
            survived[1:, 0] /= 1 + dying
            died = survived * np.r_[0, dying]
            died[1:, 0] = survived[1:, 0] * dying
            died[regions, regions] = deaths - died.sum(axis=0)[1:]
            survived[regions, regions] = initial - (survived.sum(axis=1) + died.sum(axis=1))[1:]
            lived = (survived.sum(axis=0) + survived.sum(axis=1)) / 2 + (died.sum(axis=0) + died.sum(axis=1)) / 4
            watched = np.array([exposure, lived[1:], survived.diagonal()[1:], died.diagonal()[1:]])
            if (np.abs(watched - before) <= tolerance * initial).all():
                break
            exposure, before = lived[1:], watched
        yield survived, died
