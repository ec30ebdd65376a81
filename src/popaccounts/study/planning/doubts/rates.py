"""Doubts levels of mortality, fertility and migration that no population has, and names the likely cause."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from popaccounts.errors import some
from popaccounts.model.arrays import ratio
from popaccounts.model.codes import INTERNAL, Component
from popaccounts.model.inputs import Period
from popaccounts.model.levels import Limits, beyond, in_words
from popaccounts.study.planning.doubts.flows import VITAL, TableFlow
from popaccounts.study.planning.survey import Survey
from popaccounts.study.tables import SPECS

RATE_UNITS = {0.01: "per 100", 0.001: "per 1,000", 0.0001: "per 10,000", 0.00001: "per 100,000"}
COUNT_UNITS = {100.0: "in hundreds", 1000.0: "in thousands", 1e4: "in tens of thousands", 1e6: "in millions"}
IF_PER_IS_UNSAID = {Component.DEATHS: 0.35, Component.BIRTHS: 1.0}
"""Higher low limits, for rates over several years whose `per` the user may not have thought of."""
IN_ONE_REGION = 3
"""A single region may exceed the limit on migration by this factor, as one with barracks or a campus could."""
BETWEEN_STATES = 12
"""Moves a year for each person. People fall ill, or change their work, far more often than they move house."""


class _Odd(NamedTuple):
    """A period in which a table is beyond its limits, in all regions together or else in the `zones`."""

    period: Period
    level: float
    limits: Limits
    is_rate: bool
    stock: str | None
    zones: list[int]
    words: str


class RateLevels:
    """Gathers the levels that are beyond their limits, and raises one `implausible_rate` for each cause.

    Stocks of the `doubted` dates have a finding already, so no count is held against them.
    """

    def __init__(self, survey: Survey, doubted: set[Period]) -> None:
        self._survey, self._doubted = survey, doubted
        self._overall: dict[str, list[_Odd]] = defaultdict(list)
        self._regional: dict[str, list[_Odd]] = defaultdict(list)
        self._fitting: set[str] = set()

    def see(self, flow: TableFlow) -> None:
        """Look over one table and period. One with nothing but zeros is taken to be meant."""
        settings = self._survey.settings
        if not flow.is_rate and (not flow.stock or flow.stock.period in self._doubted):
            return
        # Rates of immigration may be shares of a total, and not of the region's people.
        is_share = flow.is_rate and flow.table == "immigration" and flow.planned.existed.immigration_base == "total"
        if is_share or not flow.level:
            return
        limits, years = flow.people.limits(flow.component), flow.period.years
        if flow.component not in VITAL:
            # A census counts each migrant once, however long the period.
            high = 1 / years if not settings.counts_moves(flow.table) else max(1 / years, 0.5)
            limits = limits._replace(low=0 if SPECS[flow.table].is_net else limits.low, high=limits.high * high)
            if self._survey.has_states and flow.component in INTERNAL:
                limits = limits._replace(
                    low=0, high=BETWEEN_STATES if settings.counts_moves(flow.table) else limits.high
                )
        overall = limits
        if flow.is_rate and years > 1 and "per" not in settings.table(flow.table).written():
            overall = limits._replace(low=IF_PER_IS_UNSAID.get(flow.component, limits.low))
        odd = _Odd(flow.period, flow.level, overall, flow.is_rate, flow.stock.table if flow.stock else None, [], "")
        is_out = bool(beyond(flow.events.sum(), flow.expected.sum(), overall))
        # A rate is no draw of chance where it is for all regions, however few their people.
        is_out = is_out or (flow.is_rate and flow.component in VITAL and not overall.low <= flow.level <= overall.high)
        if flow.component not in VITAL:
            limits = limits._replace(low=0, high=limits.high * IN_ONE_REGION)
        # One state may have all the births, or most of the deaths.
        zones = np.flatnonzero(beyond(flow.events, flow.expected, limits) * (not self._survey.has_states))
        levels = ratio(flow.events, flow.expected)[flow.expected > 0]
        # One region in another unit can carry the sum of all with it.
        if is_out and not (
            len(zones) and 2 * len(zones) < len(levels) and overall.low <= np.median(levels) <= overall.high
        ):
            self._overall[flow.table].append(odd._replace(words=flow.in_words()))
            return
        if flow.component in VITAL and not flow.is_rate:
            self._fitting.add(flow.table)
        if len(zones):
            words = in_words(flow.component, flow.events[zones[0]] / flow.expected[zones[0]])
            self._regional[flow.table].append(odd._replace(words=words, zones=zones.tolist()))

    def conclude(self) -> None:
        """Raise the findings. Where all counts are too large alike, the cause is the stock."""
        survey, overall, codes = self._survey, dict(self._overall), self._survey.inputs.zones
        large = {t: odd for t, (odd, *_) in overall.items() if not odd.is_rate and odd.level > odd.limits.high}
        if len(large) > 1 and not self._fitting:
            table = min(large, key=lambda name: name not in ("deaths", "births"))
            message = (
                f"The counts of {some(large)} are all too large for the stocks. {self._fact(table, overall[table])}"
            )
            survey.doubt("implausible_rate", f"{message} {self._for_stock(large[table])}", large[table].period)
            overall = {name: found for name, found in overall.items() if name not in large}
        for table, found in overall.items():
            message = f"{self._fact(table, found)} {self._remedy(table, found[0])}"
            survey.doubt("implausible_rate", message, found[0].period)
        for table, found in self._regional.items():
            first, *others = dict.fromkeys(codes[zone] for odd in found for zone in odd.zones)
            more = f" Also beyond the limits: {some(others)}." * bool(others)
            remedy = "The other regions are plausible, so check these rows, and their stocks, for a slip or a unit."
            survey.doubt(
                "implausible_rate", f"{self._fact(table, found, f' to {first}')}{more} {remedy}", found[0].period
            )

    def _fact(self, table: str, found: list[_Odd], place: str = "") -> str:
        first, *others = found
        file = self._survey.inputs.files[table]
        name = file if table in file else f"The table {table}, in {file},"
        more = f", and the like in {len(others):,} more period{'s' * (len(others) > 1)}" * bool(others)
        return f"{name} gives {first.words}{place} in {first.period}{more}."

    def _remedy(self, table: str, odd: _Odd) -> str:
        own, years, (low, _, high) = self._survey.settings.table(table), odd.period.years, odd.limits
        if odd.is_rate and own.per == "period" and odd.level < low <= odd.level * years:
            sure = ' If not, say so with per = "period".' * ("per" not in own.written())
            return f"If the rates are yearly, {self._give(table, 'per', 'year')}.{sure}"
        if odd.is_rate and own.per == "year" and odd.level / years <= high < odd.level:
            return f"If the rates are for all {years} years, {self._give(table, 'per', 'period')}."
        factor = odd.limits.usual / odd.level
        if own.scale is not None and low <= odd.level / own.scale <= high:
            return f"The file is plausible as it stands, so remove scale from {self._survey.settings.entry_of(table)}."
        if odd.is_rate and factor < 1:
            return f"If they are counts, head their column count. {self._scaled(table, 'they are', factor, RATE_UNITS)}"
        if odd.is_rate:
            return "Rates are for one person: check that they were not divided twice, and what per says."
        if factor < 1:
            return f"{self._for_stock(odd)} If not, check the unit and the period of {table}."
        as_rates = " If they are rates, head their column rate." * ("rate" in SPECS[table].values)
        return self._scaled(table, "they are", factor, COUNT_UNITS) + as_rates

    def _for_stock(self, odd: _Odd) -> str:
        return self._scaled(odd.stock or "population", "the stocks are", odd.level / odd.limits.usual, COUNT_UNITS)

    def _scaled(self, table: str, subject: str, factor: float, units: dict[float, str]) -> str:
        """Advise the unit that comes nearest to this `factor`. Thousands are so common that they have a head start."""
        unit = min(units, key=lambda size: abs(np.log10(size / factor)) - 0.7 * (size in (1000, 0.001)))
        scale = unit * (self._survey.settings.table(table).scale or 1)
        return f"If {subject} {units[unit]}, {self._give(table, 'scale', scale)}."

    def _give(self, table: str, name: str, value: float | str) -> str:
        text = f'"{value}"' if isinstance(value, str) else np.format_float_positional(value, 12, trim="-")
        if self._survey.settings.entry_of(table) != table and name == "scale":
            return f"multiply those columns of the file by {text}"
        return f"give {self._survey.settings.entry_of(table)} {name} = {text} under [tables]"
