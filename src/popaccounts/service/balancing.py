"""Gathers a period's targets and fixed cells, and balances a group of its accounts."""

from collections.abc import Sequence

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.age_groups.frame import AgeGroupFrame
from popaccounts.model.ages import ALL, BORN, NO_AGE
from popaccounts.model.arrays import Flags
from popaccounts.model.balancing.adjustment import Adjustment, adjust
from popaccounts.model.balancing.frame import Frame, Targets
from popaccounts.model.balancing.reports import BalanceReport
from popaccounts.model.codes import Component, Side, TargetSource
from popaccounts.model.estimation.groups import Group
from popaccounts.model.inputs import ANY, Inputs, Period, Rows
from popaccounts.model.keys import combine
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout
from popaccounts.study.planning.plan import PeriodPlan

SIDES = {
    Component.INITIAL_POPULATION: Side.INITIAL,
    Component.BIRTHS: Side.BIRTHS,
    Component.FINAL_POPULATION: Side.SURVIVED,
    Component.DEATHS: Side.DIED,
}


def balance_group(inputs: Inputs, plan: PeriodPlan, group: Group, knowns: Knowns, cells: Sequence[Cells]) -> Adjustment:
    assert plan.balance is not None
    layout = plan.layout
    frame = AgeGroupFrame(layout) if layout.geometry else Frame(group)
    targets = _from_knowns(knowns, layout)
    if "constraints" in inputs.files:
        targets.append(_from_constraints(inputs.rows("constraints", plan.period), layout))
    rules = (
        [inputs.rows("fixed_cells", p) for p in (plan.period, Period(0, 0))] if "fixed_cells" in inputs.files else []
    )

    def is_fixed(candidates: Cells) -> Flags:
        return _matches(candidates, Rows.concat(rules), layout) if rules else np.zeros(len(candidates), bool)

    report = BalanceReport(frame, inputs.zones, str(plan.period))
    return adjust(Cells.concat(cells), frame, targets, is_fixed, plan.balance, report)


def _from_knowns(knowns: Knowns, layout: Layout) -> list[Targets]:
    counts = knowns.take(knowns.among(SIDES) & ~knowns.is_rate)
    targets = []
    for component, side in SIDES.items():
        given = counts.of(component)
        if side == Side.BIRTHS:
            given = given.with_columns(final_age=NO_AGE)
        elif side == Side.DIED and layout.geometry:
            given = given.with_columns(account=layout.account(layout.sex[given.account], given.final_age))
        given = given.summed("value", "account", "origin", "final_age")
        targets.append(Targets(given.account, side, given.origin, given.value, TargetSource.GIVEN, given.final_age))
    return targets


def _from_constraints(rows: Rows, layout: Layout) -> Targets:
    """A row total is stored with its region as the origin, and a column total as the destination."""
    born, is_row = (rows.age == BORN.id) | (rows.born == 1), rows.destination == ANY
    cohort = np.full(len(rows), ALL.id) if layout.is_aggregate else np.where(born, BORN.id, rows.age)
    side = np.where(is_row, np.where(born, Side.BIRTHS, Side.INITIAL), np.where(rows.died, Side.DIED, Side.SURVIVED))
    region = np.where(is_row, rows.origin, rows.destination)
    age = np.where(is_row, NO_AGE, rows.age) if layout.geometry else NO_AGE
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
