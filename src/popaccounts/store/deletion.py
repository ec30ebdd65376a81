"""Removes a run and everything that it stored.

DuckDB cannot delete a row and the rows that refer to it in one transaction. So the run is first marked as deleted,
which hides it from every view, and its rows are then removed one table at a time.
"""

from typing import NamedTuple

import sqlalchemy as sa

from popaccounts.errors import InputError
from popaccounts.store import schema
from popaccounts.store.database import take_turns
from popaccounts.store.runs import find_run


class Doomed(NamedTuple):
    """The run that a delete would remove."""

    run_id: int
    name: str
    namesakes: list[int]
    """The other runs that the user's word could have meant."""


def choose_run(connection: sa.Connection, run: int | str) -> Doomed:
    """The run with this id, else one of this name whose delete was interrupted, else the latest of this name."""
    runs, word = schema.runs, str(run)
    with connection.begin():
        rows = connection.execute(sa.select(runs.c.run_id, runs.c.name, runs.c.status).order_by(runs.c.run_id)).all()
        if by_id := [row for row in rows if str(row.run_id) == word]:
            return Doomed(by_id[0].run_id, by_id[0].name, [])
        named = [row for row in rows if row.name == word]
        if hidden := [row for row in named if row.status == "deleted"]:
            return Doomed(hidden[-1].run_id, word, [])
        run_id = find_run(connection, run, status=None)["run_id"]
        # Repeating a delete by id must never take a run that has that number as its name.
        if word.isdecimal() and int(word) < connection.execute(sa.select(schema.run_ids.next_value())).scalar_one():
            raise InputError(f"Run {word} is gone already. To delete the run named '{word}', give its id, {run_id}.")
        return Doomed(run_id, word, [row.run_id for row in named[:-1]])


def delete_run(connection: sa.Connection, run_id: int) -> None:
    """Delete a run, and finish any earlier delete that was interrupted."""
    runs = schema.runs
    with connection.begin():
        take_turns(connection, f"run {run_id}")
        connection.execute(runs.update().where(runs.c.run_id == run_id).values(status="deleted"))
        doomed = connection.scalars(sa.select(runs.c.run_id).where(runs.c.status == "deleted")).all()
    # The large tables have no key to `runs`, so the order of keys would not keep the mark until they are empty.
    children = [table for table in reversed(schema.metadata.sorted_tables) if "run_id" in table.c and table is not runs]
    for table in (*children, runs):
        with connection.begin():
            connection.execute(table.delete().where(table.c.run_id.in_(doomed)))
