"""Matches the files in a study's folder to its tables, and says which are missing or left over."""

from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path

from popaccounts.errors import Problem, some, suggest
from popaccounts.reading.finding import files_of
from popaccounts.reading.shaping.text_table import TextTable
from popaccounts.reading.sources import SUFFIXES, Source
from popaccounts.study.contents import Study
from popaccounts.study.drafting.naming import table_named
from popaccounts.study.settings import Settings
from popaccounts.study.settings_file import FILE
from popaccounts.study.tables import SPECS, TABLES
from popaccounts.study.toml_text import as_toml


def files_of_table(folder: Path, name: str, settings: Settings, present: list[str]) -> list[str]:
    """The files of a table. One that another table declares is never also found by its name."""
    declared = {Path(file) for table, own in settings.tables.items() if table != "regions" for file in own.files}
    return files_of(folder, name, settings.table(name), [file for file in present if Path(file) not in declared])


def unopened(study: Study, name: str, folder: Path, present: list[str], error: OSError) -> Problem:
    """The problem of a table whose file cannot be opened, placed at its setting."""
    path = Path(error.filename or name)
    file = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    unused = [other for other in present if other.split(".")[0] not in TABLES]
    remedy = suggest(file, unused) + f"Add the file, or remove '{name}' from [tables]."
    return study.settings_file.problem(("tables", name), f"{file}: {error.strerror}.", remedy)


def no_regions(stocks: list[TextTable], unused: list[str]) -> Problem:
    """The problem of a study without regions, which names any `unused` file that may hold them."""
    if stocks:
        return Problem(stocks[0].file, 1, "The study has no regions.", "Give the population of at least one region.")
    remedy = "Add population.csv with the columns year,region,sex,age,count."
    if unused:
        file = next((file for file in unused if table_named(file) == "population"), unused[0])
        remedy = (
            f"These files are not read: {some(unused)}. If one has the population, declare it under [tables], as in "
            f"population = {as_toml({'file': file})}. Or remove {FILE}, and let 'popaccounts init' draft it."
        )
    return Problem(FILE, 1, "The study has no table of population, and so no regions.", remedy)


def unused_files(present: list[str], sources: Mapping[str, Source]) -> list[str]:
    """The files `present` that look like tables, and are none of the `sources`."""
    used = {Path(part.file).parts[0] for source in sources.values() for part in source.each}
    tables = [file for file in present if file.casefold().endswith((*SUFFIXES, ".zip"))]
    return [file for file in tables if file not in used and not file.casefold().endswith(".txt")]


def notes_on_unused(present: list[str], sources: Mapping[str, Source]) -> list[str]:
    """A note for each unused file, with the table whose name it may be meant to have."""
    return [
        f"{file} is not one of the study's tables, and is not read. {_meant(file, sources)}".strip()
        for file in unused_files(present, sources)
    ]


def _meant(file: str, sources: Mapping[str, Source]) -> str:
    """Suffixes are left out of the comparison, as they alone make any two short names alike."""
    absent = [name for name in SPECS if name not in sources]
    near = get_close_matches(file.split(".")[0].casefold(), absent, 1, 0.6)
    return f"Did you mean '{near[0]}.csv'?" if near else ""
