"""Removes a run and everything that it stored.

DuckDB cannot delete a row and the rows that refer to it in one transaction. So the run is first marked as deleted,
which hides it from every view, and its rows are then removed one table at a time.
"""

import sqlalchemy as sa

from popaccounts.store import schema
from popaccounts.store.database import take_turns
from popaccounts.store.runs import find_run


def delete_run(connection: sa.Connection, run: int | str) -> int:
    """Delete the run with this id or name, and finish any earlier delete that was interrupted. Returns its id."""
    runs = schema.runs
    with connection.begin():
        hidden = connection.execute(sa.select(runs.c.run_id, runs.c.name).where(runs.c.status == "deleted")).all()
        # Repeating an interrupted delete finishes it, and must not take an earlier run of that name.
        again = [run_id for run_id, name in hidden if str(run) in (str(run_id), name)]
        run_id: int = max(again) if again else find_run(connection, run, status=None)["run_id"]
        take_turns(connection, f"run {run_id}")
        connection.execute(runs.update().where(runs.c.run_id == run_id).values(status="deleted"))
    doomed = sorted({run_id, *(row.run_id for row in hidden)})
    for table in reversed(schema.metadata.sorted_tables):
        if "run_id" in table.c:
            with connection.begin():
                connection.execute(table.delete().where(table.c.run_id.in_(doomed)))
    return run_id
