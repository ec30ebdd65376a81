"""Writes a run as a numbered series of steps, each in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sa

from popaccounts.errors import DatabaseError
from popaccounts.model.zones import Shape
from popaccounts.store import schema
from popaccounts.store.bulk import now, release_memory
from popaccounts.store.checksums import Owner, checksummed
from popaccounts.store.database import refresh_statistics, rows_changed, take_turns
from popaccounts.store.replay import Committed, ReplayedStep
from popaccounts.store.steps import Step


class Recorder:
    """Commits the steps of one run in order, and stops if another writer has changed the run."""

    def __init__(self, connection: sa.Connection, run_id: int, committed_steps: int = 0) -> None:
        """The first `committed_steps` are those of an interrupted run: they are checked, and not written."""
        self._connection, self.run_id = connection, run_id
        self._steps, self._committed_steps = 0, committed_steps
        self._committed = Committed(connection, run_id) if committed_steps else None

    @contextmanager
    def step(self, start_year: int, first_account: int, shape: Shape) -> Iterator[Step]:
        """Give a `Step` to write to, and commit it on leaving. One that was committed before is only checked."""
        if self._committed is not None:
            yield ReplayedStep(self._committed, first_account, shape)
            if self._steps + 1 == self._committed_steps:
                self._committed.check_nothing_is_left()
                self._committed = None
        else:
            with checksummed(self._connection):
                self._advance()
                yield Step(self._connection, self.run_id, start_year, first_account, shape)
        self._steps += 1

    def release_memory(self) -> None:
        """Ask the database to free the memory that it can. Call this between steps."""
        release_memory(self._connection)

    def end(self, failure: str | None = None) -> None:
        """Mark the run complete, which makes it appear in the views, or failed with the message `failure`."""
        if self._committed is not None:
            # It has ended before reaching the step at which it was interrupted.
            self._committed.require(False)
        with checksummed(self._connection) as checksums:
            self._advance()
            ending = {"status": "failed" if failure else "complete", "failure": failure, "finished_at": now()}
            self._connection.execute(schema.runs.update().where(schema.runs.c.run_id == self.run_id).values(ending))
            checksums.end(Owner("run_id", self.run_id))
        refresh_statistics(self._connection, schema.metadata.tables)

    def abandon(self, failure: str) -> None:
        """Mark the run failed at whatever step it has reached, if the database still allows it."""
        self._steps, self._committed = max(self._steps, self._committed_steps), None
        # A second error would hide the one that ended the run.
        with suppress(Exception):
            self._connection.rollback()
            self.end(failure)

    def _advance(self) -> None:
        """Claim the next step. If another writer has taken it, nothing of this transaction is kept."""
        take_turns(self._connection, f"run {self.run_id}")
        claim = f"""UPDATE runs SET steps = steps + 1
                    WHERE run_id = {self.run_id:d} AND status = 'running' AND steps = {self._steps:d}"""
        if not rows_changed(self._connection, claim):
            raise DatabaseError(f"Run {self.run_id} was changed by another writer, so this one has stopped.")
