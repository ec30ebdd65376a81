"""Turns the model's numbered results into labelled Arrow tables, with no database.

Each table has the columns of one of the views, less those of the run. The tests hold the two to the same figures.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import BORN, NO_AGE, Age
from popaccounts.model.arrays import Array, Floats, Ints, ratio
from popaccounts.model.codes import Component, FinalState, InitialState, Method, Sex
from popaccounts.model.equations import EQUATIONS
from popaccounts.model.findings import Finding
from popaccounts.model.keys import match
from popaccounts.model.layout import Layout
from popaccounts.model.life_tables.rows import TableRows
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.projection.smoothing import SmoothedCells
from popaccounts.model.projection.trend import MortalityTrend, prior_weight
from popaccounts.model.region_sums import RegionSums
from popaccounts.model.reliability.records import Adjustments, CellErrors, ErrorFit, interval_80
from popaccounts.reading.formats.columns import integers, strings

TEXT, WHOLE = pa.string(), pa.int32()
SPAN = ("period_kind", "start_year", "end_year", "age_from", "age_to", "start_date", "end_date")
Labelled = dict[str, pa.Array]


class Lexicon:
    """The labels that all the periods of one layout share. `names` are the regions' names by code."""

    def __init__(self, layout: Layout, names: Mapping[str, str]) -> None:
        self._layout, zones = layout, layout.zones
        named = {**names, **{zone.code: zone.name for zone in zones.outside}}
        self.codes, self.names = strings(zones.codes), strings([named[code] for code in zones.codes])

    @cached_property
    def accounts(self) -> Labelled:
        """The sex and the ages of each account."""
        layout = self._layout
        cohorts = [Age.from_id(cohort) for cohort in layout.cohort]
        return {
            "sex": strings([Sex(sex).label for sex in layout.sex]),
            "cohort": strings([*map(str, cohorts)]),
            # Those born have negative ages at the start, so that they sort first.
            "age_from": _wholes([-layout.years if age == BORN else age.first for age in cohorts]),
            "age_to": _wholes([-1 if age == BORN else age.last for age in cohorts]),
        }

    @cached_property
    def entries(self) -> Labelled:
        """The labels of a table that has a row for each account and region. Every period takes the same columns."""
        account, region = map(integers, self._layout.shape.entries())
        of_accounts = {name: column.take(account) for name, column in self.accounts.items()}
        return of_accounts | {"region": self.codes.take(region), "region_name": self.names.take(region)}


class Labels:
    """The labels of one period."""

    def __init__(self, plan: PeriodPlan, lexicon: Lexicon) -> None:
        self._plan, self._lexicon, self._codes, self._names = plan, lexicon, lexicon.codes, lexicon.names

    def cells(self, cells: Cells) -> pa.Table:
        """As in `v_cells`."""
        layout, own = self._plan.layout, self._of_accounts(cells.account)
        at_end = np.where((cells.final_age == NO_AGE) & ~cells.died, layout.final_age[cells.account], cells.final_age)
        return pa.table(
            _picked(own, "period", "sex", "cohort")
            | {
                "initial_state": coded(cells.born, lambda code: InitialState(code).label),
                "origin": self._codes.take(cells.origin),
                "final_state": coded(cells.died, lambda code: FinalState(code).label),
                "destination": self._codes.take(cells.destination),
                "final_age": coded(at_end, _age_label),
                "people": pa.array(cells.people),
                "method": coded(cells.method, lambda code: Method(code).label),
                "is_estimated": coded(cells.method, lambda code: EQUATIONS[Method(code)].is_estimated, pa.bool_()),
                "mother_age": coded(cells.mother_age, _age_label),
                "origin_name": self._names.take(cells.origin),
                "destination_name": self._names.take(cells.destination),
            }
            | _picked(own, *SPAN)
        )

    def cell_intervals(self, cells: Cells, errors: Sequence[CellErrors]) -> pa.Table:
        """As in `v_cell_intervals`, for those of the cells that have errors."""
        error = np.full(len(cells), np.nan)
        for part in errors:
            ours, theirs = match(*([t.account, t.born, t.origin, t.died, t.destination] for t in (cells, part)))
            error[ours] = part.standard_error[theirs]
        table = self.cells(cells)
        figures = zip(("standard_error", "low_80", "high_80"), (error, *interval_80(cells.people, error)), strict=True)
        for position, (name, column) in enumerate(figures, table.column_names.index("people") + 1):
            table = table.add_column(position, name, pa.array(column))
        return table.filter(pa.array(~np.isnan(error)))

    def _of_known_values(self, rows: Adjustments | SmoothedCells) -> dict[str, pa.Array]:
        """The labels that say which stock, flow or rate of its account each row is about."""
        return {
            "component": coded(rows.component, lambda code: Component(code).label),
            "initial_state": coded(rows.born, lambda code: InitialState(code).label),
            "origin": self._codes.take(rows.origin),
            "destination": self._codes.take(rows.destination),
        }

    def adjustments(self, rows: Adjustments) -> pa.Table:
        """As in `v_adjustments`."""
        rows = rows.take(rows.is_repeat == 0)
        own, moved = self._of_accounts(rows.account), rows.reconciled - rows.stated
        error = np.hypot(rows.own_error, rows.common_error)
        return pa.table(
            _picked(own, "period", "sex", "cohort")
            | self._of_known_values(rows)
            | {
                "mother_age": coded(rows.mother_age, _age_label),
                "is_rate": coded(rows.is_rate, bool, pa.bool_()),
                "stated": pa.array(rows.stated),
                "reconciled": pa.array(rows.reconciled),
                "moved": pa.array(moved),
                "stated_error": pa.array(error),
                "moved_in_errors": pa.array(ratio(moved, error), mask=error == 0),
                "origin_name": self._names.take(rows.origin),
                "destination_name": self._names.take(rows.destination),
            }
            | _picked(own, *SPAN)
        )

    def error_fit(self, fits: Sequence[ErrorFit]) -> pa.Table:
        """As in `v_error_fit`: one row for the fits of all the period's groups."""
        own = self._of_accounts(np.zeros(1, np.int32))
        gaps, squares = sum(int(fit.gaps[0]) for fit in fits), sum(float(fit.squares[0]) for fit in fits)
        return pa.table(
            _picked(own, "period")
            | {"gaps": pa.array([gaps], WHOLE), "chi2": pa.array([squares / gaps if gaps else None], pa.float64())}
            | _picked(own, "period_kind", "start_year", "end_year", "start_date", "end_date")
        )

    def mortality_trends(self, trend: MortalityTrend) -> pa.Table:
        """As in `v_mortality_trends`."""
        own, years = self._of_accounts(trend.account), self._plan.period.years
        return pa.table(
            _picked(own, "period", "sex", "cohort")
            | {
                "deaths": pa.array(trend.deaths),
                "slope": pa.array(trend.slope),
                "common_slope": pa.array(trend.common_slope),
                "own_weight": pa.array(trend.information / (trend.information + prior_weight(years))),
                "yearly_change": pa.array(np.expm1(trend.slope / years)),
            }
            | _picked(own, *SPAN)
        )

    def smoothing(self, rows: SmoothedCells) -> pa.Table:
        """As in `v_smoothing`."""
        own, prior = self._of_accounts(rows.account), rows.scale * rows.past_events / rows.past_exposure
        return pa.table(
            _picked(own, "period", "sex", "cohort")
            | self._of_known_values(rows)
            | {
                "final_age": coded(rows.final_age, _age_label),
                "is_rate": coded(rows.is_rate, bool, pa.bool_()),
                "events": pa.array(rows.events),
                "exposure": pa.array(rows.exposure),
                "observed": pa.array(rows.events / rows.exposure),
                "prior": pa.array(prior),
                "own_weight": pa.array(prior * rows.exposure / (prior * rows.exposure + 1 / rows.dispersion)),
                "smoothed": pa.array(rows.value),
                "dispersion": pa.array(np.array(rows.dispersion)),
                "origin_name": self._names.take(rows.origin),
                "destination_name": self._names.take(rows.destination),
            }
            | _picked(own, *SPAN)
        )

    def components(self, sums: RegionSums, published: Floats) -> pa.Table:
        """As in `v_components_of_growth`. `published` has the final population for each row of `sums`, or NaN."""
        own = self._lexicon.entries | self._of_period(len(sums))
        return pa.table(
            _picked(own, "period", "sex", "cohort", "region")
            | sums.components_of_growth()
            | {"published_final_population": pa.array(published, mask=np.isnan(published))}
            | _picked(own, "region_name", *SPAN)
            | {"other_change": sums.other_change}
        )

    def stocks(self, people: Floats, at_end: bool, kind: str) -> pa.Table:
        """As in `v_populations`, from the period's initial or final stocks as (accounts, zones)."""
        layout, own, year = self._plan.layout, self._lexicon.entries, self._plan.period[at_end]
        length, ages = len(own["region"]), layout.existing
        if at_end:
            ages = tuple(age for age in map(self._plan.scheme.ages_at_end, layout.cohorts) if age != BORN)
            position = integers(np.arange(len(ages)).repeat(len(layout.sexes) * layout.regions))
            own = own | {
                "cohort": strings([*map(str, ages)]).take(position),
                "age_from": _wholes([age.first for age in ages]).take(position),
                "age_to": _wholes([age.last for age in ages]).take(position),
            }
        columns = {
            "year": repeated(year, length, WHOLE),
            **_picked(own, "region", "sex"),
            "age": own["cohort"],
            "people": _doubles(layout.shape.in_regions(people)),
            **_picked(own, "region_name", "age_from"),
            "period_kind": repeated(kind, length, TEXT),
            "age_to": own["age_to"],
            "date": repeated(date(year, 1, 1), length, pa.date32()),
        }
        # The cohort `born` comes last, and has no stock of its own ages.
        rows = len(ages) * len(layout.sexes) * layout.regions
        return pa.table({name: column[:rows] for name, column in columns.items()})

    def life_table(self, rows: TableRows) -> pa.Table:
        """As in `v_life_tables`, from the rows of one table."""
        own = self._of_accounts(rows.account)
        return pa.table(
            _picked(own, "period", "sex")
            | {
                "origin": self._codes.take(rows.origin),
                "age": coded(rows.age, lambda age: Age.from_id(age).lower, WHOLE),
                "region": self._codes.take(rows.region),
                "survivors": rows.survivors,
                "years_lived": rows.years_lived,
                "years_remaining": rows.years_remaining,
                "life_expectancy": rows.life_expectancy(self._plan.layout.regions),
                "next_age": coded(rows.age, _next_age, WHOLE),
                "origin_name": self._names.take(rows.origin),
                "region_name": self._names.take(rows.region),
            }
            | _picked(own, "period_kind", "start_year", "end_year", "start_date", "end_date")
        )

    def findings(self, findings: Sequence[Finding]) -> pa.Table:
        """As in `v_findings`. A finding may belong to no one account or region."""
        own = self._of_accounts(pa.array([finding.account for finding in findings], WHOLE))
        regions = pa.array([finding.region for finding in findings], WHOLE)
        return pa.table(
            _picked(own, "period", "sex", "cohort")
            | {
                "region": self._codes.take(regions),
                "kind": pa.array([finding.kind for finding in findings], TEXT),
                "message": pa.array([finding.message for finding in findings], TEXT),
                "region_name": self._names.take(regions),
            }
            | _picked(own, *SPAN)
        )

    def _of_accounts(self, accounts: Ints | pa.Array) -> Labelled:
        of_accounts = {name: column.take(accounts) for name, column in self._lexicon.accounts.items()}
        return of_accounts | self._of_period(len(accounts))

    def _of_period(self, length: int) -> Labelled:
        period = self._plan.period
        return {
            "period": repeated(str(period), length, TEXT),
            "period_kind": repeated(self._plan.kind, length, TEXT),
            "start_year": repeated(period.start, length, WHOLE),
            "end_year": repeated(period.end, length, WHOLE),
            "start_date": repeated(date(period.start, 1, 1), length, pa.date32()),
            "end_date": repeated(date(period.end, 1, 1), length, pa.date32()),
        }


def _picked(columns: Labelled, *names: str) -> Labelled:
    return {name: columns[name] for name in names}


def coded(codes: Array, label: Callable[[int], object], kind: pa.DataType = TEXT) -> pa.Array:
    """Labels each distinct code once."""
    distinct, which = np.unique(codes, return_inverse=True)
    return pa.array([label(int(code)) for code in distinct], kind).take(which)


def repeated(value: str | int | date, length: int, kind: pa.DataType) -> pa.Array:
    """A column that has one value throughout."""
    if isinstance(value, str):
        return pa.repeat(strings([value])[0], length)
    number = (value - date(1970, 1, 1)).days if isinstance(value, date) else value
    return pa.repeat(integers(np.array([number])).cast(kind)[0], length)


# `pa.array` and `pa.scalar` import pandas wherever it is installed, which takes as long as projecting a nation for ten
# years. So the table that most users want, the populations, is made without them.


def _wholes(values: Sequence[int | None]) -> pa.Array:
    is_given = np.packbits([value is not None for value in values], bitorder="little")
    numbers = np.array([value or 0 for value in values], np.int32)
    return pa.Array.from_buffers(WHOLE, len(values), [pa.py_buffer(is_given), pa.py_buffer(numbers)])


def _doubles(values: Floats) -> pa.Array:
    return pa.Array.from_buffers(pa.float64(), len(values), [None, pa.py_buffer(np.ascontiguousarray(values))])


def _age_label(age_id: int) -> str | None:
    return None if age_id == NO_AGE else str(Age.from_id(age_id))


def _next_age(age_id: int) -> int | None:
    age = Age.from_id(age_id)
    return None if age.is_open else age.upper
