"""The seven steps of the 1974 paper (section 4), for all accounts of a period at once.

Deaths are shared among the starting groups beforehand, by c, so each account can be solved on its own.
Arrays are (accounts, age groups, zones), with the groups counted from the account's first.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from popaccounts.model.accounts import ROUNDING, Cells, Margins, renumbered
from popaccounts.model.age_groups.geometry import Geometry
from popaccounts.model.ages import NO_AGE
from popaccounts.model.arrays import Flags, Floats, Ints, ratio, sum_by
from popaccounts.model.codes import FLOWS, MIGRANTS, Component, Method
from popaccounts.model.estimation.hazards import Hazards
from popaccounts.model.estimation.iteration import Quantities
from popaccounts.model.estimation.solution import Operands
from popaccounts.model.keys import combine
from popaccounts.model.knowns import Knowns
from popaccounts.model.zones import OTHER_REGIONS, Shape, Zones

MOST_DYING = 0.5
"""The limit on a death rate times the time that its victims were at risk, as x <= 2 in the cohort model."""


@dataclass(frozen=True)
class AgeGroupEstimator:
    """The known values of some age-group accounts, and one round of the iteration on them.

    The state that passes from round to round is the exposure in each age group.
    """

    geometry: Geometry
    zones: Zones
    born: bool
    cohort: Ints
    """The geometry's row for each account."""
    initial: Floats
    deaths: Floats
    death_rate: Floats
    flows: Knowns
    route: Ints
    """Flows between the same two zones of an account differ only in final age, and form a route."""
    births: Floats
    """By account, mother's group and zone."""
    coupled = False

    @classmethod
    def of(cls, knowns: Knowns, shape: Shape, cohort: Ints, geometry: Geometry, born: bool) -> Self:
        """Arrange known values as arrays. `cohort` has each account's row in the `geometry`."""

        def by_age(rows: Knowns, group: Ints, groups: int) -> Floats:
            at = (rows.account.astype(int) * groups + group) * shape[1] + rows.origin
            return sum_by(at, rows.value, (shape[0], groups, shape[1]))

        def deaths(is_rate: bool) -> Floats:
            rows = knowns.take(knowns.among([Component.DEATHS]) & (knowns.is_rate == is_rate))
            return by_age(rows, _offset(rows, cohort, geometry), geometry.span)

        counted = knowns.take(knowns.among([Component.BIRTHS]) & ~knowns.is_rate)
        births = by_age(counted, geometry.position(counted.mother_age), len(geometry.groups) if born else 0)
        initial = births.sum(axis=1) if born else knowns.of(Component.INITIAL_POPULATION).by_region(shape)
        flows = knowns.of(*FLOWS)
        return cls(
            geometry, shape.zones, born, cohort, initial, deaths(False), deaths(True), flows, _routes(flows), births
        )

    def first_state(self) -> Quantities:
        """The exposure to start from, as if everyone survived and nobody moved."""
        return list(self.geometry.banded(self.geometry.time)[self.cohort].T[:, :, None] * self.initial)

    def take(self, keep: Flags) -> Self:
        """The estimator for the accounts marked in `keep`, numbered again from 0."""
        flows = self.flows.take(keep[self.flows.account])
        flows = flows.with_columns(account=renumbered(keep)[flows.account])
        kept = {name: getattr(self, name)[keep] for name in ("cohort", "initial", "deaths", "death_rate", "births")}
        return replace(self, flows=flows, route=_routes(flows), **kept)

    def step(self, exposures: Quantities) -> "AgeGroupRound":
        """From the `exposures`, find death rates, migrants who die, stayers, and a new exposure."""
        geometry, flows, state = self.geometry, self.flows, np.stack(exposures, axis=1)
        theta = geometry.theta[:, :, self.cohort]
        deaths = self.deaths + self.death_rate * state
        rate = self.death_rate + ratio(self.deaths, state)
        limit = ratio(np.array(MOST_DYING), np.einsum("aww->aw", theta[1, 2]))[:, :, None]
        risk = np.where((state <= 0) & (self.deaths > 0), limit, np.clip(rate, 0, limit))

        routes = flows.take(np.unique(self.route, return_index=True)[1])
        amounts = np.zeros((len(routes), geometry.span))
        of_stock = flows.is_rate & ~flows.among([Component.IN_MIGRATION])
        base = np.where(of_stock, self.initial[flows.account, flows.region(self.zones)], 1)
        amounts[self.route, _offset(flows, self.cohort, geometry)] = flows.value * base
        ends_at = np.where(self.zones.is_outside(routes.destination), routes.origin, routes.destination)
        run = risk[routes.account, :, ends_at] * routes.among(MIGRANTS)[:, None]
        dead = _migrant_deaths(amounts, run, *theta[:, 2][:, routes.account])
        # Each move is one person, so survivors and deaths together make the moves.
        # They may be negative, where a closure has solved for them.
        kept = np.where(routes.is_moves, ratio(np.abs(amounts.sum(axis=1)), np.abs((amounts + dead).sum(axis=1))), 1)
        kept *= self._pooled(routes, kept * (amounts + dead).sum(axis=1))
        alive, dead = amounts * kept[:, None], dead * kept[:, None]

        def summed(people: Floats, zone: Ints) -> Floats:
            at = (routes.account.astype(int)[:, None] * geometry.span + np.arange(geometry.span)) * state.shape[2]
            return sum_by((at + zone[:, None]).ravel(), people.ravel(), state.shape)

        moved = [summed(people, zone) for people in (alive, dead) for zone in (routes.origin, routes.destination)]
        dust = ROUNDING * (np.abs(self.initial) + np.abs(moved[1] + moved[3] + deaths).sum(axis=1))
        in_regions = Shape(len(state), self.zones).without_outside
        dying = in_regions(_cleaned(deaths - moved[3], dust[:, None]))
        staying = in_regions(_cleaned(self.initial - (dying + moved[0] + moved[2]).sum(axis=1), dust))
        margins = Margins(geometry.banded(geometry.p)[self.cohort][:, :, None] * staying[:, None], dying, *moved)
        by_cell = [[margins.stayers, moved[0], moved[1]], [dying, moved[2], moved[3]]]
        exposure = in_regions(np.einsum("dpawz,dpawu->auz", np.array(by_cell), theta))
        return AgeGroupRound(self, routes, alive, dead, margins, (deaths, state, rate, risk), exposure)

    def _pooled(self, routes: Knowns, people: Floats) -> Floats:
        """For a route that holds a share of the pool, all of its account who enter the pool. For any other, 1."""
        entering = routes.destination == self.zones.numbers.get(OTHER_REGIONS, -1)
        pool = sum_by(routes.account, people * entering, (len(self.initial),))
        return np.where(routes.is_rate & routes.among([Component.IN_MIGRATION]), pool[routes.account], 1)


def _routes(flows: Knowns) -> Ints:
    return np.unique(combine(flows.account, flows.origin, flows.destination), return_inverse=True)[1]


def _offset(rows: Knowns, cohort: Ints, geometry: Geometry) -> Ints:
    return geometry.position(rows.final_age) - geometry.first[cohort[rows.account]]


def _cleaned(people: Floats, dust: Floats) -> Floats:
    return np.where(np.abs(people) > dust, people, 0)


def _migrant_deaths(survivors: Floats, rate: Floats, survivor_time: Floats, dying_time: Floats) -> Floats:
    """(33). Those who die older were at risk in the younger groups too, so the oldest are solved first."""
    at_risk = np.einsum("nw,nwu->nu", survivors, survivor_time)
    deaths = np.zeros_like(at_risk)
    for age in reversed(range(at_risk.shape[1])):
        deaths[:, age] = rate[:, age] * at_risk[:, age] / (1 - rate[:, age] * dying_time[:, age, age])
        at_risk += deaths[:, age, None] * dying_time[:, age]
    return deaths


@dataclass(frozen=True)
class AgeGroupRound:
    """The accounts after one round. `alive` and `dead` are the migrants, as (routes, age groups)."""

    model: AgeGroupEstimator
    routes: Knowns
    alive: Floats
    dead: Floats
    by_age: Margins
    used: tuple[Floats, Floats, Floats, Floats]
    """Deaths, exposure, death rate, and that rate as applied to migrants."""
    exposure: Floats
    repeats = False

    def next_state(self) -> Quantities:
        """The exposure that the next round starts from."""
        return list(self.exposure.swapaxes(0, 1))

    def watched(self) -> Quantities:
        """The surviving and the dying stayers of each age group, which must stop moving."""
        return [*self.by_age.stayers.swapaxes(0, 1), *self.by_age.stayer_deaths.swapaxes(0, 1)]

    def margins(self) -> dict[bool, Margins]:
        """The sums by zone over all final ages, keyed by whether these are the accounts of infants."""
        return {self.model.born: Margins(*(array.sum(axis=1) for array in self.by_age.arrays()))}

    def summed(self) -> None:
        """None: the sums by route come from the cells."""

    def hazards(self) -> list[Hazards]:
        """None: migrants die at the rates of their age groups."""
        return []

    def operands(self) -> Operands:
        """The deaths, exposure and rate that were used, with a row for each account, age group and region."""
        model = self.model
        real = model.geometry.in_band[model.cohort][:, :, None] & ~model.zones.is_outside(np.arange(len(model.zones)))
        account, offset, region = np.nonzero(real)
        deaths, exposure, rate, risk = (array[real] for array in self.used)
        none, initial, new = np.zeros(len(account)), model.initial[account, region], self.exposure[real]
        ages = self._age(account, offset)
        return Operands(account, model.born, region, deaths, exposure, rate, risk, initial, none, none, none, new, ages)

    def cells(self) -> list[Cells]:
        """The estimated cells that are not zero. Those of infants are split by the mother's group."""
        model, flows, routes = self.model, self.model.flows, self.routes
        people = self.alive[model.route, _offset(flows, model.cohort, model.geometry)]
        method = np.select(
            [flows.is_moves, flows.is_rate], [Method.AGED_SINGLE_MOVE, Method.FROM_RATE], Method.INFANT_SPLIT
        )
        alive = Cells(
            flows.account, model.born, flows.origin, False, flows.destination, people, method, flows.final_age
        )
        route, offset = np.nonzero(self.dead)
        ends = routes.take(route)
        dead = Cells(ends.account, model.born, ends.origin, True, ends.destination, self.dead[route, offset], 0)
        dead = dead.with_columns(method=Method.AGED_MIGRANT_DEATHS, final_age=self._age(ends.account, offset))
        dying = self._diagonal(self.by_age.stayer_deaths, True, Method.AGED_STAYER_DEATHS)
        parts = [
            alive.take(~flows.is_cell),
            dead,
            dying,
            self._diagonal(self.by_age.stayers, False, Method.AGED_STAYERS),
        ]
        if model.born:
            parts = self._by_mother(*parts)
        return [part.take(part.people != 0) for part in parts]

    def _diagonal(self, people: Floats, died: bool, method: Method) -> Cells:
        account, offset, region = np.nonzero(people)
        ages = self._age(account, offset)
        return Cells(account, self.model.born, region, died, region, people[account, offset, region], method, ages)

    def _age(self, account: Ints, offset: Ints) -> Ints:
        geometry = self.model.geometry
        return geometry.ids[geometry.band[self.model.cohort[account], offset]]

    def _by_mother(self, alive: Cells, dead: Cells, dying: Cells, stayers: Cells) -> list[Cells]:
        """Infants are shared among mothers as births are, or their deaths by e. Immigrants' mothers are unknown."""
        model, geometry = self.model, self.model.geometry
        of_births = ratio(model.births, model.initial[:, None])
        of_deaths = of_births if geometry.e is None else geometry.e[:, None] * (model.initial > 0)[:, None]
        margins = self.margins()[True]
        deaths = (margins.stayer_deaths + margins.deaths_out)[:, None]
        staying = of_births * (model.initial - margins.survivors_out)[:, None] - of_deaths * deaths
        total = np.where(margins.stayers == 0, np.inf, margins.stayers)[:, None]
        of_stayers = of_births if geometry.e is None else staying / total
        parts = []
        for cells, shares in ((alive, of_births), (dead, of_deaths), (dying, of_deaths), (stayers, of_stayers)):
            own: Any = shares[cells.account, :, cells.origin]
            row, mother = np.nonzero(own)
            split = cells.take(row)
            parts.append(split.with_columns(people=split.people * own[row, mother], mother_age=geometry.ids[mother]))
            parts.append(cells.take(~own.any(axis=1)).with_columns(mother_age=NO_AGE))
        return parts
