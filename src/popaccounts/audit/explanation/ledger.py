"""Reads what a run stored, one account at a time, and names it in words."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import sqlalchemy as sa

from popaccounts.model.ages import ALL, BORN, NO_AGE, Age
from popaccounts.model.arrays import Array, Flags
from popaccounts.model.codes import EXTERNAL
from popaccounts.store.bulk import fetch_columns, fetch_rows

Row = dict[str, Any]


class Ledger:
    def __init__(self, connection: sa.Connection, run: Row) -> None:
        self._connection, self.run = connection, run
        self.rows: Callable[..., list[Row]] = cache(partial(self._read, fetch_rows))
        # An account may have very many cells, of which only a few become rows.
        self._columns = cache(partial(self._read, fetch_columns))
        regions = fetch_rows(connection, "SELECT * FROM regions WHERE study_id = :id", id=run["study_id"])
        self.zones = {row["region_no"]: row["code"] for row in regions}
        self.accounts = {row["account_no"]: row for row in self.rows("labelled_accounts")}

    def _read(self, fetch: Callable[..., Any], table: str, **equal: Any) -> Any:
        """The run's rows of a table or view that have these values."""
        conditions = "".join(f" AND {name} = :{name}" for name in equal)
        query = f"SELECT * FROM {table} WHERE run_id = :run_id{conditions}"
        return fetch(self._connection, query, run_id=self.run["run_id"], **equal)

    def options(self, account: int, state: int) -> Row:
        return self.rows("period_options", start_year=self.accounts[account]["start_year"], initial_state_id=state)[0]

    def last_iteration(self, account: int, stage: str | None = None) -> int:
        kept = self.rows("iterations", account_no=account)
        return max(row["iteration"] for row in kept if stage in (None, row["stage"]))

    def cells(self, account: int, iteration: int, touching: int | None = None, **equal: int) -> list[Row]:
        """`touching` keeps the cells that start or end in a region."""
        if iteration == self.last_iteration(account):
            columns = self._columns("cells", account_no=account)
        else:
            columns = self._columns("iteration_cells", account_no=account, iteration=iteration)
        near = touching is None or (columns["origin_no"] == touching) | (columns["destination_no"] == touching)
        return [row | {"iteration": iteration} for row in _chosen(columns, near, equal)]

    def knowns(self, account: int, component: int, **equal: Any) -> list[Row]:
        return _chosen(self._columns("knowns", account_no=account), True, equal | {"component_id": int(component)})

    def operands(self, account: int, state: int, region: int) -> Row | None:
        """Those of the model's last iteration."""
        rows = self.rows("operands", account_no=account, iteration=self.last_iteration(account, "model"))
        return next(iter(having(rows, initial_state_id=state, region_no=region)), None)

    def sibling(self, account: int, cohort_id: int) -> int:
        """The account of another cohort in the same period and sex."""
        own = self.accounts[account]
        key = {"start_year": own["start_year"], "sex_id": own["sex_id"], "cohort_id": cohort_id}
        return having(list(self.accounts.values()), **key)[0]["account_no"]

    def alongside(self, account: int) -> list[int]:
        """The accounts of the same period and sex."""
        key = {name: self.accounts[account][name] for name in ("start_year", "sex_id")}
        return sorted(row["account_no"] for row in having(list(self.accounts.values()), **key))

    @property
    def by_age_group(self) -> bool:
        return self.run["model"] == "age_group"

    def is_aggregate(self, account: int) -> bool:
        return self.accounts[account]["cohort_id"] == ALL.id

    def own_state(self, account: int) -> int:
        """The initial state under which an account's deaths and stocks are filed."""
        return int(self.accounts[account]["cohort_id"] == BORN.id)

    def label(self, account: int) -> str:
        own = self.accounts[account]
        return ", ".join(part for part in (own["period"], own["sex"], own["cohort"]) if part != "all")

    def cell_name(self, cell: Row) -> str:
        origin, destination = (self.zones[cell[end]] for end in ("origin_no", "destination_no"))
        start, end = "born" if cell["initial_state_id"] else "existed", "died" if cell["final_state_id"] else "survived"
        mother, age = (cell[key] != NO_AGE and Age.from_id(cell[key]) for key in ("mother_age_id", "final_age_id"))
        return (
            f"{start} in {origin}{f' to mothers of {mother}' if mother else ''}, "
            f"{end} in {destination}{f' at {age}' if age else ''} ({self.label(cell['account_no'])})"
        )

    def notation(self, cell: Row) -> str:
        """As in the 1981 manual: e exist, b born, s survive, d die, and R the rest of the world."""
        origin, destination = (
            "R" if cell[end] == EXTERNAL else self.zones[cell[end]] for end in ("origin_no", "destination_no")
        )
        return f"K[{'eb'[cell['initial_state_id']]}({origin}) {'sd'[cell['final_state_id']]}({destination})]"


def _chosen(columns: dict[str, Array], wanted: Flags | bool, equal: dict[str, Any]) -> list[Row]:
    keep = np.ones(len(columns["account_no"]), bool) & wanted
    for name, value in equal.items():
        keep &= columns[name] == value
    values = zip(*(column[keep].tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]


def having(rows: list[Row], **equal: Any) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in equal.items())]


def home_of(row: Row) -> int:
    """The region that a flow is measured against: its origin, or for immigrants its destination."""
    return row["origin_no"] or row["destination_no"]
