"""Reads the part of the accounts matrix that is about one place, and the explanation of one of its cells."""

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import sqlalchemy as sa

from popaccounts.audit.explanation.request import CellRequest, explain_cell
from popaccounts.errors import InputError
from popaccounts.model.codes import EXTERNAL, POOL
from popaccounts.report.page.contents import CELL
from popaccounts.report.page.detail import Focus
from popaccounts.report.page.encoding import encode
from popaccounts.report.server.reader import Served
from popaccounts.store.bulk import fetch, fetch_rows

MOST_REGIONS = 20
"""As many as the heat map shows."""
LEVELS = 3
"""How far a tree is opened by one request. The page asks for more as the reader goes down."""

ACCOUNTS = "run_id = :run_id AND start_year = :start AND sex = coalesce(CAST(:sex AS TEXT), sex)"


def matrix_of(
    connection: sa.Connection,
    served: Served,
    focus: Focus,
    start: int,
    sex: str | None,
    cohort: str | None,
    also: str | None,
) -> dict[str, Any]:
    """Return a place's busiest regions, `ranked`, and the `tables` of the cells among them and of their totals.

    The outside zones and the region `also` are among them. Beside its `people`, a row has those `of_cohort`.
    """
    account = {"run_id": served.run["run_id"], "start": start, "sex": sex}
    ranked = _busiest(connection, account, focus)
    codes = list(dict.fromkeys([*ranked, *(zone["code"] for zone in served.data["outside"]), *filter(None, [also])]))

    def table(view: str, keys: str, condition: str = "TRUE", **labels: str) -> pa.Table:
        grouping = ", ".join(keys.split())
        query = f"""
            SELECT {grouping}, sum(people) AS people, sum(people) FILTER (WHERE cohort = :cohort) AS of_cohort
            FROM {view} WHERE {ACCOUNTS} AND {condition} GROUP BY {grouping}"""
        return fetch(connection, query, **account, **labels, cohort=cohort or "")

    def margin(view: str, state: str) -> pa.Table:
        # A few regions' totals take as long to sum as all, so all are kept for the next change of place.
        question, totals = served.margins.get(view, (None, None))
        if totals is None or question != (start, sex, cohort):
            totals = table(view, f"start_year sex {state} region")
            served.margins[view] = (start, sex, cohort), totals
        return totals.filter(pc.is_in(totals["region"].cast(pa.string()), pa.array(codes)))

    zones = {f"zone{number}": code for number, code in enumerate(codes)}
    listed = ", ".join(f":{name}" for name in zones)
    tables = {
        "cells": table("v_cells", f"{CELL} method", f"origin IN ({listed}) AND destination IN ({listed})", **zones),
        "rows": margin("v_row_sums", "initial_state"),
        "columns": margin("v_column_sums", "final_state"),
    }
    return {"ranked": ranked, "tables": {name: encode(found) for name, found in tables.items()}}


def _busiest(connection: sa.Connection, account: dict[str, Any], focus: Focus) -> list[str]:
    """A region and then its largest partners, or those of a larger place's regions that have most migrants."""
    own = "SELECT region_no FROM areas WHERE run_id = :run_id AND level = :level AND area = :area"
    is_region = focus.level == "region"
    query = f"""
        WITH moves AS (
            SELECT origin_no, destination_no, sum(people) AS people FROM cells
            WHERE run_id = :run_id AND account_no IN (SELECT account_no FROM labelled_accounts WHERE {ACCOUNTS})
                AND origin_no <> destination_no AND (origin_no > {EXTERNAL} OR origin_no = {POOL})
                AND (destination_no > {EXTERNAL} OR destination_no = {POOL})
                {f"AND (origin_no = ({own}) OR destination_no = ({own}))" * is_region}
            GROUP BY origin_no, destination_no),
        ends AS (SELECT origin_no AS region_no, people FROM moves UNION ALL SELECT destination_no, people FROM moves)
        SELECT r.area FROM areas r LEFT JOIN ends e ON e.region_no = r.region_no
        WHERE r.run_id = :run_id AND r.level = 'region' {f"AND r.region_no IN ({own})" * (not is_region)}
        GROUP BY r.area, r.region_no
        ORDER BY r.area = :area DESC, coalesce(sum(e.people), 0) DESC, r.region_no LIMIT {MOST_REGIONS}"""
    return [row["area"] for row in fetch_rows(connection, query, **account, level=focus.level, area=focus.area)]


def explanation_of(
    connection: sa.Connection, served: Served, cell: dict[str, Any], path: Sequence[str]
) -> dict[str, Any]:
    """Return the `parts` of a cell by sex and cohort, the one that is `explained`, and its `tree` from `path` down.

    `cell` has the start year, the states and the zones. If its sex or cohort is None, the largest part is explained.
    """
    same = {name: cell[name] for name in ("start_year", "initial_state", "origin", "final_state", "destination")}
    query = f"""
        SELECT period, sex, cohort, sum(people) AS people FROM v_cells
        WHERE run_id = :run_id AND {" AND ".join(f"{name} = :{name}" for name in same)}
        GROUP BY period, sex, cohort ORDER BY sex, min(age_from), cohort"""
    run, recomputed = served.run, served.recomputed
    parts = fetch_rows(
        recomputed.with_rows(connection, "v_cells", cell["start_year"]), query, run_id=run["run_id"], **same
    )
    fitting = [
        part for part in parts if cell["sex"] in (None, part["sex"]) and cell["cohort"] in (None, part["cohort"])
    ]
    if not fitting:
        raise InputError("Nobody is in this cell, so there is nothing to explain.")
    part = max(fitting, key=lambda part: abs(part["people"]))
    account = part["period"], part["sex"], part["cohort"]
    request = CellRequest(cell["origin"], cell["destination"], cell["final_state"], *account, cell["initial_state"])
    return {"parts": parts, "explained": part, "tree": explain_cell(connection, run, request, LEVELS, path, recomputed)}
