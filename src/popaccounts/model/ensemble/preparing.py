"""Listens to the central run, and keeps what its ensemble needs. History is never solved again."""

from collections.abc import Iterator

import numpy as np

from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.births import of_parents
from popaccounts.model.codes import Component
from popaccounts.model.ensemble.centre import CentralPeriod, regions_holding_counts
from popaccounts.model.ensemble.draw import WALKS_OF, Ensemble
from popaccounts.model.ensemble.figures import DrawFigures
from popaccounts.model.ensemble.gaps import gap_shares
from popaccounts.model.ensemble.options import EnsemblePlan
from popaccounts.model.ensemble.routes import route_lists, route_shares
from popaccounts.model.ensemble.turnover import (
    RouteFigures,
    Turnover,
    existing_and_infants,
    migrants_by_route,
    summed_routes,
    turnover,
)
from popaccounts.model.ensemble.walks import WANDERING, bands, fit_walks
from popaccounts.model.events import EnsembleReady, Event, GroupBegun, PeriodBegun, PeriodSolved
from popaccounts.model.inputs import Period
from popaccounts.model.knowns import Knowns
from popaccounts.model.plan import PeriodPlan, Plan
from popaccounts.model.results import Accounts


class EnsembleMaker:
    """Makes the ensemble of a plan that has one. It reads the periods of history that have the projection's cohorts."""

    def __init__(self, plan: Plan, wanted: EnsemblePlan) -> None:
        self._wanted = wanted
        self._projected = [own for own in plan.periods if own.kind == "projected"]
        self._layout = self._projected[0].layout
        self._base = {period for held in self._projected[0].held for period in held.base}
        self._past: dict[Period, Turnover] = {}
        self._gaps: list[Floats] = []
        self._base_routes: list[RouteFigures] = []
        self._central: dict[Period, CentralPeriod] = {}
        self._shares: list[RouteFigures] = []
        self._published: list[Knowns] = []
        self._counts: dict[Component, Flags] = {}

    def following(self, events: Iterator[Event]) -> Iterator[Event]:
        """Pass on the central run's events, and then add one with the ensemble."""
        # By `map`, as the variable of a loop would keep each period's cells alive into the next.
        yield from map(self._seen, events)
        yield self._ready()

    def _seen(self, event: Event) -> Event:
        plan = event.plan
        match event:
            case _ if plan.kind == "backcast" or plan.layout != self._layout:
                pass
            case PeriodBegun():
                self._published, self._counts = [], {}
            case GroupBegun() if plan.kind == "historical":
                self._published.append(event.stated.published_finals())
            case GroupBegun():
                counts = regions_holding_counts(event.values, plan)
                self._counts = {own: zones | self._counts.get(own, False) for own, zones in counts.items()}
            case PeriodSolved():
                self._keep(plan, event.accounts)
        return event

    def _keep(self, plan: PeriodPlan, accounts: Accounts) -> None:
        if plan.kind == "historical":
            self._past[plan.period] = turnover(accounts)
            self._gaps.append(gap_shares(accounts, Knowns.concat(self._published), plan.findings))
            if plan.period in self._base:
                self._base_routes = [summed_routes([*self._base_routes, migrants_by_route(accounts)])]
            return
        self._central[plan.period] = CentralPeriod.of(plan, accounts, turnover(accounts), self._counts)
        before = self._shares[-1] if self._shares else None
        self._shares.append(route_shares(migrants_by_route(accounts), before, len(self._layout.zones)))

    def _ready(self) -> EnsembleReady:
        layout, wanted = self._layout, self._wanted
        variances = fit_walks(
            {period.start: own for period, own in self._past.items()},
            {component: [self._exposure(own, component) for own in self._past.values()] for component in WANDERING},
            [own.turnover for own in self._central.values()],
            wanted.yearly_change,
            layout,
        )
        base = {
            own: np.sum([self._past[period].events[own] for period in sorted(self._base)], axis=0) for own in WALKS_OF
        }
        base[Component.BIRTHS] = base[Component.BIRTHS].reshape(-1, len(layout.sexes), len(layout.zones)).sum(axis=1)
        routes = route_lists(self._shares, self._base_routes.pop(), layout)
        self._shares = []
        ensemble = Ensemble(
            wanted.draws,
            wanted.seed,
            layout,
            [own.existed.fertile_sex for own in self._projected],
            self._central,
            routes,
            base,
            variances,
            bands(layout),
            np.array(self._gaps) / np.sqrt(len(self._gaps)),
            DrawFigures(layout, wanted.areas, routes),
        )
        return EnsembleReady(self._projected[0], ensemble)

    def _exposure(self, past: Turnover, component: Component) -> Floats:
        """What a past period's events are measured against. That is 1 where the projection holds their number."""
        layout, first = self._layout, self._projected[0]
        form = {held.component: held.form for held in first.held}
        if component in (Component.MIGRATION, Component.IN_MIGRATION):
            held_as = form.get(Component.MIGRATION, form.get(Component.OUT_MIGRATION))
        else:
            held_as = form.get(component)
        if held_as == "counts" or (component == Component.IMMIGRATION and first.existed.immigration_base == "total"):
            return np.ones(past.starting.shape)
        if component == Component.DEATHS:
            return np.maximum(past.present, 0)
        if component == Component.IN_MIGRATION:
            return np.broadcast_to(past.starting.sum(axis=1, keepdims=True), past.starting.shape)
        if component == Component.BIRTHS:
            parents, accounts = np.ones(past.starting.shape), layout.shape[0]
            existing = existing_and_infants(layout)[0]
            parents[existing] = of_parents(past.starting[:accounts], layout, first.existed.fertile_sex)[existing]
            return parents
        return past.starting
