"""Holds a projection's intervals to the model: fits the variances again and, where that is quick, draws again."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import sqlalchemy as sa

from popaccounts.model.columns import Columns
from popaccounts.model.ensemble.draw import Ensemble
from popaccounts.service.drawing import drawn_intervals
from popaccounts.store.bulk import as_stored, fetch, fetch_rows
from popaccounts.store.steps import OF_ENSEMBLE
from popaccounts.workers import Workers

MOST_WORK = 400_000_000
"""In the units of `Ensemble.work`: about half a minute on one core."""


def why_not_drawn_again(connection: sa.Connection, run_id: int, ensemble: Ensemble) -> str | None:
    """The reason for which the draws cannot be repeated here, if there is one."""
    for row in fetch_rows(connection, "SELECT numpy_version FROM ensembles WHERE run_id = :run", run=run_id):
        if row["numpy_version"] != np.__version__:
            return f"numpy {row['numpy_version']} made them, and {np.__version__} may give other random numbers"
    return "that would take too long" if ensemble.work * ensemble.draws > MOST_WORK else None


def stored_and_due(
    connection: sa.Connection, run_id: int, ensemble: Ensemble, draws_again: bool
) -> Iterator[tuple[sa.Table, pa.Table, dict[str, Any], int]]:
    """Parts of the ensemble's tables: each with its stored rows, the columns that it should have, and their length."""

    def beside(rows: Columns, where: str = "TRUE") -> tuple[sa.Table, pa.Table, dict[str, Any], int]:
        table = OF_ENSEMBLE[type(rows)]
        stored = fetch(connection, f"SELECT * FROM {table.name} WHERE run_id = :run AND {where}", run=run_id)
        return table, stored, as_stored(rows.columns()) | {"run_id": run_id}, len(rows)

    yield beside(ensemble.variances)
    if draws_again:
        with drawn_intervals(ensemble, Workers()) as intervals:
            for period, (populations, components) in zip(ensemble.periods, intervals, strict=True):
                yield beside(populations, f"year = {period.end:d}")
                yield beside(components, f"start_year = {period.start:d}")
