"""The writes of one step of a run."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sqlalchemy as sa

from popaccounts.model.accounts import Cells
from popaccounts.model.age_groups.closures import SolvedAges
from popaccounts.model.age_groups.outcomes import CohortOutcomes
from popaccounts.model.age_groups.rates import AgeRates
from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.balancing.margins import BalancedMargins
from popaccounts.model.barred_shares import BarredShares
from popaccounts.model.columns import Columns
from popaccounts.model.ensemble.figures import ComponentIntervals, PopulationIntervals
from popaccounts.model.ensemble.walks import WalkVariances
from popaccounts.model.estimation.hazards import Hazards
from popaccounts.model.estimation.solution import Operands
from popaccounts.model.findings import Finding
from popaccounts.model.fitting.matrix import FittedTotals
from popaccounts.model.fitting.patterns import PatternGroups
from popaccounts.model.knowns import Knowns
from popaccounts.model.life_tables.rows import ChanceRows, FertilityRows, TableRows
from popaccounts.model.projection.smoothing import SmoothedCells
from popaccounts.model.projection.trend import MortalityTrend
from popaccounts.model.region_sums import RegionSums
from popaccounts.model.reliability.records import Adjustments, CellErrors, ErrorFit, RegionGaps
from popaccounts.model.results import ParentBirths, VitalRates
from popaccounts.model.spreading import SpreadShares
from popaccounts.model.zones import Shape
from popaccounts.store import schema
from popaccounts.store.bulk import insert_columns, insert_rows
from popaccounts.store.checks import CheckedCells
from popaccounts.store.known_cells import KnownCells, without_repeats

STORED_IN: dict[type[Columns], sa.Table] = {
    Knowns: schema.knowns,
    KnownCells: schema.known_cells,
    SpreadShares: schema.spread_shares,
    BarredShares: schema.barred_shares,
    FittedTotals: schema.fitted_totals,
    PatternGroups: schema.pattern_groups,
    MortalityTrend: schema.mortality_trends,
    SmoothedCells: schema.smoothed_cells,
    Operands: schema.operands,
    Hazards: schema.hazards,
    Cells: schema.cells,
    BalancedMargins: schema.balance_margins,
    Adjustments: schema.adjustments,
    RegionGaps: schema.region_gaps,
    ErrorFit: schema.error_fits,
    CellErrors: schema.cell_errors,
    RegionSums: schema.region_sums,
    VitalRates: schema.vital_rates,
    ParentBirths: schema.parent_births,
    AgeRates: schema.age_rates,
    CohortOutcomes: schema.cohort_outcomes,
    SolvedAges: schema.solved_ages,
    ChanceRows: schema.life_chances,
    TableRows: schema.life_tables,
    FertilityRows: schema.exact_age_births,
}
"""The table of the database that holds each table of the model."""
OF_ENSEMBLE: dict[type[Columns], sa.Table] = {
    WalkVariances: schema.walk_variances,
    PopulationIntervals: schema.population_intervals,
    ComponentIntervals: schema.component_intervals,
}
"""Likewise for a projection's intervals, whose rows belong to no account."""


class Step:
    """The writes of one transaction. Accounts are numbered within the period."""

    def __init__(self, connection: sa.Connection, run_id: int, start_year: int, first: int, shape: Shape) -> None:
        self._connection, self._run_id = connection, run_id
        self._start_year, self._first, self._shape = start_year, first, shape

    def add(self, *tables: Columns, **more: Any) -> None:
        """Write tables of the model, each to the table that holds its kind. `more` are further columns."""
        for rows in tables:
            self._add(STORED_IN[type(rows)], rows.columns() | more)

    def knowns(self, knowns: Knowns, stay_as_they_are: bool) -> None:
        """Write known values, marking those that are cells as they stand.

        If those cells `stay_as_they_are` until they are final, the bulk of them is left to be stored then.
        """
        if stay_as_they_are:
            knowns, left_to_cells = without_repeats(knowns)
            self.add(left_to_cells)
        self.add(knowns, is_cell=knowns.is_cell)

    def iteration(self, number: int | Ints, stage: str, accounts: Ints, change: Floats, converged: Flags) -> None:
        """Write, for each of these accounts, how much an iteration changed it and whether it converged."""
        columns = {"account": accounts, "max_change": change, "converged": converged}
        self._add(schema.iterations, columns | {"iteration": number, "stage": stage})

    def history(self, number: int | Ints, cells: CheckedCells) -> None:
        """Write the cells of an iteration. `number` is that iteration, or an array with one for each account."""
        iteration = np.take(number, cells.account) if np.ndim(number) else number
        self._add(schema.cell_history, cells.columns() | {"iteration": iteration})

    def final_cells(self, cells: CheckedCells) -> None:
        """Write the finished cells of some accounts."""
        self.add(cells)

    def ensemble(self, tables: Iterable[Columns]) -> None:
        """Write the variances and the intervals of a projection."""
        insert_rows(self._connection, schema.ensembles, [{"run_id": self._run_id, "numpy_version": np.__version__}])
        for rows in tables:
            self._insert(OF_ENSEMBLE[type(rows)], rows.columns() | {"run_id": self._run_id})

    def findings(self, findings: Sequence[Finding]) -> None:
        """Write findings under this step's period."""
        rows = [
            {
                "run_id": self._run_id,
                "start_year": self._start_year,
                "account_no": None if finding.account is None else self._first + finding.account,
                "region_no": finding.region,
                "kind": finding.kind,
                "message": finding.message,
            }
            for finding in findings
        ]
        insert_rows(self._connection, schema.findings, rows)

    def _add(self, table: sa.Table, columns: dict[str, Any]) -> None:
        account = columns["account"] + np.int32(self._first) if self._first else columns["account"]
        zones = {
            end: self._shape.zones.stored(columns[end]) for end in ("origin", "destination", "region") if end in columns
        }
        self._insert(table, columns | zones | {"account": account, "run_id": self._run_id})

    def _insert(self, table: sa.Table, columns: dict[str, Any]) -> None:
        insert_columns(self._connection, table, columns)
