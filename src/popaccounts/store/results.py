"""Reads a period's finished accounts back into arrays."""

import sqlalchemy as sa

from popaccounts.model.accounts import Cells
from popaccounts.model.plan import PeriodPlan
from popaccounts.model.results import Accounts
from popaccounts.store.bulk import STORED_AS, fetch_columns


def fetch_accounts(connection: sa.Connection, run_id: int, first_account: int, plan: PeriodPlan) -> Accounts:
    """Read one period's cells and births. `first_account` is the number in the run of its first account."""
    accounts = plan.scheme.new_accounts(plan.existed, plan.born)
    where = "WHERE run_id = :run AND account_no >= :first AND account_no < :beyond"
    span = {"run": run_id, "first": first_account, "beyond": first_account + plan.layout.shape[0]}
    names = ", ".join(f"{STORED_AS.get(name, name)} AS {name}" for name in Cells.__dataclass_fields__)
    cells = Cells(**fetch_columns(connection, f"SELECT {names} FROM cells {where}", **span))
    ends = {end: plan.layout.zones.from_stored(getattr(cells, end)) for end in ("origin", "destination")}
    cells = cells.with_columns(**ends)
    accounts.add(
        [cells.with_columns(account=cells.account - first_account, born=cells.born == 1, died=cells.died == 1)]
    )
    births = fetch_columns(connection, f"SELECT account_no, region_no, births FROM parent_births {where}", **span)
    accounts.births[births["account_no"] - first_account, births["region_no"]] = births["births"]
    return accounts
