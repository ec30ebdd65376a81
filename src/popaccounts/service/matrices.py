"""Rebuilds the growth model of a stored period."""

import json
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from popaccounts.errors import InputError, some
from popaccounts.model.codes import FLOWS, Component
from popaccounts.model.knowns import Knowns
from popaccounts.model.projection.base import hold, observe
from popaccounts.model.projection.growth import GrowthModel, growth_model
from popaccounts.service.runs import plan_stored
from popaccounts.store.results import load_accounts
from popaccounts.store.runs import first_accounts
from popaccounts.store.studies import StoredStudy


def stored_growth_model(
    connection: sa.Connection, run: dict[str, Any], period: str | None, immigration: bool
) -> GrowthModel:
    stored = StoredStudy(connection, run["study_id"])
    plan = plan_stored(stored, json.loads(run["overrides"]), run["scenario"])
    periods = {str(planned.period): planned for planned in plan.periods}
    chosen = periods.get(period or [name for name, own in periods.items() if own.kind == "historical"][-1])
    if chosen is None:
        raise InputError(f"Run {run['run_id']} has no period '{period}'. It has {some(sorted(periods))}.")
    layout = chosen.layout
    if plan.model not in ("cohort", "aggregate"):
        raise InputError("A growth matrix needs a run of the cohort or the aggregate model.")
    if not layout.is_aggregate and (layout.existing[0].lower or not layout.existing[-1].is_open):
        raise InputError("A growth matrix needs every age from 0, ending in an open group.")
    accounts = load_accounts(connection, run["run_id"], first_accounts(plan)[chosen.period.start], chosen)
    if accounts.births[layout.is_born].any():
        raise InputError("A growth matrix needs births by age of mother.")
    options = replace(chosen.existed, birth_exposure="initial", immigration_base="initial")
    components = [
        c for c in (*FLOWS, Component.DYING_CELLS, Component.BIRTHS) if immigration or c != Component.IMMIGRATION
    ]
    rates = [hold([observe(accounts, c, "rates", options)], c, "rates", layout, options)[0] for c in components]
    return growth_model(Knowns.concat(rates), layout, stored.zones, options.fertile_sex)
