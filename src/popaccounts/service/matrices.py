"""Rebuilds the matrices of a stored run: a period's growth model, and a life table's chances of survival."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from popaccounts.errors import InputError, some
from popaccounts.model.arrays import Floats
from popaccounts.model.codes import Component
from popaccounts.model.knowns import Knowns
from popaccounts.model.projection.base import hold, observe
from popaccounts.model.projection.growth import GrowthModel, growth_matrices
from popaccounts.model.projection.transitions import TRANSITIONS
from popaccounts.model.zones import OTHER_REGIONS
from popaccounts.service.runs import plan_stored
from popaccounts.store.bulk import fetch_columns, fetch_rows
from popaccounts.store.results import fetch_accounts
from popaccounts.store.runs import first_accounts
from popaccounts.store.studies import StoredStudy


def stored_growth_model(
    connection: sa.Connection,
    run: dict[str, Any],
    period: str | None,
    immigration: bool,
    with_cells: Callable[[int], sa.Connection],
) -> GrowthModel:
    """The growth model from one period's accounts, by default the last of history, with or without `immigration`.

    `with_cells` takes the year in which a period starts, and gives the connection that has its cells.
    """
    stored = StoredStudy(connection, run["study_id"])
    plan = plan_stored(stored, json.loads(run["overrides"]), run["scenario"])
    periods = {str(planned.period): planned for planned in plan.periods}
    chosen = periods.get(period or [name for name, own in periods.items() if own.kind == "historical"][-1])
    if chosen is None:
        raise InputError(f"Run {run['run_id']} has no period '{period}'. It has {some(sorted(periods))}.")
    layout = chosen.layout
    if plan.model not in ("cohort", "aggregate"):
        raise InputError("A growth matrix needs a run of the cohort or the aggregate model.")
    if not chosen.scheme.has_every_age:
        raise InputError("A growth matrix needs every age from 0, ending in an open group.")
    start = chosen.period.start
    accounts = fetch_accounts(with_cells(start), run["run_id"], first_accounts(plan)[start], chosen)
    if layout.zones.outside[1:] and (accounts.margins.final[:, layout.zones.numbers[OTHER_REGIONS]]).any():
        raise InputError("A growth matrix needs the destination of every migrant, and in this run some go to the pool.")
    if accounts.births[layout.is_born].any():
        raise InputError("A growth matrix needs births by age of mother.")
    options = replace(chosen.existed, birth_exposure="initial", immigration_base="initial")
    components = [c for c in TRANSITIONS if immigration or c != Component.IMMIGRATION]
    rates = [hold([observe(accounts, c, True, options)], c, "rates", chosen.scheme, options)[0] for c in components]
    return growth_matrices(Knowns.concat(rates), layout, options.fertile_sex)


def stored_survival(connection: sa.Connection, run_id: int, period: str | None, sex: str | None) -> Floats:
    """One life table's chances of survival, (ages, regions, regions).

    Labels are needed only to choose among several.
    """
    query = """
        SELECT account_no, period, sex FROM labelled_accounts
        WHERE run_id = :run AND account_no IN (SELECT account_no FROM life_chances WHERE run_id = :run) ORDER BY 1"""
    tables = fetch_rows(connection, query, run=run_id)
    if not tables:
        raise InputError(f"Run {run_id} has no life table. Run it with --set life_table.method=rates.")
    for name, label in (("period", period), ("sex", sex)):
        labels = list(dict.fromkeys(table[name] for table in tables))
        if label not in labels and (label is not None or len(labels) > 1):
            raise InputError(f"Say which life table with a {name} of the run: {some(labels, 25)}.")
        tables = [table for table in tables if label in (None, table[name])]
    query = """
        SELECT origin_no, survival FROM life_chances WHERE run_id = :run AND account_no = :account
        ORDER BY age_id, origin_no, destination_no"""
    columns = fetch_columns(connection, query, run=run_id, account=tables[0]["account_no"])
    regions = int(columns["origin_no"].max())
    return columns["survival"].reshape(-1, regions, regions)
