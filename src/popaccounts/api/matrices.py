"""Verbs that give the matrices of a run."""

from popaccounts.api.arguments import Place
from popaccounts.errors import InputError
from popaccounts.model.arrays import Floats
from popaccounts.model.life_tables.table import LifeTable, stone_matrix
from popaccounts.model.projection.growth import GrowthModel
from popaccounts.service.matrices import stored_growth_model, stored_survival
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run
from popaccounts.store.versions import reading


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
) -> GrowthModel:
    """The transition and growth matrices of a period, by default the last of history.

    Immigrants enter as a rate of their destination's stock, unless `immigration` is false.
    """
    with reading(Database(db)) as connection:
        found = find_run(connection, run)
        if found["model"] == "life_table":
            raise InputError(f"Run {found['run_id']} is a life table from rates, and has no accounts to grow from.")
        connection.rollback()
        return stored_growth_model(connection, found, period, immigration)
