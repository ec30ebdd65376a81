"""Balances a group of accounts, from their estimated cells to cells that meet the targets.

Fixed cells come off the targets first. The row and column targets are then made to add up alike, and the other cells
are scaled to them. If zeros make that impossible, the settings say whether to open zero cells, to leave the account as
it is, or to fail.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from popaccounts.errors import RunError
from popaccounts.model.accounts import Cells
from popaccounts.model.arrays import Flags, Floats, Ints, sum_by
from popaccounts.model.balancing.batch import MatrixBatch
from popaccounts.model.balancing.feasibility import FLOAT_NOISE, Fault
from popaccounts.model.balancing.frame import UNUSED, Frame, Lines, Targets
from popaccounts.model.balancing.margins import BalancedMargins
from popaccounts.model.balancing.options import BalanceOptions
from popaccounts.model.balancing.reconcile import reconcile, widened
from popaccounts.model.balancing.reports import BalanceReport
from popaccounts.model.balancing.solver import Outcome, solve_batch
from popaccounts.model.codes import Method, TargetSource
from popaccounts.model.stages import StageResult

OPENING_PRIOR = 0.001


class _Totals:
    """The targets of the rows or of the columns, from the estimate to what the free cells must add up to."""

    def __init__(self, lines: Lines, at: Ints, cells: Cells, fixed: Flags, targets: Sequence[Targets]) -> None:
        self.lines, shape = lines, lines.region.shape
        self.estimate = sum_by(at, cells.people, shape)
        self.fixed = sum_by(at[fixed], cells.people[fixed], shape)
        self.source = np.full(shape, TargetSource.ESTIMATED, np.int8)
        self.wanted = np.maximum(self.estimate, self.fixed)
        for given in targets:
            which, where = lines.find(given)
            self.wanted.flat[where], self.source.flat[where] = given.people[which], given.source[which]
        free = self.wanted - self.fixed
        self.free = np.where(np.abs(free) > FLOAT_NOISE * self.wanted.sum(axis=1, keepdims=True), free, 0)

    def margins(self, reconciled: Floats, factors: Floats, keep: Flags) -> BalancedMargins:
        target = np.where(reconciled == self.free, self.wanted, reconciled + self.fixed)
        lines = self.lines
        labels: list[Any] = [lines.account, lines.side, lines.age, lines.region, self.source]
        figures = [self.estimate, self.wanted, target, factors]
        margins = BalancedMargins(*(array[keep].ravel() for array in labels + figures))
        return margins.take(margins.region != UNUSED)


def adjust(
    cells: Cells,
    frame: Frame,
    targets: Sequence[Targets],
    is_fixed: Callable[[Cells], Flags],
    options: BalanceOptions,
    report: BalanceReport,
) -> StageResult:
    """Balance `cells` to `targets`, leaving alone those that `is_fixed` marks.

    Later targets override earlier ones. Raises `RunError` if an account can be neither balanced nor skipped.
    """
    fixed = is_fixed(cells)
    row_at, column_at = _positions(cells, frame)
    rows = _Totals(frame.rows, row_at, cells, fixed, targets)
    columns = _Totals(frame.columns, column_at, cells, fixed, targets)
    impossible = report.overfixed(rows.free, columns.free)
    wanted = reconcile(np.maximum(rows.free, 0), np.maximum(columns.free, 0), frame, options.reconcile)

    free = cells.take(~fixed & (cells.people > 0)).with_columns(method=Method.BALANCED)
    opened: dict[int, Fault] = {}
    widenings = frame.widenings if options.reconcile in ("emigrants", "immigrants") else 0
    while True:
        free, problem = _problem(free, frame, wanted.rows, wanted.columns)
        outcome = solve_batch(problem, options.test, options.tolerance, options.max_iterations)
        new, lacking = [], np.zeros(problem.blocks)
        for matrix, fault in outcome.faults.items():
            first_fault = opened.setdefault(matrix, fault)
            can_open = options.infeasible == "open" and matrix not in impossible
            if can_open and len(more := _cells_to_open(problem, frame, matrix, fault, is_fixed)):
                new.append(more.with_columns(people=OPENING_PRIOR, method=Method.OPENED))
            elif widenings and matrix not in impossible:
                # Twice the least that would do, which would force every other cell at those ages to zero.
                lacking[matrix] = 2 * fault.rows.people
            else:
                impossible.setdefault(matrix, report.fault(matrix, first_fault, can_open))
        if lacking.any():
            wanted, widenings = widened(wanted, frame, lacking), widenings - 1
        elif not new:
            break
        free = Cells.concat([free, *new])

    for matrix in np.flatnonzero(~outcome.factors.stopped).tolist():
        impossible.setdefault(matrix, report.stalled(outcome.factors.steps[matrix], outcome.margin_error[matrix]))
    if impossible and options.infeasible != "skip":
        raise RunError(report.failure(impossible))
    done = ~np.isin(np.arange(problem.blocks), list(impossible))
    balanced = _balanced_cells(free, outcome).take(done[frame.matrix_of(free.account)])
    untouched = fixed | ~done[frame.matrix_of(cells.account)]
    sides = (rows, wanted.rows, outcome.factors.rows), (columns, wanted.columns, outcome.factors.columns)
    accounts = frame.accounts[done[frame.matrix_of(frame.accounts)]]
    findings = [
        *report.skipped(impossible),
        *report.spilled(wanted.spilled * done, options.reconcile),
        *report.changed_cells(cells.take(~untouched), balanced, opened),
        *report.missed(outcome.margin_error * done, problem.with_entries(outcome.entries).people_missed(), options),
    ]
    return StageResult(
        Cells.concat(
            [cells.take(untouched), balanced.take((balanced.people > 0) | (balanced.method == Method.CLEARED))]
        ),
        accounts,
        outcome.margin_error[frame.matrix_of(accounts)],
        [BalancedMargins.concat([totals.margins(free, factors, done) for totals, free, factors in sides])],
        findings,
    )


def _positions(cells: Cells, frame: Frame) -> tuple[Ints, Ints]:
    matrix, (row, column) = frame.matrix_of(cells.account), frame.place(cells)
    return matrix * frame.rows.region.shape[1] + row, matrix * frame.columns.region.shape[1] + column


def _problem(cells: Cells, frame: Frame, rows: Floats, columns: Floats) -> tuple[Cells, MatrixBatch]:
    """The cells in the order of the matrix's entries, and the matrix."""
    row, column = _positions(cells, frame)
    order = np.argsort(row, kind="stable")
    cells = cells.take(order)
    starts = np.r_[0, np.cumsum(np.bincount(row, minlength=rows.size))].astype(np.int32)
    entries = np.ascontiguousarray(cells.people), column[order].astype(np.int32), starts
    return cells, MatrixBatch(sparse.csr_array(entries, shape=(rows.size, columns.size)), rows, columns)


def _cells_to_open(
    problem: MatrixBatch, frame: Frame, matrix: int, fault: Fault, is_fixed: Callable[[Cells], Flags]
) -> Cells:
    """The zero cells from the rows with too many to the columns with too few, else to any that they lack."""
    every_row, every_column = (np.flatnonzero(t[matrix] > 0) for t in (problem.row_targets, problem.column_targets))
    for rows, columns in (
        (fault.rows.margins, fault.columns.margins),
        (fault.rows.margins, np.setdiff1d(every_column, fault.rows.opposite)),
        (np.setdiff1d(every_row, fault.columns.opposite), fault.columns.margins),
    ):
        row, column = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
        width, span = problem.column_targets.shape[1], problem.span(matrix)
        present = problem.entry_rows[span] % problem.row_targets.shape[1] * width + problem.prior.indices[span] % width
        absent = ~np.isin(row * width + column, present)
        cells = frame.empty_cells(matrix, row[absent], column[absent])
        if len(cells := cells.take(~is_fixed(cells))):
            break
    return cells


def _balanced_cells(free: Cells, outcome: Outcome) -> Cells:
    """A cell that the targets force to zero is kept as a zero, so that its absence is on record."""
    was_there = outcome.cleared & (free.method == Method.BALANCED)
    return free.with_columns(people=outcome.entries, method=np.where(was_there, np.int8(Method.CLEARED), free.method))
