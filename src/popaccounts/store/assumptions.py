"""The rows that record what a projection assumes: its changes with their factors, and its control totals."""

from typing import Any

import numpy as np
import sqlalchemy as sa

from popaccounts.model.layout import Layout
from popaccounts.model.plan import Plan
from popaccounts.model.projection.control import Controlling
from popaccounts.model.projection.scenarios import Change
from popaccounts.store import schema


def assumption_rows(plan: Plan) -> dict[sa.Table, list[dict[str, Any]]]:
    """By table, without the run's id. Changes are numbered from 1."""
    tables = schema.changes, schema.change_scopes, schema.change_factors, schema.change_targets, schema.target_steps
    rows: dict[sa.Table, list[dict[str, Any]]] = {table: [] for table in tables}
    projected = [planned for planned in plan.periods if planned.kind == "projected"]
    for number, change in enumerate(plan.changes, 1):
        key: dict[str, Any] = {"change_no": number}
        about = {"component_id": int(change.component), "is_of_scenario": change.scenario is not None}
        rows[schema.changes].append(key | about | {"description": change.description})
        rows[schema.change_scopes] += [
            key | {"dimension": dimension, "member": member}
            for dimension, members in _scope(change, projected[0].layout).items()
            for member in np.unique(members).tolist()
        ]
        rows[schema.change_factors] += [
            key | {"start_year": period.start, "factor": factor}
            for period, factor in change.factors([planned.period for planned in projected]).items()
        ]
        rows[schema.target_steps] += [
            key | {"start_year": period.start, "wanted": own.wanted, "reached": own.reached, "is_scaled": own.is_scaled}
            for period, own in change.steps.items()
        ]
        if (target := change.target) and change.steps:
            rows[schema.change_targets].append(
                key
                | {"indicator": target.indicator, "sex_id": int(target.sex), "target": target.value}
                | {"base_year": target.base.start, "start_year": target.line.start, "end_year": target.line.end}
                | {"base_value": next(iter(change.steps.values())).base_value}
            )
    rows[schema.control_totals] = [
        {"start_year": planned.period.start, "total_no": number, "group_no": total.group_no, "sex_id": int(total.sex)}
        | {"age_lower": total.ages.lower, "age_upper": total.ages.upper, "people": total.people}
        for planned in projected
        for stage in planned.stages
        if isinstance(stage, Controlling)
        for number, total in enumerate(stage.totals, 1)
    ]
    return rows


def _scope(change: Change, layout: Layout) -> dict[str, Any]:
    """What the change applies to, by dimension. It has destinations only if it is limited to some."""
    return {
        "component": change.components,
        "sex": layout.sex[change.accounts],
        "cohort": layout.cohort[change.accounts],
        "region": np.flatnonzero(change.regions[layout.zones.inside]) + 1,
        "destination": [] if change.destinations.all() else np.flatnonzero(change.destinations),
    }
