"""Creates, finds and ends runs."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from popaccounts.errors import InputError, suggest
from popaccounts.model.ages import ALL, Age
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.zones import Zones
from popaccounts.store import schema
from popaccounts.store.bulk import fetch_rows, insert_rows, now
from popaccounts.store.checksums import Owner, checksummed

# Every command finds a run here, and those that only read should not wait for the code that plans one.
if TYPE_CHECKING:
    from popaccounts.store.studies import StoredStudy
    from popaccounts.study.planning.plan import RunPlan


def first_accounts(plan: RunPlan) -> dict[int, int]:
    """The number of each period's first account, by start year. Numbers follow the calendar."""
    firsts, number = {}, 0
    for period in sorted(plan.periods, key=lambda period: period.period):
        firsts[period.period.start] = number
        number += period.layout.shape[0]
    return firsts


def summed_accounts(connection: sa.Connection, run_id: int) -> dict[int, range]:
    """The accounts of each period of a stored run that keeps only its totals, by start year and in that order."""
    query = """
        SELECT start_year, min(account_no) AS first_no, max(account_no) AS last_no
        FROM accounts JOIN summed_periods USING (run_id, start_year) WHERE run_id = :run GROUP BY 1 ORDER BY 1"""
    rows = fetch_rows(connection, query, run=run_id)
    return {row["start_year"]: range(row["first_no"], row["last_no"] + 1) for row in rows}


def summed_periods(connection: sa.Connection, run_id: int) -> dict[str, int]:
    """The start year of each period of a stored run that keeps only its totals, by label and in order."""
    query = "SELECT period, start_year FROM summed_periods WHERE run_id = :run ORDER BY start_year"
    return {row["period"]: row["start_year"] for row in fetch_rows(connection, query, run=run_id)}


def create_run(
    connection: sa.Connection,
    study: StoredStudy,
    plan: RunPlan,
    name: str,
    overrides: Mapping[str, Any],
    notes: list[str],
) -> int:
    """Record a run and its plan, in one transaction. `notes` are those on how its files were read."""
    with checksummed(connection) as checksums:
        run_id: int = connection.execute(sa.select(schema.run_ids.next_value())).scalar_one()
        connection.execute(
            schema.runs.insert().values(
                run_id=run_id,
                study_id=study.study_id,
                name=name,
                model=plan.model,
                scenario=plan.scenario,
                status="running",
                steps=0,
                settings=settings_json(plan),
                overrides=json.dumps(overrides),
                history=plan.settings.history,
                version=version("popaccounts"),
                started_at=now(),
            )
        )
        checksums.begin(Owner("run_id", run_id))
        checksums.go_on_with(Owner("study_id", study.study_id))
        _add_outside_zones(connection, study.study_id, run_id, plan.periods[0].layout.zones)
        for table, rows in plan_rows(study, plan, notes).items():
            insert_rows(connection, table, [{"run_id": run_id} | row for row in rows])
    return run_id


def _add_outside_zones(connection: sa.Connection, study_id: int, run_id: int, zones: Zones) -> None:
    """A study gets the labels of `pool` and `adjustment` with the first run that needs them."""
    if not (outside := zones.outside[1:]):
        return
    query = "SELECT region_no FROM regions WHERE study_id = :id AND region_no < :first"
    present = {row["region_no"] for row in fetch_rows(connection, query, id=study_id, first=EXTERNAL)}
    labels = [{"study_id": study_id, "region_no": z.stored_as, "code": z.code, "name": z.name} for z in outside]
    insert_rows(connection, schema.regions, [row for row in labels if row["region_no"] not in present])
    insert_rows(connection, schema.run_zones, [{"run_id": run_id, "region_no": zone.stored_as} for zone in outside])


def settings_json(plan: RunPlan) -> str:
    """All of a plan's settings, defaults included, as the JSON that is stored with a run."""
    return plan.settings.model_dump_json(by_alias=True, exclude_unset=False)


def plan_rows(study: StoredStudy, plan: RunPlan, notes: list[str]) -> dict[sa.Table, list[dict[str, Any]]]:
    """The rows that record a plan, by table, without the run's id. Parents come before their children."""
    from popaccounts.reading.doubts import assumptions, doubts_among
    from popaccounts.store.assumptions import assumption_rows

    ages = {ALL} | {age for p in plan.periods for c in p.layout.cohorts for age in (c, c.after(p.layout.years))}
    first_year = min(planned.period.start for planned in plan.periods)
    rows: dict[sa.Table, list[dict[str, Any]]] = {
        schema.notes: [{"note_no": n, "message": text} for n, text in enumerate(assumptions(notes) + plan.notes, 1)],
        schema.cohorts: [_cohort_row(age) for age in sorted(ages)],
        schema.run_states: _state_rows(plan),
        schema.periods: [],
        # A resumed run no longer has the files, so what was doubted of them is written at once.
        schema.findings: [
            {"start_year": first_year, "account_no": None, "region_no": None, "kind": kind, "message": message}
            for kind, message, *_ in doubts_among(notes)
        ],
        schema.period_options: [],
        schema.accounts: [],
        schema.age_shares: [],
        schema.projection_bases: [],
        schema.projection_pasts: [],
        schema.coefficients: [],
        schema.stated_years_lived: [
            {"age_id": age.id, "years_lived": years} for age, years in plan.settings.life_table.years_by_age.items()
        ],
        schema.ensemble_areas: [
            {"area_no": number, "level": own.level, "area": own.area}
            for number, own in enumerate(plan.ensemble.areas if plan.ensemble else ())
        ],
    }
    firsts = first_accounts(plan)
    for planned in plan.periods:
        period, layout = planned.period, planned.layout
        key: dict[str, Any] = {"start_year": period.start}
        rows[schema.periods].append(key | {"end_year": period.end, "label": str(period), "kind": planned.kind})
        rows[schema.period_options] += [
            key | asdict(options) | {"initial_state_id": state}
            for state, options in enumerate((planned.existed, planned.born))
        ]
        accounts = zip(layout.sex.tolist(), layout.cohort.tolist(), layout.final_age.tolist(), strict=True)
        rows[schema.accounts] += [
            key | {"account_no": number, "sex_id": sex, "cohort_id": cohort, "final_age_id": final_age}
            for number, (sex, cohort, final_age) in enumerate(accounts, firsts[period.start])
        ]
        rows[schema.projection_bases] += [
            key | {"component_id": int(held.component), "base_start_year": base.start}
            for held in planned.held
            for base in held.base
        ]
        rows[schema.projection_pasts] += [
            key | {"component_id": int(held.component), "past_start_year": past.start, "is_for_trend": is_for_trend}
            for held in planned.held
            for is_for_trend, periods in ((True, held.trend_over), (False, held.smoothed_with or ()))
            for past in periods
        ]
        rows[schema.coefficients] += [key | row for row in planned.scheme.coefficients()]
        rows[schema.age_shares] += [
            key
            | {
                "component_id": int(feed.use.component),
                "source_no": study.source_numbers[feed.use.table],
                "source_start_year": feed.use.period.start,
                "source_end_year": feed.use.period.end,
                "source_age_id": share.age.id,
                "source_state_id": int(share.marked_born),
                "source_triangle_id": int(share.triangle),
                "cohort_id": share.cohort.id,
                "final_age_id": share.final_age,
                "initial_state_id": int(share.born),
                "share": float(share.share),
                "share_no": number if share.spread else None,
            }
            for feed in planned.feeds
            for number, share in enumerate(feed.shares, feed.first_share)
            if share.cohort is not None
        ]
    return rows | assumption_rows(plan)


def _state_rows(plan: RunPlan) -> list[dict[str, Any]]:
    name, states = plan.settings.states.name, plan.periods[0].layout.zones.states
    row = {"name": name, "born_into_no": states.born_into, "barred_age": states.age_at}
    return [row] if name or states.born_into or states.bars else []


def _cohort_row(age: Age) -> dict[str, Any]:
    return {"age_id": age.id, "label": str(age), "age_from": age.first, "age_to": age.last}


def find_run(connection: sa.Connection, run: int | str | None, status: str | None = "complete") -> dict[str, Any]:
    """The run with this id, else the latest of this name, else the latest. It must have `status`."""
    runs = fetch_rows(connection, "SELECT * FROM runs WHERE status <> 'deleted' ORDER BY run_id DESC")
    named = runs
    if run is not None:
        named = [row for row in runs if str(row["run_id"]) == str(run)] or [r for r in runs if r["name"] == run]
        if not named:
            hint = suggest(str(run), (row["name"] for row in runs))
            raise InputError(f"There is no run '{run}'. {hint}'popaccounts runs' lists them.")
    if fitting := [row for row in named if status in (None, row["status"])]:
        return fitting[0]
    wanted = "interrupted" if status == "running" else status
    if run is None:
        raise InputError(f"The database has no {wanted} run. 'popaccounts runs' lists them.")
    found = named[0]
    remedy = f" 'popaccounts resume --run {found['run_id']}' finishes it." * (found["status"] == "running")
    raise InputError(f"Run '{run}' is not {wanted}: its status is {found['status']}.{remedy}")
