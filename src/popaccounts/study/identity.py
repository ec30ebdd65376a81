"""Tests a reading of the tables against the published stocks, without solving any accounts.

Each region's closing stock should be its opening stock, plus all who come, less all who go. A file seldom says whether
its year starts or ends a period, or when its ages were measured. But a wrong guess leaves gaps in that identity, and
the right one does not. The functions here add up those gaps, in people, for any guess.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from popaccounts.model.ages import ALL, BORN, Age
from popaccounts.model.arrays import Floats, Ints, sum_by
from popaccounts.model.codes import EXTERNAL, POOL_FLOWS, Component
from popaccounts.model.inputs import Inputs, Period
from popaccounts.model.lexis import AgeAt
from popaccounts.model.states import States
from popaccounts.model.zones import OUTSIDE_ZONES
from popaccounts.study.tables import FLOW_TABLES, SPECS, tables_feeding

SIGNS = {Component.BIRTHS: 1, Component.DEATHS: -1} | {
    component: sign for zone in OUTSIDE_ZONES for component, sign in ((zone.inflow, 1), (zone.outflow, -1))
}
TO_YOUNGER: dict[AgeAt, float] = {"start": 0, "event": 0.5, "end": 1}
"""The share of an age group's events that befall the cohort below it, by when age was measured."""
FAR_BETTER = 1 / 3
"""Another reading must leave less than this share of the gaps."""
FITS = 0.05
"""As a share of the flows. A reading that leaves more than this may be better only by chance."""


class Misfit(NamedTuple):
    """How far some periods are from closing."""

    gap: float
    """The sum of the gaps, without their signs."""
    flows: float
    """The same sum of the flows, to judge the gap by."""

    @property
    def share(self) -> float:
        """The gaps as a share of the flows. Infinite where there is nothing to test."""
        return self.gap / self.flows if self.flows else np.inf


class Identity:
    """A study's counts by age and zone, summed over the sexes. Each table is summed once, when first needed."""

    def __init__(self, inputs: Inputs, states: States | None = None) -> None:
        self._inputs, self._states = inputs, states or States()
        self._summed: dict[tuple[str, Period], dict[Age, Floats]] = {}
        tables = [table for table in ("population", *FLOW_TABLES) if table in inputs.files]
        slices = {table: inputs.slices(table) for table in tables}
        self._totals: dict[tuple[str, Period], Floats] = {}
        self._ages: dict[tuple[str, Period], set[Age]] = defaultdict(set)
        for table, pieces in slices.items():
            for piece in pieces:
                self._ages[table, piece.period].add(piece.age)
        self._counted = {table: {piece.period for piece in own if not piece.is_rate} for table, own in slices.items()}
        self._rated = {piece.period for own in slices.values() for piece in own if piece.is_rate}
        # Totals of internal migration take in the migrants of any matrix.
        has_totals = any(map(slices.get, tables_feeding(*POOL_FLOWS)))
        self.tables = [
            table
            for table in FLOW_TABLES
            if slices.get(table)
            and (SPECS[table].components[0] in SIGNS or (SPECS[table].is_matrix and not has_totals))
        ]
        """Those that change a stock."""

    def periods(self, shifts: Mapping[str, int] | None = None) -> set[Period]:
        """The periods that have both stocks, and counts in every table that has any.

        `shifts` says by how many periods each table's labels are late. Other change may be absent.
        """
        late, stocks = shifts or {}, self._counted.get("population", set())
        own = [
            {period.shifted(-late.get(table, 0)) for period in self._counted[table] - self._rated}
            for table in self.tables
            if table != "other_change"
        ]
        return {p for p in set.intersection(*own or [set()]) if p.opening in stocks and p.closing in stocks}

    def by_region(self, periods: Iterable[Period], shifts: Mapping[str, int] | None = None) -> Misfit:
        """The gaps of all ages together, in periods that `periods` gives for these `shifts`."""
        gap = flows = 0.0
        for period in periods:
            changes = [self.total(table, period.shifted((shifts or {}).get(table, 0))) for table in self.tables]
            growth = self.total("population", period.closing) - self.total("population", period.opening)
            gap += np.abs(growth - sum(changes)).sum()
            flows += np.abs(changes).sum()
        return Misfit(gap, flows)

    def expected(self, period: Period) -> Floats:
        """By zone: the closing stock that the opening stock and the flows give."""
        return sum((self.total(table, period) for table in self.tables), self.total("population", period.opening))

    def total(self, table: str, period: Period) -> Floats:
        """By zone: a stock, or what a flow adds to it."""
        if (table, period) not in self._totals:
            by_zone = sum(self._by_age(table, period).values(), np.zeros(len(self._inputs.zones)))
            self._totals[table, period] = self._states.of_newborn(by_zone) if table == "births" else by_zone
        return self._totals[table, period].copy()

    def by_cohort(self) -> "CohortGaps | None":
        """The arrays on which timings of age can be tried. None unless every table has groups that fit the period."""
        tables = [table for table in self.tables if table != "births"]
        growth, flows = [], {table: list[Floats]() for table in tables}
        for period in sorted(self.periods()):
            named = [("population", period.opening), ("population", period.closing), *((t, period) for t in tables)]
            by_age = [self._by_age(*key) for key in named]
            ages = {age for own in by_age for age in own} - {BORN}
            years = period.years
            if ALL in ages or any(not a.is_open and a.lower // years != (a.upper - 1) // years for a in ages):
                return None
            # Neither the youngest cohort nor the open ones follow the plain rule, so they are left out.
            bands = min((age.lower for age in ages if age.is_open), default=max(ages).upper) // years
            if bands < 4:
                return None
            opening, closing, *changes = (self._in_bands(own, bands, years) for own in by_age)
            growth.append(closing[2:] - opening[1:-1])
            for table, change in zip(tables, changes, strict=True):
                flows[table].append(np.stack([change[1:-1], change[2:]]))
        if not growth or not tables:
            return None
        return CohortGaps(np.concatenate(growth), {table: np.concatenate(own, axis=1) for table, own in flows.items()})

    def _in_bands(self, by_age: Mapping[Age, Floats], bands: int, years: int) -> Floats:
        summed = np.zeros((bands, len(self._inputs.zones)))
        for age, people in by_age.items():
            if 0 <= age.lower < bands * years:
                summed[age.lower // years] += people
        return summed

    def _by_age(self, table: str, period: Period) -> dict[Age, Floats]:
        if (table, period) not in self._summed:
            self._summed[table, period] = self._sum(table, period) if period in self._counted[table] else {}
        return self._summed[table, period]

    def _sum(self, table: str, period: Period) -> dict[Age, Floats]:
        rows, spec, zones = self._inputs.rows(table, period), SPECS[table], len(self._inputs.zones)
        ages = sorted(self._ages[table, period])
        starts = np.zeros(ages[-1].id - ages[0].id + 1, np.intp)
        starts[[age.id - ages[0].id for age in ages]] = zones * np.arange(len(ages))
        place = starts.take(rows.age - ages[0].id)

        def at(zone: Ints) -> Floats:
            return sum_by(place + np.maximum(zone, EXTERNAL), rows.value, (len(ages), zones))

        if spec.is_matrix:
            summed = at(rows.destination) - at(rows.origin)
        else:
            summed = at(np.maximum(rows.origin, rows.destination)) * (SIGNS[spec.components[0]] if spec.feeds else 1)
        summed[:, EXTERNAL] = 0
        return dict(zip(ages, summed, strict=True))


class CohortGaps(NamedTuple):
    """The cohorts of all periods, one below the other."""

    growth: Floats
    """(cohorts, zones): the closing stock less the opening one."""
    flows: dict[str, Floats]
    """By table, (2, cohorts, zones): what it adds at the cohort's own ages, and at those one period older."""

    def gap(self, timings: Mapping[str, AgeAt]) -> float:
        """The sum of the gaps, if each table's ages were measured at these times."""
        left = self.growth.copy()
        for table, (own, older) in self.flows.items():
            left -= own + TO_YOUNGER[timings[table]] * (older - own)
        return float(np.abs(left).sum())

    def best(self, start: Mapping[str, AgeAt], free: Sequence[str]) -> dict[str, AgeAt]:
        """The timings of the `free` tables that close best: first all alike, and then each on its own.

        A table is set apart from the others only for a clear gain, so that chance does not decide.
        """
        alike = ({**start, **dict.fromkeys(free, timing)} for timing in TO_YOUNGER)
        chosen = min((dict(start), *alike), key=self.gap)
        for _ in free:
            nearby = min(({**chosen, table: timing} for table in free for timing in TO_YOUNGER), key=self.gap)
            if self.gap(nearby) >= 0.9 * self.gap(chosen):
                break
            chosen = nearby
        return chosen
