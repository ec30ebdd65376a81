"""Reads what a run stored, one account at a time, and names it in words."""

from functools import cache
from typing import Any

import sqlalchemy as sa

from popaccounts.model.ages import ALL, BORN, NO_AGE, Age
from popaccounts.model.codes import EXTERNAL
from popaccounts.store.bulk import fetch_rows

Row = dict[str, Any]


class Ledger:
    def __init__(self, connection: sa.Connection, run: Row) -> None:
        self._connection, self.run = connection, run
        self.rows = cache(self._rows)
        regions = fetch_rows(connection, "SELECT * FROM regions WHERE study_id = :id", id=run["study_id"])
        self.zones = {row["region_no"]: row["code"] for row in regions}
        self.accounts = {row["account_no"]: row for row in self.rows("labelled_accounts")}

    def _rows(self, table: str, **equal: Any) -> list[Row]:
        """The run's rows of a table or view that have these values."""
        conditions = "".join(f" AND {name} = :{name}" for name in equal)
        query = f"SELECT * FROM {table} WHERE run_id = :run_id{conditions}"
        return fetch_rows(self._connection, query, run_id=self.run["run_id"], **equal)

    def options(self, account: int, state: int) -> Row:
        return self.rows("period_options", start_year=self.accounts[account]["start_year"], initial_state_id=state)[0]

    def last_iteration(self, account: int, stage: str | None = None) -> int:
        kept = self.rows("iterations", account_no=account)
        return max(row["iteration"] for row in kept if stage in (None, row["stage"]))

    def cells(self, account: int, iteration: int, **equal: int) -> list[Row]:
        if iteration == self.last_iteration(account):
            rows = [row | {"iteration": iteration} for row in self.rows("cells", account_no=account)]
        else:
            rows = self.rows("iteration_cells", account_no=account, iteration=iteration)
        return having(rows, **equal)

    def knowns(self, account: int, component: int, **equal: Any) -> list[Row]:
        return having(self.rows("knowns", account_no=account, component_id=int(component)), **equal)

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


def having(rows: list[Row], **equal: Any) -> list[Row]:
    return [row for row in rows if all(row[name] == value for name, value in equal.items())]


def home_of(row: Row) -> int:
    """The region that a flow is measured against: its origin, or for immigrants its destination."""
    return row["origin_no"] or row["destination_no"]
