"""Reads what a run stored, and names its accounts and cells in words.

An explanation visits a few accounts of what may be a very large run. The ledger fetches an account's rows when they
are first needed, and keeps them. It also answers what kind of account each is, so that the rules need not know how
that is recorded.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import sqlalchemy as sa

from popaccounts.audit.recomputing import Recomputed
from popaccounts.model.ages import ALL, BORN, NO_AGE, Age
from popaccounts.model.arrays import Array, Flags
from popaccounts.model.codes import EXTERNAL, Code, Component, InitialState, Method
from popaccounts.reading.parsing.scaling import multiplied
from popaccounts.store.bulk import fetch_columns, fetch_rows
from popaccounts.study.region_names import with_name

Row = dict[str, Any]
"""A row of a table or view, by column name."""
FEW_ROUTES = 2_000
"""The rows of this many routes between zones are read in about the time that it takes to plan one query."""


class Ledger:
    """The stored rows of one run. `run` is its row of the table `runs`.

    `rows(table, **equal)` returns the run's rows of any table or view that have the given values. `zones` gives each
    region's code by its number, and `accounts` each account's labels by its number. Where an account's
    period keeps only totals, its cells and known values are read from `recomputed`.
    """

    def __init__(self, connection: sa.Connection, run: Row, recomputed: Recomputed | None = None) -> None:
        self._connection, self.run, self._recomputed = connection, run, recomputed or Recomputed(run)
        self._fetched = cache(self._fetch)
        self.rows: Callable[..., list[Row]] = cache(self._rows)
        # An account may have very many cells, of which only a few become rows.
        self.columns: Callable[..., dict[str, Array]] = cache(self._columns)
        regions = fetch_rows(connection, "SELECT * FROM regions WHERE study_id = :id", id=run["study_id"])
        self.zones = {row["region_no"]: row["code"] for row in regions}
        self.names = {row["code"]: row["name"] for row in regions}
        self.places = {
            row["region_no"]: with_name(row["code"], row["name"] if row["region_no"] > EXTERNAL else None)
            for row in regions
        }
        """Each zone as an explanation words it, by its number: the code, and beside it a region's name."""
        self.accounts = {row["account_no"]: row for row in self._fetch(fetch_rows, "labelled_accounts")}

    def _rows(self, table: str, **equal: Any) -> list[Row]:
        return having(self._fetched(fetch_rows, table, **self._for_the_database(equal)), **equal)

    def _columns(self, table: str, **equal: Any) -> dict[str, Array]:
        columns = self._fetched(fetch_columns, table, **self._for_the_database(equal))
        keep = _matching(columns, equal)
        return {name: column[keep] for name, column in columns.items()}

    def _for_the_database(self, equal: dict[str, Any]) -> dict[str, Any]:
        """The conditions that are worth a query of their own. A small run, or a small account, is read whole."""
        routes = len(self.zones) ** 2
        # Where only totals are kept, the account says which period to compute again.
        if routes * len(self.accounts) <= FEW_ROUTES and self.run["history"] != "totals":
            return {}
        return {"account_no": equal["account_no"]} if routes <= FEW_ROUTES and "account_no" in equal else equal

    def _fetch(self, fetch: Callable[..., Any], table: str, **equal: Any) -> Any:
        """The run's rows of a table or view that have these values."""
        conditions = "".join(f" AND {name} = :{name}" for name in equal)
        query = f"SELECT * FROM {table} WHERE run_id = :run_id{conditions}"
        # A driver may send a member of an enum by its name.
        values = {name: value.value if isinstance(value, Code) else value for name, value in equal.items()}
        connection = self._connection
        if "account_no" in equal:
            connection = self._recomputed.with_rows(connection, table, self.accounts[equal["account_no"]]["start_year"])
        return fetch(connection, query, run_id=self.run["run_id"], **values)

    def options(self, account: int, state: int) -> Row:
        """Returns the method's settings for this account's period and this initial state."""
        return self.rows("period_options", start_year=self.accounts[account]["start_year"], initial_state_id=state)[0]

    def last_iteration(self, account: int, stage: str | None = None) -> int:
        """Returns the number of an account's last iteration, or of its last in the stage "model" or "balance"."""
        kept = self.rows("iterations", account_no=account)
        return max(row["iteration"] for row in kept if stage in (None, row["stage"]))

    def cells(self, account: int, iteration: int, touching: int | None = None, **equal: int) -> list[Row]:
        """Returns an account's cells in one iteration that have the values in `equal`.

        With `touching`, only the cells that start or end in that region are returned.
        """
        if iteration == self.last_iteration(account):
            columns = self.columns("cells", account_no=account)
        else:
            columns = self.columns("iteration_cells", account_no=account, iteration=iteration)
        near = touching is None or (columns["origin_no"] == touching) | (columns["destination_no"] == touching)
        return [row | {"iteration": iteration} for row in _chosen(columns, near, equal)]

    def history(self, account: int, **equal: int) -> list[Row]:
        """Returns an account's cells that have the values in `equal`, in every iteration that was kept."""
        return _chosen(self.columns("iteration_cells", account_no=account, **equal), True, {})

    def knowns(self, account: int, component: int, **equal: Any) -> list[Row]:
        """Returns an account's known values of one component that have the values in `equal`."""
        table = "known_values" if component == Component.MIGRATION else "knowns"
        return _chosen(self.columns(table, account_no=account), True, equal | {"component_id": int(component)})

    def adjustments(self, known: Row) -> list[Row]:
        """Returns the record of what least squares did to a known value: one row, or none."""
        key = "component_id", "initial_state_id", "origin_no", "destination_no", "mother_age_id", "is_rate"
        return _chosen(self.columns("adjustments", account_no=known["account_no"]), True, {k: known[k] for k in key})

    def as_stated(self, known: Row) -> Row:
        """Returns a known value as it was before least squares moved it, if it did."""
        if known["method_id"] != Method.RECONCILED:
            return known
        (adjustment,) = self.adjustments(known)
        return known | {"value": adjustment["stated"], "method_id": adjustment["method_id"]}

    @property
    def born_into(self) -> int | None:
        """The number of the state of every newborn, or None if each has its mother's."""
        return next((row["born_into_no"] for row in self.rows("run_states")), None)

    def births_into(self, account: int, region: int, is_rate: bool = False) -> list[Row]:
        """Returns the known births, or fertility rates, whose children start in a region."""
        births = self.knowns(account, Component.BIRTHS, is_rate=is_rate)
        born_into = self.born_into
        return [row for row in births if (born_into or row["origin_no"]) == region]

    def operands(self, account: int, state: int, region: int) -> Row | None:
        """Returns the rates, stocks and exposures that the model's last iteration used for a region, if any."""
        rows = self.rows("operands", account_no=account, iteration=self.last_iteration(account, "model"))
        return next(iter(having(rows, initial_state_id=state, region_no=region)), None)

    def sibling(self, account: int, cohort_id: int) -> int:
        """Returns the number of another cohort's account in the same period and sex."""
        own = self.accounts[account]
        key = {"start_year": own["start_year"], "sex_id": own["sex_id"], "cohort_id": cohort_id}
        return having(list(self.accounts.values()), **key)[0]["account_no"]

    def alongside(self, account: int) -> list[int]:
        """Returns the numbers of all the accounts of the same period and sex, in order."""
        key = {name: self.accounts[account][name] for name in ("start_year", "sex_id")}
        return sorted(row["account_no"] for row in having(list(self.accounts.values()), **key))

    @property
    def by_age_group(self) -> bool:
        """Whether the run used the age-group model, whose cells are split by final age."""
        return self.run["model"] == "age_group"

    def initial_states(self, account: int) -> tuple[InitialState, ...]:
        """The initial states that an account has rows for: both in an all-ages account, and one in a cohort's.

        The account's deaths and stocks are filed under the first.
        """
        cohort = self.accounts[account]["cohort_id"]
        if cohort == ALL.id:
            return InitialState.EXISTED, InitialState.BORN
        return (InitialState.BORN if cohort == BORN.id else InitialState.EXISTED,)

    def is_controlled(self, account: int) -> bool:
        """Whether the account's period was scaled to control totals, which is done once its infants are estimated."""
        return bool(self.rows("control_totals", start_year=self.accounts[account]["start_year"]))

    def has_estimators_exposure(self, account: int, state: int) -> bool:
        """Whether the estimator worked out the exposure itself, so that no sum of the cells gives it."""
        return self.options(account, state)["moves"] == "markov"

    def label(self, account: int) -> str:
        """Returns an account's period, sex and cohort, as in "2000-2005, female, 5-9". Any "all" is left out."""
        own = self.accounts[account]
        return ", ".join(part for part in (own["period"], own["sex"], own["cohort"]) if part != "all")

    def line_name(self, row: Row, table: str) -> str:
        """Returns the place of a table's input `row`, with any factor, as in "deaths.csv, line 2, times 1,000"."""
        factor = multiplied((row["message"] for row in (*self.rows("notes"), *self.rows("findings"))), table)
        return ", ".join(filter(None, (row["file"], f"line {row['line']}", factor)))

    def cell_name(self, cell: Row) -> str:
        """Returns a cell in words, as in "existed in A, died in B (2000-2005)"."""
        origin, destination = (self.places[cell[end]] for end in ("origin_no", "destination_no"))
        start, end = "born" if cell["initial_state_id"] else "existed", "died" if cell["final_state_id"] else "survived"
        mother, age = (cell[key] != NO_AGE and Age.from_id(cell[key]) for key in ("mother_age_id", "final_age_id"))
        return (
            f"{start} in {origin}{f' to mothers of {mother}' if mother else ''}, "
            f"{end} in {destination}{f' at {age}' if age else ''} ({self.label(cell['account_no'])})"
        )

    def notation(self, cell: Row) -> str:
        """Returns a cell in the 1981 manual's notation, as in "K[e(A) d(B)]".

        The letters are e for existed, b for born, s for survived, d for died, and R for the rest of the world.
        """
        origin, destination = (
            "R" if cell[end] == EXTERNAL else self.zones[cell[end]] for end in ("origin_no", "destination_no")
        )
        return f"K[{'eb'[cell['initial_state_id']]}({origin}) {'sd'[cell['final_state_id']]}({destination})]"


def _matching(columns: dict[str, Array], equal: dict[str, Any]) -> Flags:
    keep = np.ones(len(columns["run_id"]), bool)
    for name, value in equal.items():
        keep &= columns[name] == value
    return keep


def _chosen(columns: dict[str, Array], wanted: Flags | bool, equal: dict[str, Any]) -> list[Row]:
    keep = _matching(columns, equal) & wanted
    values = zip(*(column[keep].tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]


def having(rows: list[Row], **equal: Any) -> list[Row]:
    """Returns the rows whose columns have the given values."""
    return [row for row in rows if all(row[name] == value for name, value in equal.items())]


def home_of(row: Row) -> int:
    """Takes a cell or a known flow, and returns the region whose population its rate is measured against.

    That is its origin, or for immigrants its destination.
    """
    return row["origin_no"] if row["origin_no"] > EXTERNAL else row["destination_no"]
