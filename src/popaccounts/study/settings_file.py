"""Reads `study.toml`, applies overrides, and says on which line a setting is wrong.

Its author may never have written TOML. So every wrong setting is reported at once, in plain words, with a guess at
what was meant: a misspelling, or a real setting under the wrong heading.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from popaccounts.errors import InputError, Problem, some, suggest
from popaccounts.reading.components.vocabulary import FINAL, IGNORED, INITIAL, NET_MIGRATION
from popaccounts.reading.declaration import ERROR_SETTINGS, ReadingSettings, TableSettings
from popaccounts.reading.labels import LabelError, parse_age, parse_period
from popaccounts.reading.specification import REGION_CHANGES, REGIONS
from popaccounts.study.settings import Settings
from popaccounts.study.tables import COMPONENTS, SPECS, TABLES, WITHIN_COMPONENTS
from popaccounts.study.toml_advice import toml_remedy
from popaccounts.study.toml_limits import BeyondLimits, check_limits, read_toml

FILE = "study.toml"
SECTIONS = ("method", "births", "balance", "projection", "life_table", "uncertainty")

Key = Sequence[str | int]


@dataclass(frozen=True)
class SettingsFile:
    """The text of a study.toml, with the overrides to lay over it and the name to use if it gives none."""

    text: str
    default_name: str
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """By dotted key, such as `method.closure`."""

    def read(self) -> Settings:
        """Return the settings, or raise `InputError` with every problem in them."""
        settings, problems = self.salvage()
        if problems:
            raise InputError(problems)
        return settings

    def salvage(self) -> tuple[Settings, list[Problem]]:
        """Return the settings with any invalid ones left out, and the problems found.

        This lets the tables be checked in the same pass. Text that is not TOML at all still raises `InputError`.
        """
        document = self._document()
        problems: dict[tuple[str | int, ...], Problem] = dict(self._strays(document))
        for stray in problems:
            _remove(document, stray)
        while True:
            try:
                settings = Settings.model_validate({"name": self.default_name} | document)
                invalid_ones = [replace(problem, cause=".".join(map(str, key))) for key, problem in problems.items()]
                return settings, [*invalid_ones, *self._misplaced(settings)]
            except ValidationError as invalid:
                errors = [(_existing_part(document, error["loc"]), error) for error in invalid.errors()]
                for key, error in errors:
                    problems.setdefault(key, self._invalid(key, error))
                for key in sorted({key for key, _ in errors}, key=len, reverse=True):
                    _remove(document, key)

    def reading_overrides(self) -> dict[str, Any]:
        """The overrides that change how a file is read, or the name that it is stored under, by dotted key."""
        if not self.overrides:
            return {}
        before, after = replace(self, overrides={}).salvage()[0], self.salvage()[0]
        written = self._document().get("tables", {})
        changed = {
            f"tables.{table}.{key}": written[table][key]
            for table, own in after.tables.items()
            for key, value in own.reading.items()
            if value != before.table(table).reading.get(key)
        }
        changed |= {f"map.{key}": value for key, value in after.map if value != getattr(before.map, key)}
        return changed | ({"name": after.name} if after.name != before.name else {})

    def problem(self, key: Key | str, message: str, remedy: str) -> Problem:
        """Make a problem about the setting `key`, placed at its line of the file, or at `--set` if it is overridden."""
        parts = _split(key) if isinstance(key, str) else [str(part) for part in key]
        if any(_split(name)[: len(parts)] == parts[: len(_split(name))] for name in self.overrides):
            return Problem("--set", None, message, remedy)
        return Problem(FILE, self._line_of(parts), message, remedy)

    def _document(self) -> dict[str, Any]:
        try:
            document = read_toml(self.text)
        except BeyondLimits as error:
            raise InputError([Problem(FILE, error.line_in(self.text), error.message, error.remedy)]) from None
        except tomllib.TOMLDecodeError as error:
            line = re.search(r"line (\d+)", str(error))
            number = int(line[1]) if line else self.text.rstrip().count("\n") + 1
            remedy = toml_remedy(self.text.split("\n")[number - 1], str(error))
            raise InputError([Problem(FILE, number, f"This is not valid TOML: {error}.", remedy)]) from None
        for name, value in self.overrides.items():
            with _within_limits(name):
                check_limits(value, len(_split(name)))
            _merge(document, _split(name), value)
        return document

    def _strays(self, document: dict[str, Any]) -> Iterator[tuple[tuple[str, str], Problem]]:
        """Yield the settings found under [tables] that belong elsewhere, as a line added at the end often does."""
        tables = document.get("tables")
        for name in tables if isinstance(tables, dict) else ():
            if name not in TABLES and (homes := _homes(name)):
                remedy = f"Move it above the first line in [ ], as {homes[0]}."
                yield ("tables", name), self.problem(("tables", name), f"'{name}' is not a table.", remedy)

    def _invalid(self, key: Key, error: Mapping[str, Any]) -> Problem:
        name = ".".join(map(str, key))
        if error["type"] == "extra_forbidden":
            return self.problem(key, f"Unknown setting '{name}'.", _meant(key))
        if error["type"] == "missing":
            return self.problem(key, f"'{name}' lacks '{error['loc'][-1]}'.", "Add it.")
        remedy = re.sub(r"^(Input|String|List)", "It", error["msg"])
        remedy = remedy.removeprefix("Value error, ").removesuffix(".")
        remedy = re.sub(r"a valid dictionary.*", "a table of settings, in { }", remedy)
        remedy = remedy.replace("a valid boolean", "true or false, without quotes")
        remedy = remedy.replace("a valid string", "text, in quotes")
        if len(key) == 2 and key[0] == "tables" and isinstance(error["input"], str):
            remedy = f'If that is its file, write {key[1]} = {{ file = "{error["input"]}" }}'
        elif name == "periods":
            remedy += ". The number of periods to project is projection.periods"
        return self.problem(key, f"'{name}' cannot be {error['input']!r}.", remedy + ".")

    def _misplaced(self, settings: Settings) -> Iterator[Problem]:
        tables = list(TABLES)
        for name, table in settings.tables.items():
            if name not in tables:
                remedy = suggest(name, tables) or f"The tables are: {', '.join(tables)}."
                yield self.problem(("tables", name), f"Unknown table '{name}'.", remedy)
                continue
            spec = REGION_CHANGES if name == REGION_CHANGES.name else SPECS.get(name)
            allowed = [key for key in ReadingSettings.model_fields if key not in ("origins", "sum_into")]
            allowed += ["origins"] if spec and spec.is_matrix else []
            allowed += ["age", "per", "lexis_shares", "sum_into"] if spec and spec.is_flow else []
            allowed += ["age"] if name == "barred" else []
            allowed += ["lexis_shares"] if name == "mid_population" else []
            allowed += ["counts", "moves_per_migrant"] if spec and spec.is_movement else []
            allowed += ERROR_SETTINGS if spec and spec.counts_people and name != "immigration_total" else []
            allowed.remove("names")
            if name == COMPONENTS.name:
                spec, allowed = COMPONENTS, [key for key in TableSettings.model_fields if key != "origins"]
                yield from self._unknown_components(table)
            for key in sorted(table.model_fields_set - set(allowed)):
                yield self.problem(("tables", name, key), f"'{key}' does not apply to {name}.", "Remove it.")
            if table.measure == "probability" and name != "deaths":
                yield self.problem(("tables", name, "measure"), "Only deaths can be probabilities.", "Use 'rate'.")
            columns = [*(spec or REGIONS).columns, "year", "period"]
            across = [table.across] if isinstance(table.across, str) else table.across
            for key, names in (("columns", table.columns), ("constants", table.constants), ("across", across)):
                for column in (column for column in names if column and column not in columns and spec):
                    remedy = suggest(column, columns) + f"Its columns are {', '.join(columns[:-2])}."
                    yield self.problem(("tables", name, key), f"{name} has no column '{column}'.", remedy)
            if table.origins and ("destination" if table.origins == "columns" else "origin") in across:
                yield self.problem(("tables", name, "origins"), "origins and across disagree.", "Remove one.")
            for label in table.lexis_shares:
                try:
                    parse_age(label)
                except LabelError as error:
                    yield self.problem(("tables", name, "lexis_shares"), error.message, error.remedy)
        for label in settings.periods:
            try:
                parse_period(label)
            except LabelError as error:
                yield self.problem(("periods", label), error.message, error.remedy)

    def _unknown_components(self, table: TableSettings) -> Iterator[Problem]:
        known = [*WITHIN_COMPONENTS, INITIAL, FINAL, NET_MIGRATION, IGNORED]
        for name in (name for name in table.names if name not in known):
            remedy = f'{suggest(name, known)}Write it like births = "its word", for any of {", ".join(known)}.'
            yield self.problem(("tables", COMPONENTS.name, "names"), f"'{name}' is not a component.", remedy)

    def _line_of(self, parts: Sequence[str]) -> int | None:
        """The line on which a dotted key is set, or else that of the nearest section around it. None if neither."""
        lines = [line.split("#")[0] for line in self.text.splitlines()]
        found = None
        for part in parts:
            pattern = re.compile(rf"(^|[\s\[{{,.])[\"']?{re.escape(part)}[\"']?\s*[=.\]]")
            later = range(found or 0, len(lines))
            found = next((number for number in later if pattern.search(lines[number])), found)
        return None if found is None else found + 1


def parse_assignments(assignments: Sequence[str]) -> dict[str, Any]:
    """Turn the `KEY=VALUE` texts of `--set` into overrides by dotted key.

    A value is read as TOML, so that 6 is a number and true a boolean. Failing that, it is taken as text.
    """
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {assignment}: write it as KEY=VALUE, like method.tolerance=1e-6.")
        try:
            with _within_limits(key):
                overrides[key.strip()] = read_toml(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key.strip()] = text
    return overrides


@contextmanager
def _within_limits(key: str) -> Iterator[None]:
    try:
        yield
    except BeyondLimits as error:
        raise InputError([Problem(f"--set {key[:60]}", None, error.message, error.remedy)]) from None


def _split(key: str) -> list[str]:
    return [part.strip("\"'") for part in re.findall(r"\"[^\"]*\"|'[^']*'|[^.]+", key)] or [key]


def _merge(document: dict[str, Any], parts: Sequence[str], value: Any) -> None:
    for part in parts[:-1]:
        if not isinstance(document.get(part), dict):
            document[part] = {}
        document = document[part]
    if isinstance(value, Mapping) and value:
        for key, inner in value.items():
            _merge(document, [parts[-1], key], inner)
    else:
        document[parts[-1]] = list(value) if isinstance(value, list) else value


def _existing_part(document: Any, location: Key) -> tuple[str | int, ...]:
    """The part of an error's location that is a key of the document. Pydantic adds the names of types to it."""
    key = []
    for part in location:
        if part in document if isinstance(document, dict) else isinstance(part, int):
            key.append(part)
            document = document[part]
    return tuple(key)


def _remove(document: Any, key: Key) -> None:
    """Remove a setting. For an entry of a list, the whole list goes, so that no later entry is renumbered."""
    names = list(takewhile(lambda part: isinstance(part, str), key))
    for part in names[:-1]:
        document = document.get(part, {})
    document.pop(names[-1], None)


def _homes(name: str) -> list[str]:
    """The full keys of the settings that have this name, outside [tables]."""
    inner = [f"{section}.{name}" for section in SECTIONS if name in _fields_at([section])]
    return [name] if name in Settings.model_fields else inner


def _meant(key: Key) -> str:
    """The remedy for an unknown setting, which may be a real one in the wrong place, or a column."""
    name, known = str(key[-1]), _fields_at(key[:-1])
    if len(key) == 3 and key[0] == "tables" and name in SPECS.get(str(key[1]), REGIONS).columns:
        return (
            f'It is a column: write columns = {{ {name} = "its header" }}, or constants = {{ {name} = "its value" }}.'
        )
    if name in Settings.model_fields:
        return "Move it above the first line in [ ]."
    if homes := _homes(name):
        return f"Did you mean {' or '.join(homes)}?"
    return suggest(name, known) or f"The settings there are: {some(known, 15)}."


def _fields_at(key: Key) -> list[str]:
    section: type[BaseModel] = Settings
    for part in key:
        if part in section.model_fields:
            annotation = section.model_fields[str(part)].annotation
            inner = (annotation, *get_args(annotation))
            section = next((a for a in inner if isinstance(a, type) and issubclass(a, BaseModel)), section)
    return [info.alias or name for name, info in section.model_fields.items()]
