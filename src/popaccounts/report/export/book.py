"""What the sheets of one workbook share: the run that they are about, and the notes that they leave for the reader."""

from collections.abc import Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from popaccounts.report.export.sheets import Sheet
from popaccounts.report.places import region_names
from popaccounts.report.wording import wording_of
from popaccounts.store.bulk import fetch_rows


class Book:
    """An XlsxWriter workbook, `file`, that is being filled with the results of one run."""

    def __init__(self, file: Any, connection: sa.Connection, run_id: int) -> None:
        self._file, self.connection, self.run_id = file, connection, run_id
        (self.run,) = self.rows("SELECT * FROM v_runs WHERE run_id = :run_id")
        self.periods = self.rows("SELECT * FROM periods WHERE run_id = :run_id ORDER BY start_year")
        self.names = region_names(connection, run_id, outside=True)
        self.worded = wording_of(connection, run_id)
        self.sheets: dict[str, Sheet] = {}
        self.notes: list[tuple[str, str]] = []
        """Subjects and texts for the sheet of notes."""
        self.omissions: list[str] = []

    def rows(self, query: str) -> list[dict[str, Any]]:
        """The rows of a query, in which `:run_id` stands for the run."""
        return fetch_rows(self.connection, query, run_id=self.run_id)

    def sheet(
        self,
        name: str,
        about: str,
        labels: dict[str, int],
        figures: Sequence[str] = (),
        formats: Mapping[str, str] | None = None,
    ) -> Sheet:
        """Add a `Sheet`. The notes will say `about` it."""
        self.notes.append((name, self.worded(about)))
        labels = {
            self.worded(title): max(width, len(self.worded(title)) * (title == "Region"))
            for title, width in labels.items()
        }
        self.sheets[name] = Sheet(self._file, name, labels, figures, formats)
        return self.sheets[name]

    def leave_out(self, message: str) -> None:
        """Record what the workbook lacks, for its notes and for the terminal."""
        self.omissions.append(message)
        self.notes.append(("Left out", message))
