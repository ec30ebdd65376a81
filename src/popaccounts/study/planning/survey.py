"""What a study's tables cover, and the problems and notes gathered while planning a run.

Planning asks the survey which periods, sexes and ages each table has. It also leaves there the problems that it finds,
so that the user hears of many at once, and notes on what it assumes.
"""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Self

from popaccounts.errors import InputError, Problem
from popaccounts.model.ages import Age
from popaccounts.model.codes import INTERNAL, POOL_FLOWS
from popaccounts.model.estimation.moves import RULES
from popaccounts.model.findings import Finding
from popaccounts.model.inputs import Inputs, Period, Slice, place_of_line
from popaccounts.model.states import Bar, States
from popaccounts.model.zones import OUTSIDE_ZONES, Zones
from popaccounts.reading.labels import LabelError
from popaccounts.study.region_names import region_code
from popaccounts.study.settings import Settings
from popaccounts.study.settings_file import Key, SettingsFile
from popaccounts.study.tables import FLOW_TABLES, SPECS, tables_feeding


class Survey:
    """An index of a study's tables, with its settings, that collects problems and notes."""

    def __init__(self, inputs: Inputs, settings: Settings, settings_file: SettingsFile) -> None:
        self.inputs, self.settings, self.settings_file = inputs, settings, settings_file
        self.problems: list[Problem] = []
        self.findings: dict[Period | None, list[Finding]] = {}
        self._notes: dict[str, list[Period]] = {}
        self._slices: dict[str, dict[Period, list[Slice]]] = {name: defaultdict(list) for name in SPECS}
        self._ages: dict[tuple[str, Period | None], list[Age]] = {}
        for name in inputs.files:
            for piece in inputs.slices(name):
                self._slices[name][piece.period].append(piece)
        self.fitted = [period for period in self.periods(*tables_feeding(*POOL_FLOWS)) if settings.fits_totals(period)]
        """The periods whose totals of internal migration become a matrix."""
        self.matrices = dict(self._slices["migration"])
        """All the slices of `migration`. The other methods leave out those that are only a pattern."""
        for period in filter(self._is_only_a_pattern, self.matrices):
            del self._slices["migration"][period]

    def _is_only_a_pattern(self, matrix: Period) -> bool:
        """Whether fitted totals cover some of a matrix's time, or else the run has no such period."""
        if not self.fitted:
            return False
        if any(period.start < matrix.end and matrix.start < period.end for period in self.fitted):
            return True
        periods = self.periods(*(table for table in FLOW_TABLES if table != "migration"))
        projection = self.settings.projection
        reached = [periods[-1].shifted(step + 1) for step in range(projection.periods)]
        reached += [periods[0].shifted(-step - 1) for step in range(projection.backward_periods)]
        return matrix not in (*periods, *reached)

    def afresh(self) -> Self:
        """The same tables, with no problems or notes yet."""
        other = copy(self)
        other.problems, other._notes, other.findings = [], {}, {}
        return other

    def region_code(self, text: str) -> str:
        """The code of the region that a setting gives by code or by name. Raises `LabelError` if there is none."""
        return text if text in self._codes else region_code(text, self.inputs.names)

    @cached_property
    def _codes(self) -> frozenset[str]:
        return frozenset(self.inputs.zones[1:])

    @property
    def has_unknown_ends(self) -> bool:
        """Whether some migrants come from, or go to, a region that neither the tables nor a fitted matrix name."""
        tables = tables_feeding(*POOL_FLOWS)
        has_totals = self.periods(*tables) != self.fitted if self.fitted else any(map(self.exists, tables))
        is_pooled = self.exists("migration") and self.settings.table("migration").unknown_region == "pool"
        return has_totals or (is_pooled and bool(self.periods("migration") or not self.fitted))

    @cached_property
    def has_pool(self) -> bool:
        """Whether the run has the zone `pool`. A fitted one has it for what fits no matrix, if its methods allow."""
        settings, projection = self.settings, self.settings.projection
        periods = [*self.periods(*FLOW_TABLES), *settings.named_periods]
        rules = {RULES[settings.method_in(period, born).moves] for period in periods for born in (False, True)}
        by_transitions = projection.periods and projection.method == "transition_rates"
        is_allowed = all(rule.takes_any_zone for rule in rules) and not by_transitions
        return self.has_unknown_ends or (bool(self.fitted) and is_allowed)

    @cached_property
    def zones(self) -> Zones:
        """The regions, with the zones `pool` and `adjustment` only if the study needs either."""
        settings = self.settings
        balances = [settings.balance, *(settings.balance_in(period) for period in settings.named_periods)]
        is_adjusted = self.exists("other_change") or bool(settings.projection.periods and self.exists("control_totals"))
        needed = self.has_pool or is_adjusted or any(own.adds_other_change for own in balances)
        return Zones(tuple(self.inputs.zones[1:]), OUTSIDE_ZONES if needed else OUTSIDE_ZONES[:1], self._states())

    def _states(self) -> States:
        born_into, bars = None, list[Bar]()
        if (text := self.settings.states.born_into) is not None:
            with suppress(LabelError):  # `check_states` reports it.
                born_into = self.inputs.zones.index(self.region_code(text))
        if self.slices("barred"):
            rows = self.inputs.rows("barred", Period(0, 0))
            ages = map(Age.from_id, rows.age)
            bars += map(Bar, rows.origin.tolist(), rows.destination.tolist(), ages, rows.line.tolist())
        # Unless they say otherwise, the bars measure age as the moves do. Finished accounts go by cohort.
        timings = (self.settings.table(table).age for table in ("barred", *tables_feeding(*INTERNAL)))
        otherwise = "start" if self.exists("accounts") and not any(map(self.exists, FLOW_TABLES)) else "event"
        return States(born_into, tuple(bars), next(filter(None, timings), otherwise))

    @property
    def has_states(self) -> bool:
        """Whether the regions are states of another kind, which may differ from each other as no places do."""
        return bool(self.settings.states.name or self.settings.states.born_into) or self.exists("barred")

    def exists(self, table: str) -> bool:
        """Whether the study has this table, even one with no rows."""
        return table in self.inputs.files

    def has(self, table: str, period: Period) -> bool:
        """Whether a table has rows for this period."""
        return period in self._slices[table]

    def covers(self, table: str, period: Period) -> bool:
        """Whether a table has rows for this period, or in a fitted study another table of internal migration does."""
        alike = tables_feeding(*INTERNAL)
        return any(self.has(own, period) for own in (alike if self.fitted and table in alike else [table]))

    def periods(self, *tables: str) -> list[Period]:
        """The periods that any of these tables has rows for, earliest first."""
        return sorted({period for table in tables for period in self._slices[table]})

    def slices(self, table: str, period: Period | None = None) -> list[Slice]:
        """A table's counts of rows by sex and age, for one period or for all."""
        if period is not None:
            return self._slices[table].get(period, [])
        return [piece for pieces in self._slices[table].values() for piece in pieces]

    def ages(self, table: str, period: Period | None = None) -> list[Age]:
        """The table's age groups in years, youngest first."""
        if (table, period) not in self._ages:
            ages = {piece.age for piece in self.slices(table, period)}
            self._ages[table, period] = sorted(age for age in ages if age.is_numeric)
        return list(self._ages[table, period])

    def refuse(self, table: str, where: Iterable[Slice], message: str, remedy: str) -> None:
        """Record a problem with a table, at the first line of the slices in `where`. Planning goes on."""
        line = min((piece.line for piece in where), default=1)
        files = self.inputs.files_of(table) if self.exists(table) else [f"{table}.csv"]
        self.problems.append(Problem(*place_of_line(line, files), message, remedy))

    def refuse_setting(self, key: Key | str, message: str, remedy: str, cause: str = "") -> None:
        """Record a problem with the setting `key`. Planning goes on. Those with one `cause` are told together."""
        self.problems.append(replace(self.settings_file.problem(key, message, remedy), cause=cause))

    def stop_at_problems(self) -> None:
        """Raise `InputError` with the problems recorded so far, if there are any."""
        if self.problems:
            raise InputError(self.problems)

    def note(self, message: str, period: Period | None = None) -> None:
        """Record an assumption to tell the user of, for one period or for the whole run."""
        periods = self._notes.setdefault(message, [])
        if period is not None and period not in periods:
            periods.append(period)

    def doubt(
        self, kind: str, message: str, period: Period | None = None, region: int | None = None, *others: int
    ) -> None:
        """Record a finding: something that can be run, but looks wrong. With no period, it goes under the first."""
        self.findings.setdefault(period, []).append(Finding(kind, message, None, region, others))

    def notes(self, history: list[Period], all_periods: int) -> list[str]:
        """Each note once, with its periods unless it holds for all, or for all of history."""
        notes = []
        for message, periods in self._notes.items():
            if not 0 < len(periods) < all_periods or periods == history:
                notes.append(message)
            elif len(periods) > 2 and sum(p.years for p in periods) == max(periods).end - min(periods).start:
                notes.append(f"{min(periods).start} to {max(periods).end}: {message}")
            else:
                notes.append(f"{', '.join(map(str, sorted(periods)))}: {message}")
        return notes
