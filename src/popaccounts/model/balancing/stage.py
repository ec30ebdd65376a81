"""Balancing as a stage of a run: it gathers the targets and fixed cells of some accounts, and has them adjusted.

The targets are the stocks, births and deaths that the tables give. The table `constraints` overrides any of them, and
the table `fixed_cells` names cells that must stay as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import ALL, BORN, NO_AGE
from popaccounts.model.arrays import Flags
from popaccounts.model.balancing.frame import Frame, Targets
from popaccounts.model.balancing.options import BalanceOptions
from popaccounts.model.barred import is_barred
from popaccounts.model.codes import OTHER_CHANGE, SOLVED_BY_AGE, Component, Side, TargetSource
from popaccounts.model.inputs import ANY, Inputs, Period, Rows
from popaccounts.model.keys import combine
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.stages import Estimated, StageResult

SIDES = {
    Component.INITIAL_POPULATION: Side.INITIAL,
    Component.BIRTHS: Side.BIRTHS,
    Component.FINAL_POPULATION: Side.SURVIVED,
    Component.DEATHS: Side.DIED,
}


@dataclass(frozen=True)
class Balancing:
    """The stage that scales rows and columns until the accounts meet their known totals (1981 manual, 3.15)."""

    options: BalanceOptions
    name: ClassVar[str] = "balance"
    activity: ClassVar[str] = "balancing"
    takes_all_accounts: ClassVar[bool] = False

    def read(self, inputs: Inputs, period: Period) -> dict[str, Rows]:
        """The constraints of the period, and the fixed cells of that period or of all, if the study has them."""
        wanted = {"constraints": [period], "fixed_cells": [period, Period(0, 0)]}
        return {
            table: Rows.concat([inputs.rows(table, own) for own in periods])
            for table, periods in wanted.items()
            if table in inputs.files
        }

    def apply(self, estimate: Estimated, tables: Mapping[str, Rows]) -> StageResult:
        """The balanced cells, with the margin error that each account reached."""
        from popaccounts.model.balancing.adjustment import adjust  # These need scipy, which is slow to import.
        from popaccounts.model.balancing.reports import BalanceReport

        frame = estimate.group.frame()
        targets = _from_knowns(estimate.knowns, frame)
        if "constraints" in tables:
            targets.append(_from_constraints(tables["constraints"], frame))

        def is_fixed(cells: Cells) -> Flags:
            rules, flow = tables.get("fixed_cells"), frame.layout.zones.flow(cells.origin, cells.destination)
            # Other change is the office's own correction, which there is no reason to correct again.
            is_kept = np.isin(flow, OTHER_CHANGE) | is_barred(cells, frame.layout)
            return is_kept | (rules is not None and _matches(cells, rules, frame.layout))

        report = BalanceReport(frame, str(estimate.period))
        return adjust(Cells.concat(estimate.cells), frame, targets, is_fixed, self.options, report)


def _from_knowns(knowns: Knowns, frame: Frame) -> list[Targets]:
    counts = knowns.take(knowns.among(SIDES) & ~knowns.is_rate & ~np.isin(knowns.method, SOLVED_BY_AGE))
    targets = []
    for component, side in SIDES.items():
        given = counts.of(component)
        if side == Side.BIRTHS:
            given = given.with_columns(final_age=NO_AGE)
        given = frame.filed(given, side).summed("value", "account", "origin", "final_age")
        targets.append(Targets(given.account, side, given.origin, given.value, TargetSource.GIVEN, given.final_age))
    return targets


def _from_constraints(rows: Rows, frame: Frame) -> Targets:
    """A row total is stored with its region as the origin, and a column total as the destination."""
    # Regions that were joined each bring a row.
    rows = rows.summed("value", "origin", "destination", "sex", "age", "born", "died")
    born, is_row = (rows.age == BORN.id) | (rows.born == 1), rows.destination == ANY
    layout = frame.layout
    # Those born have the last cohort, whether that is their own or the one of all ages.
    cohort = np.where(born, layout.cohorts[-1].id, rows.age)
    side = np.where(is_row, np.where(born, Side.BIRTHS, Side.INITIAL), np.where(rows.died, Side.DIED, Side.SURVIVED))
    region = np.where(is_row, rows.origin, rows.destination)
    age = np.where(is_row, NO_AGE, frame.column_age(rows.age))
    return Targets(layout.account(rows.sex, cohort), side, region, rows.value, TargetSource.CONSTRAINT, age)


def _matches(cells: Cells, rules: Rows, layout: Layout) -> Flags:
    """Rules that leave the same columns blank are matched together."""
    age = np.where(cells.born, BORN.id, layout.cohort[cells.account])
    pairs = (
        (layout.sex[cells.account], rules.sex, rules.sex > 0),
        (age, rules.age, rules.age != ALL.id),
        (cells.origin, rules.origin, rules.origin != ANY),
        (cells.died, rules.died, rules.died != ANY),
        (cells.destination, rules.destination, rules.destination != ANY),
    )
    patterns = sum(stated.astype(int) << bit for bit, (_, _, stated) in enumerate(pairs))
    fixed = np.zeros(len(cells), bool)
    for pattern in np.unique(patterns).tolist():
        if pattern == 0:
            return ~fixed
        stated = [pair for bit, pair in enumerate(pairs) if pattern >> bit & 1]
        key = combine(*(np.concatenate([mine, theirs[patterns == pattern]]) for mine, theirs, _ in stated))
        fixed |= np.isin(key[: len(cells)], key[len(cells) :])
    return fixed
