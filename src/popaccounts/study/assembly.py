"""Reads each of a study's tables, in the order that they need: first those that name the regions."""

from collections.abc import Mapping
from pathlib import Path

from popaccounts.errors import InputError, Problem, suggest
from popaccounts.reading.blocks import read_in_blocks
from popaccounts.reading.components.splitting import SplitFile
from popaccounts.reading.dates import mismatches
from popaccounts.reading.gathering import read_files
from popaccounts.reading.parsing.parser import TableParser
from popaccounts.reading.parsing.regions import listed_regions, mentioned_regions
from popaccounts.reading.shaping.text_table import TextTable
from popaccounts.reading.sources import read_frame
from popaccounts.reading.specification import REGION_CHANGES
from popaccounts.study.boundaries.checks import BoundaryCheck
from popaccounts.study.boundaries.listing import Boundaries, read_boundaries
from popaccounts.study.boundaries.moving import Mover
from popaccounts.study.boundaries.tables import moved_tables
from popaccounts.study.components import parse_components, read_components
from popaccounts.study.contents import Study
from popaccounts.study.listing import files_of_table, no_regions, notes_on_unused, unopened, unused_files
from popaccounts.study.settings_file import SettingsFile
from popaccounts.study.tables import COMPONENTS, SPECS, STOCK_TABLES, TABLES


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
    # A table whose own settings are invalid is not read: without them, it would show faults that it does not have.
    misdeclared = {problem.cause.split(".")[1] for problem in problems if problem.cause.startswith("tables.")}
    if COMPONENTS.name in misdeclared:
        raise InputError(problems + unread)
    split = _split_components(folder, present, study, frames, unread)
    settings, portions = study.settings, split.portions if split else []
    apart = [name for name in TABLES if settings.entry_of(name) != COMPONENTS.name and name not in misdeclared]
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
    if misdeclared & {"regions", *STOCK_TABLES}:
        raise InputError(problems + unread)
    texts |= _read_texts(folder, present, study, frames, [name for name in apart if name in migrants], unread)
    study.notes += notes_on_unused(present, study.sources)
    if not study.regions and not unread and not misdeclared:
        unread.append(no_regions(stocks, unused_files(present, study.sources)))

    is_garbled = False
    for name in [name for name in TABLES if name in texts] if study.regions else ():
        parser = TableParser(SPECS[name], texts.pop(name), settings.table(name), study.regions)
        study.tables[name] = parser.parse()
        study.notes += parser.said.notes + [f"{study.files[name]}: {how}." for how in parser.how]
        problems += parser.said.problems
        is_garbled |= sum(problem.count for problem in parser.said.problems) > max(1, len(parser.usable) / 10)
        study.timings[name] = parser.timings
        if parser.spec.has_groups:
            study.named_groups = parser.group_names.groups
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


def _split_components(
    folder: Path, present: list[str], study: Study, frames: Mapping[str, object], problems: list[Problem]
) -> SplitFile | None:
    """Split the study's components file, if it has one, and let the tables in it inherit its settings."""
    name, settings = COMPONENTS.name, study.settings
    try:
        found = files_of_table(folder, name, settings, present)
        if not (found or name in frames or name in settings.tables):
            return None
        elsewhere = [
            table
            for table in SPECS
            if table in frames or settings.table(table).file or files_of_table(folder, table, settings, present)
        ]
        source, split = read_components(frames.get(name, folder), found or [f"{name}.csv"], settings, elsewhere)
    except OSError as error:
        problems.append(unopened(study, name, folder, present, error))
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
            elif (found := files_of_table(folder, name, study.settings, present)) or name in study.settings.tables:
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
            problems.append(unopened(study, name, folder, present, error))
        except InputError as error:
            problems += error.problems
        else:
            texts[name], study.sources[name], study.how[name] = read.text, read.source, read.how
            study.notes += read.notes
    return texts
