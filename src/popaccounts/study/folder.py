"""Reads a study's folder, and checks it as a whole."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from popaccounts.errors import InputError, Problem, suggest
from popaccounts.study.parsing import TableParser
from popaccounts.study.plan import Plan
from popaccounts.study.planning import plan_run
from popaccounts.study.regions import Region, listed_regions, mentioned_regions
from popaccounts.study.settings import Settings
from popaccounts.study.settings_file import FILE, SettingsFile
from popaccounts.study.tables import EXTERNAL_CODE, SPECS, STOCK_TABLES, Period, Rows, Slice
from popaccounts.study.text_table import TextTable, read_csv


@dataclass(frozen=True)
class Source:
    file: str
    checksum: str


@dataclass
class Study:
    """A study as read from its files."""

    settings_file: SettingsFile
    settings: Settings
    regions: list[Region] = field(default_factory=list)
    sources: dict[str, Source] = field(default_factory=dict)
    tables: dict[str, Rows] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _slices: dict[str, list[Slice]] = field(default_factory=dict)

    @property
    def zones(self) -> list[str]:
        return [EXTERNAL_CODE, *(region.code for region in self.regions)]

    @property
    def files(self) -> dict[str, str]:
        return {name: self.sources[name].file for name in self.tables}

    @property
    def checksum(self) -> str:
        """Changes when, and only when, the settings file or a table does."""
        return hashlib.sha256(repr((self.settings_file.text, sorted(self.sources.items()))).encode()).hexdigest()

    def slices(self, table: str) -> list[Slice]:
        if table not in self._slices:
            self._slices[table] = self.tables[table].slices() if table in self.tables else []
        return self._slices[table]

    def rows(self, table: str, period: Period) -> Rows:
        rows = self.tables[table]
        return rows.take((rows.start_year == period.start) & (rows.end_year == period.end))


def read_study(folder: Path, overrides: Mapping[str, Any], scenario: str | None = None) -> tuple[Study, Plan]:
    """Raises `InputError` with every problem that can be told apart."""
    settings_file = SettingsFile(_settings_text(folder), folder.resolve().name, overrides)
    settings, problems = settings_file.salvage()
    study = Study(settings_file, settings)
    texts, unread = _read_files(folder, study)
    try:
        stocks = [texts[name] for name in STOCK_TABLES if name in texts]
        if "regions" in texts:
            study.regions = listed_regions(texts.pop("regions"))
        elif "accounts" in texts and (settings.model == "given" or not stocks):
            study.regions = _regions_of_accounts(texts["accounts"])
        else:
            rates = [texts["deaths"]] if settings.model == "life_table" and "deaths" in texts else []
            study.regions = mentioned_regions(stocks or rates)
    except InputError as error:
        unread += error.problems
    if not study.regions and not unread:
        remedy = "Add population.csv with the columns year,region,sex,age,count, separated by commas."
        unread.append(Problem(stocks[0].file if stocks else FILE, 1, "The study has no regions.", remedy))

    for name in list(texts) if study.regions else ():
        parser = TableParser(SPECS[name], texts.pop(name), study.zones)
        rows = parser.parse()
        study.notes += parser.notes
        if rows is None:
            unread += parser.problems
        else:
            study.tables[name] = rows
            problems += parser.problems
    # A table that could not be read would look absent, and give false advice about closures.
    if unread:
        raise InputError(problems + unread)
    try:
        plan = plan_run(study, settings, settings_file, scenario)
    except InputError as error:
        raise InputError(problems + error.problems) from None
    if problems:
        raise InputError(problems)
    return study, plan


def _regions_of_accounts(text: TextTable) -> list[Region]:
    if not {"origin", "destination"} <= set(text.columns):
        remedy = "The columns are period,sex,age,initial_state,origin,final_state,destination,count."
        raise InputError([Problem(text.file, 1, "The accounts need an origin and a destination.", remedy)])
    return mentioned_regions(
        [replace(text, columns={"region": text.columns[end]}) for end in ("origin", "destination")]
    )


def _settings_text(folder: Path) -> str:
    try:
        return (folder / FILE).read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        problem = Problem(FILE, 1, "The file is not UTF-8 text.", "Save it as UTF-8.")
    except OSError as error:
        remedy = "A study is a folder with a study.toml. 'popaccounts init FOLDER' writes one to edit."
        problem = Problem(str(folder / FILE), None, f"{error.strerror}.", remedy)
    raise InputError([problem])


def _read_files(folder: Path, study: Study) -> tuple[dict[str, TextTable], list[Problem]]:
    texts, problems = {}, []
    present = sorted(path.name for path in folder.iterdir() if path.is_file() and path.name != FILE)
    for name in (*SPECS, "regions"):
        file = study.settings.table(name).file or f"{name}.csv"
        if name not in study.settings.tables and file not in present:
            continue
        try:
            content = (folder / file).read_bytes()
            study.sources[name] = Source(file, hashlib.sha256(content).hexdigest())
            texts[name] = read_csv(content, file)
        except OSError as error:
            unused = [other for other in present if other.removesuffix(".csv") not in SPECS]
            remedy = suggest(file, unused) + f"Add the file, or remove '{name}' from [tables]."
            problems.append(study.settings_file.problem(("tables", name), f"{file}: {error.strerror}.", remedy))
        except InputError as error:
            problems += error.problems
    used = {source.file for source in study.sources.values()}
    for file in present:
        if file not in used and file.casefold().endswith((".csv", ".xlsx", ".xls", ".tsv")):
            hint = suggest(file, [f"{name}.csv" for name in SPECS if name not in study.sources])
            study.notes.append(f"{file} is not one of the study's tables, and is not read. {hint}".strip())
    return texts, problems
