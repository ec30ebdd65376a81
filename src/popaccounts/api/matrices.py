"""The functions that give a run's results as matrices, for those who want to do their own algebra.

`db` is a DuckDB file or a SQLAlchemy URL. `run` is a run's id or name, by default the latest complete run.
"""

from functools import partial

from popaccounts.api.arguments import Place
from popaccounts.audit.recomputing import Recomputed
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
    """Return Stone's fundamental matrix (I - C)^-1, where C holds the chances of surviving from one age to the next.

    It is made from a `table` that `life_table` returned, or else from a stored run's table for one `period` and
    `sex`. The shape is (regions * ages, regions * ages), ordered by region and then by exact age. An entry is the
    chance that someone at its column's region and age will be alive at its row's.
    """
    if table is not None:
        return stone_matrix(table.survival)
    with reading(Database(db)) as connection:
        return stone_matrix(stored_survival(connection, find_run(connection, run)["run_id"], period, sex))


def growth_model(
    *, db: Place | None = None, run: int | str | None = None, period: str | None = None, immigration: bool = True
) -> GrowthModel:
    """Return the matrices that carry a population through one `period`, by default the last that is not projected.

    Its `growth_matrix` times a column of stocks gives the next stocks. Its `transition_matrix` leaves out births.
    Both are sparse, of shape (states, states), and `states` lists the sex, cohort and region of each row. Immigrants
    enter as a rate of their destination's stock, unless `immigration` is false.
    """
    with reading(Database(db)) as connection:
        found = find_run(connection, run)
        if found["model"] == "life_table":
            raise InputError(f"Run {found['run_id']} is a life table from rates, and has no accounts to grow from.")
        connection.rollback()
        with Recomputed(found) as recomputed:
            with_cells = partial(recomputed.with_rows, connection, "cells")
            return stored_growth_model(connection, found, period, immigration, with_cells)
