"""Reads a study's folder, and checks it as a whole."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.model.codes import EXTERNAL_CODE
from popaccounts.model.inputs import Period, Rows, Slice
from popaccounts.reading.blocks import read_in_blocks
from popaccounts.reading.components.splitting import SplitFile
from popaccounts.reading.dates import TimeOfYear, mismatches
from popaccounts.reading.finding import files_of
from popaccounts.reading.gathering import read_files
from popaccounts.reading.parsing.parser import TableParser
from popaccounts.reading.parsing.regions import Region, listed_regions, mentioned_regions
from popaccounts.reading.shaping.text_table import TextTable
from popaccounts.reading.sources import SUFFIXES, Source, place_of, read_frame
from popaccounts.reading.specification import REGION_CHANGES
from popaccounts.reading.spool import Spool
from popaccounts.study.boundaries.checks import BoundaryCheck
from popaccounts.study.boundaries.listing import Boundaries, read_boundaries
from popaccounts.study.boundaries.moving import Mover
from popaccounts.study.boundaries.tables import moved_tables
from popaccounts.study.components import parse_components, read_components
from popaccounts.study.drafting.alone import settings_for_file
from popaccounts.study.drafting.naming import table_named
from popaccounts.study.planning.plan import RunPlan
from popaccounts.study.planning.planner import plan_run
from popaccounts.study.plausibility import warnings
from popaccounts.study.settings import Settings
from popaccounts.study.settings_file import FILE, SettingsFile
from popaccounts.study.tables import COMPONENTS, SPECS, STOCK_TABLES, TABLES
from popaccounts.study.toml_text import as_toml


@dataclass
class Study:
    """A study as read from its files."""

    settings_file: SettingsFile
    settings: Settings
    regions: list[Region] = field(default_factory=list)
    sources: dict[str, Source] = field(default_factory=dict)
    tables: dict[str, Rows | Spool] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    how: dict[str, str] = field(default_factory=dict)
    """By table: its format, encoding and layout, in words."""
    timings: dict[str, set[TimeOfYear]] = field(default_factory=dict)
    """By table: the times of year that its labels show."""
    headers: dict[str, dict[int, str]] = field(default_factory=dict)
    """For the tables of a components file: by the year in which a period starts, the header of its column."""
    mover: Mover | None = None
    """If it has changes of boundaries: those, with the tables as they were published."""
    _slices: dict[str, list[Slice]] = field(default_factory=dict)

    @property
    def zones(self) -> list[str]:
        """Region codes by zone number, the external zone first."""
        return [EXTERNAL_CODE, *(region.code for region in self.regions)]

    @property
    def files(self) -> dict[str, str]:
        """Where each table was read from, as messages name it."""
        return {name: place_of(self.sources[name].file, self.settings.table(name)) for name in self.tables}

    @property
    def checksum(self) -> str:
        """Changes when, and only when, the settings file, a table or the way that it is read does."""
        tables = [(name, source, self.settings.table(name).reading) for name, source in self.sources.items()]
        return hashlib.sha256(repr((self.settings_file.text, tables)).encode()).hexdigest()

    def files_of(self, table: str) -> list[str]:
        """Each of the files that a table was read from, as messages name it."""
        return [place_of(source.file, self.settings.table(table)) for source in self.sources[table].each]

    def slices(self, table: str) -> list[Slice]:
        """What a table covers: how many rows it has for each period, sex and age."""
        if table not in self._slices:
            parts = self.tables[table].parts() if table in self.tables else ()
            self._slices[table] = [piece for rows in parts for piece in rows.slices()]
        return self._slices[table]

    def rows(self, table: str, period: Period) -> Rows:
        """A table's rows for one period."""
        return self.tables[table].of_period(period)


def read_study(
    folder: Path, overrides: Mapping[str, Any], scenario: str | None = None, frames: Mapping[str, object] | None = None
) -> tuple[Study, RunPlan]:
    """Read a folder's settings and tables, and plan its run. `frames` stand in for files, by table.

    In place of a folder, a components file is a whole study. Raises `InputError` with every problem that can be told
    apart.
    """
    if folder.is_file():
        study, problems = _read_lone_file(folder, overrides, frames), list[Problem]()
    else:
        settings_file = SettingsFile(_settings_text(folder), folder.resolve().name, overrides)
        present = sorted(path.name for path in folder.iterdir() if path.is_file() and path.name != FILE)
        study, problems = read_tables(folder, present, settings_file, frames)
    try:
        plan = plan_run(study, study.settings, study.settings_file, scenario)
    except InputError as error:
        # The rows that a file has lost to its faults would be reported again, as gaps.
        faulty = {problem.file for problem in problems} - {FILE, "--set", ""}
        raise InputError(problems + [problem for problem in error.problems if problem.file not in faulty]) from None
    if problems:
        raise InputError(problems)
    study.notes += warnings(study)
    return study, plan


def _read_lone_file(path: Path, overrides: Mapping[str, Any], frames: Mapping[str, object] | None) -> Study:
    tried: dict[str, Study] = {}

    def read(settings_file: SettingsFile) -> Study:
        if settings_file.text not in tried:
            tried[settings_file.text] = read_soundly(path.parent, settings_file, frames)
        return tried[settings_file.text]

    settings_file, notes = settings_for_file(path, overrides, read)
    study = read(settings_file)
    study.notes[:0] = notes
    return study


def read_soundly(
    folder: Path, settings_file: SettingsFile, frames: Mapping[str, object] | None = None, on_trial: bool = False
) -> Study:
    """Read only the tables that these settings declare, and raise `InputError` at any problem in them."""
    study, problems = read_tables(folder, [], settings_file, frames, on_trial)
    if problems:
        raise InputError(problems)
    return study


def read_tables(
    folder: Path,
    present: list[str],
    settings_file: SettingsFile,
    frames: Mapping[str, object] | None,
    on_trial: bool = False,
) -> tuple[Study, list[Problem]]:
    """Read the tables that are declared, or found by name among the files `present`, with the problems in their rows.

    Raises `InputError` if a table cannot be read at all. Tables that are read `on_trial` need no stocks: their regions
    are those that they mention.
    """
    settings, problems = settings_file.salvage()
    study = Study(settings_file, settings)
    frames = frames or {}
    unread = [
        Problem("", None, f"Unknown table '{name}'.", suggest(name, TABLES)) for name in frames if name not in TABLES
    ]
    # Tables of migrants may be too large to hold as text, so they wait until the regions are known.
    migrants = [name for name, spec in SPECS.items() if spec.is_movement and not on_trial]
    split = _split_components(folder, present, study, frames, unread)
    settings, portions = study.settings, split.portions if split else []
    apart = [name for name in TABLES if settings.entry_of(name) != COMPONENTS.name]
    texts = _read_texts(folder, present, study, frames, [name for name in apart if name not in migrants], unread)
    changes, boundaries = texts.pop(REGION_CHANGES.name, None), None
    try:
        stocks = [texts[name] for name in STOCK_TABLES if name in texts]
        if "regions" in texts:
            listing = texts.pop("regions")
            has_figures = list(study.sources.values()).count(study.sources["regions"]) > 1
            study.regions = listed_regions(listing, has_figures)
        elif split and settings.entry_of("population") == COMPONENTS.name:
            study.regions = split.regions
        elif "accounts" in texts and (settings.model == "given" or not stocks):
            study.regions = mentioned_regions([texts["accounts"]])
        else:
            rates = [texts["deaths"]] if settings.model == "life_table" and "deaths" in texts else []
            rates = list(texts.values()) if on_trial else rates
            without_unknown = any(own.unknown_region for own in settings.tables.values())
            described = {region.code: region for region in split.regions} if split else {}
            mentioned = mentioned_regions(stocks or rates, without_unknown)
            study.regions = [described.get(region.code, region) for region in mentioned]
        if changes and (study.regions or on_trial):
            boundaries = read_boundaries(changes, study.regions, is_listed="regions" in study.sources)
            study.regions = boundaries.regions
    except InputError as error:
        # Without its regions, every table would be reported for naming unknown ones.
        study.regions = []
        unread += error.problems
    texts |= _read_texts(folder, present, study, frames, [name for name in apart if name in migrants], unread)
    study.notes += _unread_files(present, study.sources)
    if not study.regions and not unread:
        unread.append(_no_regions(stocks, _unused(present, study.sources)))

    # A table whose own settings are invalid is read without them, so its faults may be none of the file's.
    misdeclared = {problem.cause.split(".")[1] for problem in problems if problem.cause.startswith("tables.")}
    is_garbled = False
    for name in [name for name in TABLES if name in texts] if study.regions else ():
        parser = TableParser(SPECS[name], texts.pop(name), settings.table(name), study.regions)
        study.tables[name] = parser.parse()
        study.notes += parser.said.notes + [f"{study.files[name]}: {how}." for how in parser.how]
        problems += [] if name in misdeclared else parser.said.problems
        is_garbled |= sum(problem.count for problem in parser.said.problems) > max(1, len(parser.usable) / 10)
        study.timings[name] = parser.timings
    if portions and study.regions:
        stocks_apart = study.slices("population") if "population" in study.tables else []
        parsed = parse_components(portions, settings, study.regions, {piece.period.start for piece in stocks_apart})
        study.tables |= parsed.tables
        study.headers = parsed.headers
        study.notes += parsed.notes
        problems += parsed.problems
        is_garbled |= bool(parsed.problems)
        study.timings |= parsed.timings
    study.notes += mismatches(study.timings, study.files)
    study.tables = {name: study.tables[name] for name in TABLES if name in study.tables}
    study.sources = {name: study.sources[name] for name in TABLES if name in study.sources}
    # A table that could not be read, or only in part, would look absent and give false advice about closures.
    if unread or is_garbled or misdeclared:
        raise InputError(problems + unread)
    if boundaries and study.tables:
        _move_to_latest_regions(study, boundaries, problems)
    return study, problems


def _move_to_latest_regions(study: Study, boundaries: Boundaries, earlier: list[Problem]) -> None:
    """Raises `InputError` if the changes do not fit the tables. Any `earlier` problems are told instead."""
    mover = Mover(boundaries, study.tables, study.settings)
    if problems := BoundaryCheck(mover, {table: study.files_of(table) for table in study.tables}).problems():
        raise InputError(earlier or problems)
    study.tables, notes = moved_tables(mover, study.files, study.sources[REGION_CHANGES.name].file)
    study.mover, study.regions, study._slices = mover, boundaries.latest, {}
    study.notes += boundaries.notes + notes


def _settings_text(folder: Path) -> str:
    try:
        content = (folder / FILE).read_bytes()
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        problem = Problem(FILE, 1, "The file is not UTF-8 text.", "Save it as UTF-8.")
    except OSError as error:
        remedy = (
            "A study is a components file, or a folder with a study.toml. 'popaccounts init FOLDER' writes one to edit."
        )
        problem = Problem(
            str(folder if folder.suffix and not folder.exists() else folder / FILE), None, f"{error.strerror}.", remedy
        )
    raise InputError([problem])


def _files_of(folder: Path, name: str, settings: Settings, present: list[str]) -> list[str]:
    """The files of a table. One that another table declares is never also found by its name."""
    declared = {Path(file) for table, own in settings.tables.items() if table != "regions" for file in own.files}
    return files_of(folder, name, settings.table(name), [file for file in present if Path(file) not in declared])


def _split_components(
    folder: Path, present: list[str], study: Study, frames: Mapping[str, object], problems: list[Problem]
) -> SplitFile | None:
    """Split the study's components file, if it has one, and let the tables in it inherit its settings."""
    name, settings = COMPONENTS.name, study.settings
    try:
        found = _files_of(folder, name, settings, present)
        if not (found or name in frames or name in settings.tables):
            return None
        elsewhere = [
            table
            for table in SPECS
            if table in frames or settings.table(table).file or _files_of(folder, table, settings, present)
        ]
        source, split = read_components(frames.get(name, folder), found or [f"{name}.csv"], settings, elsewhere)
    except OSError as error:
        problems.append(_unopened(study, name, folder, present, error))
        return None
    except InputError as error:
        problems += error.problems
        return None
    tables = [portion.table for portion in split.portions]
    study.settings = settings.with_components(tables)
    study.sources |= dict.fromkeys([name, *tables], source)
    for table in tables:
        names = " + ".join(f"'{portion.name}'" for portion in split.portions if portion.table == table)
        study.how[table] = f"{split.how}; {names} as {table}"
    study.notes += split.notes
    return split


def _unopened(study: Study, name: str, folder: Path, present: list[str], error: OSError) -> Problem:
    path = Path(error.filename or name)
    file = (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()
    unused = [other for other in present if other.split(".")[0] not in TABLES]
    remedy = suggest(file, unused) + f"Add the file, or remove '{name}' from [tables]."
    return study.settings_file.problem(("tables", name), f"{file}: {error.strerror}.", remedy)


def _read_texts(
    folder: Path,
    present: list[str],
    study: Study,
    frames: Mapping[str, object],
    names: list[str],
    problems: list[Problem],
) -> dict[str, TextTable]:
    """The tables that are still to be parsed. One that is read in blocks goes straight into the study."""
    texts = {}
    for name in names:
        own = study.settings.table(name)
        try:
            if name in frames:
                read = read_frame(frames[name], TABLES[name], own)
            elif (found := _files_of(folder, name, study.settings, present)) or name in study.settings.tables:
                file, *others = found or [f"{name}.csv"]
                may_be_large = study.regions and not others
                if may_be_large and (large := read_in_blocks(folder / file, file, TABLES[name], own, study.regions)):
                    study.sources[name], study.tables[name], study._slices[name], study.how[name] = large[:4]
                    study.notes += large.notes
                    study.timings[name] = large.timings
                    continue
                read = read_files(folder, [file, *others], TABLES[name], own)
            else:
                continue
        except OSError as error:
            problems.append(_unopened(study, name, folder, present, error))
        except InputError as error:
            problems += error.problems
        else:
            texts[name], study.sources[name], study.how[name] = read.text, read.source, read.how
            study.notes += read.notes
    return texts


def _no_regions(stocks: list[TextTable], unused: list[str]) -> Problem:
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


def _unused(present: list[str], sources: Mapping[str, Source]) -> list[str]:
    used = {Path(part.file).parts[0] for source in sources.values() for part in source.each}
    tables = [file for file in present if file.casefold().endswith((*SUFFIXES, ".zip"))]
    return [file for file in tables if file not in used and not file.casefold().endswith(".txt")]


def _unread_files(present: list[str], sources: Mapping[str, Source]) -> list[str]:
    return [
        f"{file} is not one of the study's tables, and is not read. "
        f"{suggest(file, [f'{name}.csv' for name in SPECS if name not in sources])}".strip()
        for file in _unused(present, sources)
    ]


def study_folder(study: str | Path) -> Path:
    """The folder of a study that is named by its folder or by its study.toml. A components file is left as it is."""
    path = Path(study).expanduser()
    return path.parent if path.name == FILE else path
