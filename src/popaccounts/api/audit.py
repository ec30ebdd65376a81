"""The functions that let a user check a stored run: they trace one cell or one indicator, or recompute all.

`db` is a DuckDB file or a SQLAlchemy URL. `run` is a run's id or name, by default the latest complete run.
"""

from typing import Any

from popaccounts.api.arguments import Place
from popaccounts.audit.explanation.indicators import request as indicators
from popaccounts.audit.explanation.request import CellRequest, explain_cell
from popaccounts.audit.outcomes import Verification
from popaccounts.audit.recomputing import Recomputed
from popaccounts.audit.verification import verify_run
from popaccounts.store.database import Database
from popaccounts.store.runs import find_run
from popaccounts.store.versions import reading


def explain(
    *,
    origin: str,
    destination: str,
    final_state: str,
    period: str | None = None,
    sex: str | None = None,
    cohort: str | None = None,
    initial_state: str | None = None,
    final_age: str | None = None,
    depth: int = 6,
    db: Place | None = None,
    run: int | str | None = None,
) -> dict[str, Any]:
    """Trace how one cell of the accounts came about, as a tree of dictionaries `depth` levels deep.

    The cell holds the people who started in `origin`, and whose `final_state` was "survived" or "died" in
    `destination`. A region is given by its code or its name. `period`, `sex` and `cohort` choose the account, where
    the run has several. `initial_state` ("existed" or "born") is for all-ages accounts, and `final_age` for the
    age-group model. In a run of life tables alone, the cell is the chance for one person in the age group `cohort`.

    Each node has a `name` and a `value`. One with `children` also has an `equation`, written in the children's
    `symbol`s, that evaluates to its value. The top node also has `notation`, `history` and `findings`.
    """
    request = CellRequest(origin, destination, final_state, period, sex, cohort, initial_state, final_age)
    with reading(Database(db)) as connection, Recomputed(found := find_run(connection, run)) as recomputed:
        return explain_cell(connection, found, request, depth, recomputed=recomputed)


def explain_indicator(
    name: str,
    *,
    region: str | None = None,
    year: int | None = None,
    period: str | None = None,
    sex: str | None = None,
    age: str | None = None,
    depth: int = 6,
    db: Place | None = None,
    run: int | str | None = None,
) -> dict[str, Any]:
    """Trace an indicator to the stocks, events and person-years by age, as a tree like that of `explain`.

    `name` is a figure's column in `v_population_indicators` or `v_period_indicators`, or a component of growth such as
    "births". `region` is a region or a group of regions, by default the whole study. Give a `year` or a `period`: a
    year stands for the period that ends in it, and a period for its last year. Only "people" takes `sex` and `age`.

    A node that comes straight from the accounts says from which `cells`. The top node of a life expectancy in history
    also has `low_95`, `high_95`, and the tree of its `standard_error`. That of a projected population or component
    with draws has an `interval`: the five quantiles, `draws`, `seed`, and in `walks` the tree of each variance.
    """
    request = indicators.IndicatorRequest(name, region, year, period, sex, age)
    with reading(Database(db)) as connection:
        return indicators.explain_indicator(connection, find_run(connection, run), request, depth)


def verify(*, db: Place | None = None, run: int | str | None = None) -> Verification:
    """Check all that a run stored: by recomputing it in SQL, by running the model again, and by checksums.

    A disagreement raises no error. Look at `passed` in the result, and at its `checks` for what failed.
    The `level` of a check says which of the three it used.
    """
    database = Database(db)
    with reading(database) as connection, database.connect(write=False) as for_sql:
        return verify_run(connection, for_sql, find_run(connection, run))
