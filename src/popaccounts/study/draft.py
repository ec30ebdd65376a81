"""Drafts a `study.toml` for tables that a user has already, from the names of their files and sheets.

A file called 'Deaths 2011.xlsx' is taken for the table of deaths. The figures are not looked at, so the draft asks
the user to add what a name cannot show, such as when age was measured.
"""

import json
import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from python_calamine import CalamineError, CalamineWorkbook

from popaccounts.reading.sources import SUFFIXES
from popaccounts.study.tables import TABLES

# Recognised among other words. Any other table must be the whole name: "deaths in the regions" lists no regions.
NAMED_AMONG_WORDS = ("population", "migration", "immigration", "emigration", "deaths", "births")

HEADING = """\
# Drafted from the names of the files. 'popaccounts check' says what each table still needs.
# Settings for the whole study, such as title = "...", go here, above [tables].

# For each flow table with ages, add when the age was measured, as in { file = "deaths.csv", age = "event" }:
#   "start"  at the start of the period
#   "end"    at its end, as in a census question on where people lived before
#   "event"  at the death, birth or move, as in most registers
# Add counts = "moves" where a table counts moves, as a register does, and not people, as a census does.
[tables]
"""


class Candidate(NamedTuple):
    """A file, or one sheet of a workbook, that may hold a table."""

    file: str
    sheet: str | None

    def declared_as(self, table: str) -> str:
        """The line of study.toml that declares it as this table, like `deaths = { file = "d.csv" }`."""
        given = (f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in self._asdict().items() if text)
        return f"{table} = {{ {', '.join(given)} }}"


def table_files(folder: Path) -> list[Path]:
    """List a folder's files whose suffix is that of a table, without hidden files and workbooks' lock files."""
    files = (path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    return sorted(path for path in files if path.name.casefold().endswith(SUFFIXES))


def draft_settings(files: list[Path]) -> str:
    """Return the text of a study.toml for these files.

    A table is declared only if exactly one file or sheet is named for it. The rest are listed as comments.
    """
    candidates = [candidate for path in files for candidate in _candidates(path)]
    named = {candidate: _table_named(candidate) for candidate in candidates}
    lines = []
    for table in TABLES:
        if len(found := [candidate for candidate in candidates if named[candidate] == table]) == 1:
            lines.append(found[0].declared_as(table))
            candidates.remove(found[0])
    if candidates:
        lines += [
            "",
            "# These are not read yet. To use one, remove its # and put a table's name in place of TABLE:",
            f"# {', '.join(NAMED_AMONG_WORDS)}, or another. One sheet can serve several tables.",
            *(f"# {candidate.declared_as('TABLE')}" for candidate in candidates),
        ]
    return HEADING + "".join(f"{line}\n" for line in lines)


def _candidates(path: Path) -> list[Candidate]:
    whole = Candidate(path.name, None)
    if path.suffix.casefold() not in (".xlsx", ".xls"):
        return [whole]
    try:
        with CalamineWorkbook.from_path(path) as book:
            sheets = [Candidate(path.name, sheet) for sheet in book.sheet_names]
    except (CalamineError, zipfile.BadZipFile, OSError):
        # Reading the table will say what is wrong with the file.
        return [whole]
    is_one_table = _table_named(whole) and {_table_named(sheet) for sheet in sheets} <= {None, _table_named(whole)}
    return [whole] if is_one_table or (len(sheets) == 1 and not _table_named(sheets[0])) else sheets


def _table_named(candidate: Candidate) -> str | None:
    words = re.findall(r"[^\W\d_]+", (candidate.sheet or candidate.file.rsplit(".", 1)[0]).casefold())
    words = [word for word in words if f".{word}" not in SUFFIXES]
    if "_".join(words) in TABLES:
        return "_".join(words)
    # "Net immigration by age" and "death rates" are not the plain counts that their other words suggest.
    if {"net", "mid", "total", "rate", "rates"} & set(words):
        return None
    found = [table for table in NAMED_AMONG_WORDS if table in words]
    return found[0] if len(found) == 1 else None
