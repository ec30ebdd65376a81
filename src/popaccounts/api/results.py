"""Verbs that read results."""

from typing import TYPE_CHECKING

import pyarrow as pa

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError, suggest
from popaccounts.model.arrays import Floats
from popaccounts.model.life_tables.table import LifeTable, stone_matrix
from popaccounts.report import tables
from popaccounts.service.comparison import Comparison, compare
from popaccounts.service.life_tables import stored_survival
from popaccounts.store.bulk import fetch
from popaccounts.store.database import Database
from popaccounts.store.queries import run_query
from popaccounts.store.runs import find_run
from popaccounts.store.versions import reading

if TYPE_CHECKING:
    from popaccounts.model.projection.growth import GrowthModel


def runs(*, db: Place | None = None) -> pa.Table:
    """Every run, oldest first."""
    columns = "run_id, name, study, study_version, scenario, model, status, started_at"
    with reading(Database(db)) as connection:
        return fetch(connection, f"SELECT {columns} FROM v_runs ORDER BY run_id")


def show(
    what: str,
    *,
    db: Place | None = None,
    run: int | str | None = None,
    period: str | None = None,
    sex: str | None = None,
    cohort: str | None = None,
) -> pa.Table:
    """One of the standard tables. What `period`, `sex` and `cohort` leave open is summed."""
    if what not in tables.TABLES:
        raise InputError(
            f"'{what}' cannot be shown. {suggest(what, tables.TABLES)}Choose from {', '.join(tables.TABLES)}."
        )
    with reading(Database(db)) as connection:
        status = None if what == "findings" and run is not None else "complete"
        chosen = tables.Selection(find_run(connection, run, status)["run_id"], period, sex, cohort)
        chosen.check(connection)
        return tables.TABLES[what](connection, chosen)


def sql(query: str, *, db: Place | None = None) -> pa.Table:
    """Run one query. It cannot write, or touch other files."""
    with reading(Database(db)) as connection:
        return run_query(connection, query)


def diff(before: int | str, after: int | str, *, db: Place | None = None, limit: int = 10) -> Comparison:
    """What changed between two complete runs. Each list of inputs or results has its `limit` largest changes."""
    if not 1 <= limit < 2**62:
        raise InputError("The limit must be a number of rows, at least 1.")
    with reading(Database(db)) as connection:
        return compare(connection, find_run(connection, before), find_run(connection, after), limit)


def fundamental_matrix(
    table: LifeTable | None = None,
    *,
    db: Place | None = None,
    run: int | str | None = None,
    period: str | None = None,
    sex: str | None = None,
) -> Floats:
    """Stone's (I - C)^-1 of a table from `life_table`, or else of a stored one.

    An entry is the chance of reaching its row from its column. Both are ordered by region, and then by exact age.
    """
    if table is not None:
        return stone_matrix(table.survival)
    with reading(Database(db)) as connection:
        return stone_matrix(stored_survival(connection, find_run(connection, run)["run_id"], period, sex))


def growth_model(
    *, db: Place | None = None, run: int | str | None = None, period: str | None = None, immigration: bool = True
) -> "GrowthModel":
    """The transition and growth matrices of a period, by default the last of history.

    Immigrants enter as a rate of their destination's stock, unless `immigration` is false.
    """
    from popaccounts.service.matrices import stored_growth_model

    with reading(Database(db)) as connection:
        found = find_run(connection, run)
        if found["model"] == "life_table":
            raise InputError(f"Run {found['run_id']} is a life table from rates, and has no accounts to grow from.")
        connection.rollback()
        return stored_growth_model(connection, found, period, immigration)
