"""Puts whole people in place of the stored cells of some runs, for an export to read."""

from collections.abc import Sequence

import numpy as np
import sqlalchemy as sa

from popaccounts.errors import InputError
from popaccounts.model.accounts import CELL_KEY, Cells
from popaccounts.model.codes import EXTERNAL
from popaccounts.model.region_sums import RegionSums, region_sums
from popaccounts.model.whole_cells import PeriodCells, whole_cells
from popaccounts.model.zones import OUTSIDE_ZONES, Shape, Zones
from popaccounts.store import schema
from popaccounts.store.bulk import STORED_AS, fetch_columns, fetch_rows
from popaccounts.store.runs import summed_periods
from popaccounts.store.stand_ins import StandIns

ROUNDED = (
    "This export is rounded to whole people: each cell, and each row and column sum of an account, goes up or down by "
    "less than one. Populations and components of growth are sums of the rounded cells. Exposures, vital rates, births "
    "by mother, life tables and the records of the calculation are not rounded."
)


def use_whole_people(connection: sa.Connection, run_ids: Sequence[int]) -> None:
    """Make the connection's public views show these runs in whole people, with a note that says so."""
    for run_id in run_ids:
        if summed_periods(connection, run_id):
            raise InputError(
                f'Whole people are made by rounding cells, and run {run_id} has history = "totals", which stores none '
                'for projected periods. Leave out --whole-people, or run it again with history = "regions".'
            )
    stand_ins = StandIns(connection)
    for run_id in run_ids:
        missed = _round_run(connection, stand_ins, run_id)
        stand_ins.note(run_id, ROUNDED)
        if missed:
            message = (
                "of the stocks that open a period are rounded otherwise than the same people at the last one's end."
            )
            stand_ins.note(run_id, f"{missed:,} {message}")
    stand_ins.take_over()


def _round_run(connection: sa.Connection, stand_ins: StandIns, run_id: int) -> int:
    """Returns how many stocks could not be carried from one period to the next as they were rounded."""
    query = f"""SELECT count(*) AS regions FROM regions g JOIN runs u ON u.study_id = g.study_id
               WHERE u.run_id = :run AND g.region_no > {EXTERNAL}"""
    zones = Zones(Zones.numbered(fetch_rows(connection, query, run=run_id)[0]["regions"]).regions, OUTSIDE_ZONES)
    query = """SELECT start_year, end_year, min(account_no) AS first_no, max(account_no) AS last_no
               FROM labelled_accounts WHERE run_id = :run AND model <> 'life_table' GROUP BY 1, 2 ORDER BY 1"""
    earlier, ended, missed = None, None, 0
    for span in fetch_rows(connection, query, run=run_id):
        first = span["first_no"]
        period = _read_period(connection, zones, run_id, first, span["last_no"])
        people, unmet = whole_cells(period, earlier if ended == span["start_year"] else None)
        earlier, ended, missed = (period, people), span["end_year"], missed + unmet

        cells, shape = period.cells.with_columns(people=people).take(people != 0), Shape(len(period.sex), zones)
        sums = RegionSums(*shape.entries(), *map(shape.in_regions, region_sums([cells], shape)))
        cells = cells.with_columns(origin=zones.stored(cells.origin), destination=zones.stored(cells.destination))
        for table, rows in ((schema.cells, cells), (schema.region_sums, sums)):
            stand_ins.add(table, rows.columns() | {"run_id": run_id, "account": rows.account + first})
    return missed


def _read_period(connection: sa.Connection, zones: Zones, run_id: int, first: int, last: int) -> PeriodCells:
    """The accounts from `first` to `last`, numbered from 0. The fixed order makes the rounding the same each time."""
    chosen, bounds = "run_id = :run AND account_no BETWEEN :first AND :last", {"first": first, "last": last}
    query = f"SELECT sex_id, cohort_id, final_age_id FROM accounts WHERE {chosen} ORDER BY account_no"
    accounts = fetch_columns(connection, query, run=run_id, **bounds)
    query = f"SELECT * FROM cells WHERE {chosen} ORDER BY {', '.join(STORED_AS[name] for name in CELL_KEY)}"
    stored = fetch_columns(connection, query, run=run_id, **bounds)
    cells = Cells(**{name: stored[STORED_AS.get(name, name)] for name in Cells.__dataclass_fields__})
    cells = cells.with_columns(
        account=cells.account - first,
        born=cells.born.astype(np.bool_),
        died=cells.died.astype(np.bool_),
        origin=zones.from_stored(cells.origin),
        destination=zones.from_stored(cells.destination),
    )
    return PeriodCells(cells, zones, *accounts.values())
