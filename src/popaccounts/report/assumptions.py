"""Each change to a projection with its factor in each period, for a study that was solved in memory."""

from datetime import date

import pyarrow as pa

from popaccounts.model.plan import Plan

COLUMNS = pa.schema(
    {
        "period": pa.string(),
        "assumption_no": pa.int32(),
        "assumption": pa.string(),
        "component": pa.string(),
        "is_of_scenario": pa.bool_(),
        "factor": pa.float64(),
        "indicator": pa.string(),
        "base_value": pa.float64(),
        "wanted": pa.float64(),
        "reached": pa.float64(),
        "period_kind": pa.string(),
        "start_year": pa.int32(),
        "end_year": pa.int32(),
        "start_date": pa.date32(),
        "end_date": pa.date32(),
    }
)


def assumptions_of(plan: Plan) -> pa.Table:
    """As in `v_assumptions`."""
    periods, rows = [planned.period for planned in plan.periods if planned.kind == "projected"], []
    for number, change in enumerate(plan.changes, 1):
        about = number, change.description, change.component.label, change.scenario is not None
        for period, factor in change.factors(periods).items():
            aim: tuple[object, ...] = (None,) * 4
            if change.target:
                step = change.steps[period]
                aim = change.target.indicator, step.base_value, step.wanted, step.reached
            span = "projected", *period, *(date(year, 1, 1) for year in period)
            rows.append(dict(zip(COLUMNS.names, (str(period), *about, factor, *aim, *span), strict=True)))
    return pa.Table.from_pylist(rows, COLUMNS)
