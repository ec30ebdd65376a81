"""Holds every table of a run, and of its study, to the checksums that were recorded as it was written."""

from typing import Any

import sqlalchemy as sa

from popaccounts.audit.outcomes import Check
from popaccounts.errors import some
from popaccounts.store.checksums import TOO_OLD, Owner, Total, present, recorded

TITLES = {
    "run_id": "Every row of the run: settings, times, notes, findings and figures",
    "study_id": "Every row of its study: settings, names, files and inputs",
}


class Written:
    """What a run and its study held when they were written. `run` is its row of `runs`."""

    def __init__(self, connection: sa.Connection, run: dict[str, Any]) -> None:
        self._connection = connection
        self.run, self.study = Owner("run_id", run["run_id"]), Owner("study_id", run["study_id"])
        self._totals = {owner: recorded(connection, owner) for owner in (self.run, self.study)}
        self.is_too_old = self._totals[self.run] == {TOO_OLD: {"": Total()}}
        if self.is_too_old:
            # Its study has checksums if it has been run again since.
            self._totals = {owner: totals for owner, totals in self._totals.items() if totals and owner != self.run}
        self.altered: set[str] = set()
        """The tables that have been found to differ."""

    def checks(self) -> list[Check]:
        """Read all the tables. Returns a check for the run and one for the study, in which each table fails once."""
        checks = []
        for owner in self._totals:
            outcomes = [self.compare(owner, table) for table in owner.tables]
            failures = [failure for _, failure in outcomes if failure]
            rows = sum(rows for rows, _ in outcomes)
            checks.append(Check(TITLES[owner.key], rows, len(failures), failures, "checksum"))
        return checks

    def compare(self, owner: Owner, table: sa.Table) -> tuple[int, str | None]:
        """Read one table. Returns its number of rows, and a sentence if it is not as it was written."""
        totals, rows, fault = self._totals[owner].get(table.name, {}), 0, None
        if table is owner.kept_in and not totals:
            fault = "has lost its checksums"
        for listed, then in totals.items():
            names = listed.split()
            if not names or not set(names) <= set(table.c.keys()):
                fault = "lacks columns that its checksum covers"
                continue
            now = present(self._connection, owner, table, names)
            rows = now.rows
            if now.rows != then.rows:
                fault = f"has {now.rows:,} rows, where {then.rows:,} were written"
            elif now != then:
                fault = "has a value that is not the one that was written"
        if not fault:
            return rows, None
        self.altered.add(table.name)
        return rows, f"The table {table.name}, for {owner.key.removesuffix('_id')} {owner.id}, {fault}."

    def limits(self) -> list[str]:
        """A sentence on the tables and columns that migrations have added since, if there are any."""
        added = []
        for owner, totals in self._totals.items():
            for table in () if owner.kept_in.name in self.altered else owner.tables:
                covered = " ".join(totals.get(table.name, {})).split()
                lacking = [f"{table.name}.{column.name}" for column in table.c if column.name not in covered]
                added += lacking if covered else [table.name]
        return [f"No checksum covers what was added to the schema later: {some(added)}."] if added else []
